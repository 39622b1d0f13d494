"""Figures and tables as files, fit for a paper. The same content always gives the same bytes."""

import io
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.checks import shown
from ..measures import Result
from .tables import render
from .whole import write_whole

FIGURE_FORMATS = ("png", "pdf", "svg")
TABLE_FORMATS = ("csv", "md", "tex")
_NO_DATES = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
# Whatever is a path, or no file name, on any of Linux, macOS and Windows.
_BAD_NAME = re.compile(
    r'[\x00-\x1f/\\:*?"<>|]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)
_LONGEST_NAME = 200  # bytes


class _Exported(tuple[Path, ...]):
    """The paths written. It shows only their names, so a saved notebook holds no local path."""

    def __repr__(self) -> str:
        return f"Exported {', '.join(path.name for path in self)}"


def export(
    figure_or_table: Any,
    name: str,
    *,
    folder: str | os.PathLike[str] | None = None,
    formats: str | Iterable[str] | None = None,
) -> tuple[Path, ...]:
    """Write a Figure or Axes as PNG and PDF, or a table or result as CSV, Markdown and LaTeX.

    `formats` chooses among png, pdf and svg, or among csv, md and tex. `folder` is by default
    figures/, here or beside the notebooks/ folder that you are in. Returns the paths written.
    """
    check_name(name)
    if (figure := _as_figure(figure_or_table)) is not None:
        usual = os.environ.get("REPAIRLAB_FORMATS") or "png,pdf"
        chosen = check_formats(usual if formats is None else formats, FIGURE_FORMATS)
        contents = [_figure_bytes(figure, suffix) for suffix in chosen]
    else:
        chosen = check_formats(TABLE_FORMATS if formats is None else formats, TABLE_FORMATS)
        contents = [render(_as_table(figure_or_table, suffix), suffix) for suffix in chosen]
    place = default_folder() if folder is None else Path(folder).expanduser()
    paths = _Exported(place / f"{name}.{suffix}" for suffix in chosen)
    for path, content in zip(paths, contents, strict=True):
        write_whole(path, content)
    return paths


def default_folder() -> Path:
    if chosen := os.environ.get("REPAIRLAB_FIGURES"):
        return Path(chosen)
    return Path("..", "figures") if Path.cwd().name == "notebooks" else Path("figures")


def check_formats(formats: str | Iterable[str], known: tuple[str, ...]) -> list[str]:
    given = formats.split(",") if isinstance(formats, str) else formats
    chosen = list(dict.fromkeys(str(suffix).strip(" .").lower() for suffix in given))
    if not chosen or not set(chosen) <= set(known):
        raise ValueError(f"formats={shown(formats)} does not fit; pass any of {', '.join(known)}.")
    return chosen


def check_name(name: Any) -> None:
    if not isinstance(name, str):
        raise TypeError(f'name={shown(name)} is no text; pass one such as "laundry_overlay".')
    if not 0 < len(name.encode(errors="replace")) <= _LONGEST_NAME or _BAD_NAME.search(name):
        raise ValueError(
            f"name={shown(name)} is no plain file name; pass one such as "
            '"laundry_overlay", and choose its place with folder=.'
        )
    stem, _, suffix = name.rpartition(".")
    if stem and suffix.lower() in FIGURE_FORMATS + TABLE_FORMATS:
        raise ValueError(f"name={name!r} ends in a format; pass {stem!r} and formats={suffix!r}.")


def _as_figure(subject: Any) -> Any:
    """The whole figure that this is or lies in. Without matplotlib loaded there can be none."""
    artists = sys.modules.get("matplotlib.artist")
    if artists is None or not isinstance(subject, artists.Artist):
        return None
    while subject is not None and not hasattr(subject, "savefig"):
        subject = subject.figure
    return subject


def _as_table(subject: Any, suffix: str) -> pd.DataFrame:
    """For CSV, the numbers. For a page, what a notebook shows: with units, intervals and notes."""
    if isinstance(subject, Result) and suffix != "csv":
        rows = [*subject._rows(), *(("note", note) for note in subject.notes)]
        return pd.DataFrame(rows, columns=["measure", "value"])
    if isinstance(subject, pd.Series) and subject.name is None:
        subject = subject.rename("value")
    if not isinstance(subject, pd.DataFrame):
        if not hasattr(subject, "to_frame"):
            raise TypeError(
                f"figure_or_table is a {type(subject).__name__}; "
                "pass a Figure, an Axes, a DataFrame, a Series or a result."
            )
        subject = subject.to_frame()
    if suffix != "csv" and "dof" in subject.attrs:  # from compare, sweep or optimize
        from ..decide import readable

        return readable(subject)
    return subject


def _figure_bytes(figure: Any, suffix: str) -> bytes:
    from matplotlib import rc_context

    # Publishers refuse the default Type 3 fonts, and without a salt SVG ids are random.
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "repairlab"}
    places = [(ax, ax.get_position(original=True), ax.get_in_layout()) for ax in figure.axes]
    buffer = io.BytesIO()
    with rc_context(settings):
        figure.savefig(
            buffer, format=suffix, dpi=300, bbox_inches="tight", metadata=_NO_DATES[suffix]
        )
    # Each drawing nudges an automatic layout, which would change the next export.
    for ax, position, in_layout in places:
        ax.set_position(position)
        ax.set_in_layout(in_layout)
    return buffer.getvalue()
