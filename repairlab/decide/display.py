"""Decision tables as people read them: percentages, units, and errors beside their values."""

import math
from functools import partial
from typing import Any

import pandas as pd

from .._support import checks as check
from .._support.display import html_text
from .._support.language import alias, current_language, local, say
from .._support.terms import term
from ..estimate import Estimate, describe
from ..headings import heading
from ..measures import DURATIONS, PERCENTAGES
from .answers import one_line

Z95 = Estimate(0, 1).half_width()
_ERROR_COLUMNS = ("_stderr", "_diff_low", "_diff_high")


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A decision table, or part of one, as text for a page: shares in percent, and each
    simulated value as `value ± half its 95% interval`."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table={check.shown(table)} is no table; pass a DataFrame.")
    unit, columns = table.attrs.get("time_unit"), dict[Any, Any]()
    dof = {float(error): x for error, x in table.attrs.get("dof", {}).items()}  # text, from a file
    said = {text: local(text) for text in table.attrs.get("said", ())}
    notes = {
        note: one_line(map(local, remarks))
        for note, remarks in table.attrs.get("remarks", {}).items()
    }
    for name, column in table.items():
        if str(name).endswith(_ERROR_COLUMNS) or (name == "note" and not column.any()):
            continue
        if not pd.api.types.is_float_dtype(column):
            columns[name] = _words(column, notes if name == "note" else said)
            continue
        if f"{name}_high" in table:
            errors = (table[f"{name}_high"] - table[f"{name}_low"]) / (2 * Z95)
        else:
            errors = table.get(f"{name}_stderr", [0] * len(table))
        measure = str(name).removesuffix("_diff")
        timed = unit and measure in (*DURATIONS, "interval")
        label = local(say("{name} ({unit})", name=name, unit=unit)) if timed else name
        columns[label] = [
            _cell(value, error, dof.get(error, math.inf), measure in PERCENTAGES, measure != name)
            for value, error in zip(column, errors, strict=True)
        ]
    text = pd.DataFrame(columns, index=table.index)
    return text.rename(index=said) if table.index.name == "change" else text


def _words(column: pd.Series, said: dict[str, str]) -> Any:
    """A column that holds no measure, with the library's own words in the language in force."""
    if pd.api.types.is_bool_dtype(column) and current_language() != "en":
        return [local(term(str(x))) for x in column]
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return [said.get(x, x) if isinstance(x, str) else x for x in column]


def _cell(value: float, stderr: float, dof: float, share: bool, signed: bool) -> str:
    if math.isnan(value):
        return "–"
    if stderr > 0:
        bounds = (-1.0 * signed, 1.0) if share else (-math.inf if signed else 0.0, math.inf)
        value = Estimate(value, stderr, dof=dof, bounds=bounds)
    text = "+" * (signed and value > 0) + local(describe(value, percent=share))
    return text.removesuffix(" (95%)")


def table_html(table: pd.DataFrame, *, turned: bool = False) -> str:
    """The readable table as HTML. Users' names stay text, for the browser and for MathJax."""
    most = pd.get_option("display.max_rows") or len(table)
    text = readable(table.head(most))
    remarks = []
    if len(table) > most:
        remarks.append(say("The first {most:,} of {rows:,} rows.", most=most, rows=len(table)))
    if any(str(name).endswith(_ERROR_COLUMNS) for name in table):
        remarks.append(say("± gives the 95% interval of a simulated value."))
    if "note" in text:  # as footnotes, since a long cell would stretch every row
        rows = [_footnotes(note, table) for note in table["note"].head(most)]
        notes = dict.fromkeys(note for row in rows for note in row)
        marks = {note: f"[{i}]" for i, note in enumerate(notes, 1)}
        remarks += [say("{mark} {note}", mark=mark, note=note) for note, mark in marks.items()]
        text["note"] = [" ".join(marks[note] for note in row) for row in rows]
    with pd.option_context("display.max_colwidth", None):
        body = (
            (on_its_side(text) if turned else text).to_html(border=0).replace("$", "<span>$</span>")
        )
    body = body.replace("<tbody>", '<tbody style="white-space:nowrap">')
    footer = "".join(f"<p>{html_text(remark)}</p>" for remark in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}{footer}</div>'


def on_its_side(text: pd.DataFrame) -> pd.DataFrame:
    """A readable table, turned. Its identifiers name rows now, so other languages word them."""

    def worded(label: str) -> str:
        name, bracket, unit = label.partition(" (")
        return local(alias(name, heading(name))) + bracket + unit

    return text.T.rename(index=worded).rename_axis(columns=worded(str(text.index.name)))


def _footnotes(note: str, table: pd.DataFrame) -> list[str]:
    """One for the row's own remarks, and one for each caveat, which many rows share."""
    remarks = table.attrs.get("remarks", {}).get(note, [note])
    shared = [remark for remark in remarks if remark in table.attrs.get("caveats", ())]
    own = one_line(local(remark) for remark in remarks if remark not in shared)
    return [*filter(None, [own]), *shared]


def shown_readably(table: pd.DataFrame) -> pd.DataFrame:
    """Make this one table show as `readable` in a notebook. It stays a plain DataFrame, and
    whatever is computed from it shows as pandas would show it."""
    object.__setattr__(table, "_repr_html_", partial(table_html, table))
    return table
