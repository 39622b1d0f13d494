"""Decision tables as people read them: percentages, units, and errors beside their values."""

import math
from functools import partial

import pandas as pd

from .._support import checks as check
from .._support.display import html_text
from ..estimate import Estimate, describe
from ..measures import DURATIONS, SHARES

Z95 = Estimate(0, 1).half_width()
_ERROR_COLUMNS = ("_stderr", "_diff_low", "_diff_high")


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A decision table, or part of one, as text for a page: shares in percent, and each
    simulated value as `value ± half its 95% interval`."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table={check.shown(table)} is no table; pass a DataFrame.")
    unit, dof, columns = table.attrs.get("time_unit"), table.attrs.get("dof", {}), {}
    for name, column in table.items():
        if str(name).endswith(_ERROR_COLUMNS) or (name == "note" and not column.any()):
            continue
        if not pd.api.types.is_float_dtype(column):
            columns[name] = column.to_numpy()
            continue
        if f"{name}_high" in table:
            errors = (table[f"{name}_high"] - table[f"{name}_low"]) / (2 * Z95)
        else:
            errors = table.get(f"{name}_stderr", [0] * len(table))
        measure = str(name).removesuffix("_diff")
        heading = f"{name} ({unit})" if unit and measure in DURATIONS else name
        columns[heading] = [
            _cell(
                value,
                error,
                dof.get(error, math.inf),
                percent=measure in SHARES,
                signed=measure != name,
            )
            for value, error in zip(column, errors, strict=True)
        ]
    return pd.DataFrame(columns, index=table.index)


def _cell(value: float, stderr: float, dof: float, *, percent: bool, signed: bool) -> str:
    if math.isnan(value):
        return "–"
    text = describe(Estimate(value, stderr, dof=dof) if stderr > 0 else value, percent=percent)
    return "+" * (signed and value > 0) + text.removesuffix(" (95%)")


def table_html(table: pd.DataFrame, *, turned: bool = False) -> str:
    """The readable table as HTML. Users' names stay text, for the browser and for MathJax."""
    most = pd.get_option("display.max_rows") or len(table)
    text = readable(table.head(most))
    remarks = []
    if len(table) > most:
        remarks.append(f"The first {most:,} of {len(table):,} rows.")
    if any(str(name).endswith(_ERROR_COLUMNS) for name in table):
        remarks.append("± gives the 95% interval of a simulated value.")
    if "note" in text:  # as footnotes, since a long cell would stretch every row
        marks = {note: f"[{i}]" for i, note in enumerate(filter(None, text["note"].unique()), 1)}
        remarks += [f"{mark} {note}" for note, mark in marks.items()]
        text["note"] = [marks.get(note, "") for note in text["note"]]
    with pd.option_context("display.max_colwidth", None):
        body = (text.T if turned else text).to_html(border=0).replace("$", "<span>$</span>")
    body = body.replace("<tbody>", '<tbody style="white-space:nowrap">')
    footer = "".join(f"<p>{html_text(remark)}</p>" for remark in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}{footer}</div>'


def shown_readably(table: pd.DataFrame) -> pd.DataFrame:
    """Make this one table show as `readable` in a notebook. It stays a plain DataFrame, and
    whatever is computed from it shows as pandas would show it."""
    object.__setattr__(table, "_repr_html_", partial(table_html, table))
    return table
