"""Figures and tables as files, fit for a paper. The same content always gives the same bytes."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .._support.checks import shown
from .._support.display import html_text
from .._support.language import decimal_mark, local, say
from .figures import as_figure, figure_bytes, gif_bytes, is_animation
from .markdown import markdown
from .spreadsheets import as_csv, as_workbook
from .tables import as_page, as_table
from .whole import write_whole

FIGURE_FORMATS = ("png", "pdf", "svg")
TABLE_FORMATS = ("csv", "md", "tex", "xlsx")
_OTHER_FORMATS = re.compile(
    r"gif|xls[mb]?|ods|docx?|pptx?|html?|json|toml|txt|tsv|parquet|jpe?g|tiff?|eps|webp|mp4"
)
# Whatever is a path, or no file name, on any of Linux, macOS and Windows.
_BAD_NAME = re.compile(
    r'[\x00-\x1f/\\:*?"<>|]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)
_LONGEST_NAME = 200  # bytes


class _Exported(tuple[Path, ...]):
    """The paths written. It shows their names, and links that hold no path of this machine."""

    link: Path | None = None  # the folder as a notebook would reach it

    def __repr__(self) -> str:
        return local(say("Exported {files}", files=", ".join(path.name for path in self)))

    def _repr_html_(self) -> str:
        def linked(name: str) -> str:
            if self.link is None:
                return html_text(name)
            download = " download" * name.endswith(".xlsx")  # JupyterLab cannot show a workbook
            address = quote((self.link / name).as_posix())
            return f'<a href="{address}"{download}>{html_text(name)}</a>'

        return local(say("Exported {files}", files=", ".join(linked(path.name) for path in self)))


def export(
    figure_or_table: Any,
    name: str,
    *,
    folder: str | os.PathLike[str] | None = None,
    formats: str | Iterable[str] | None = None,
    decimal: str | None = None,
) -> tuple[Path, ...]:
    """Write a Figure or Axes as PNG and PDF, an Animation as GIF, or a table or result as CSV,
    Markdown and LaTeX. Returns the paths written.

    `formats`, or a suffix on `name`, chooses among png, pdf and svg, or among csv, md, tex and
    xlsx. `decimal=","` gives a table decimal commas, and its CSV semicolons. `folder` is by default
    figures/, here or beside the notebooks/ folder that you are in.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal={shown(decimal)} is no decimal mark; pass "." or ",".')
    figure, animated = as_figure(figure_or_table), is_animation(figure_or_table)
    known: tuple[str, ...] = ("gif",) if animated else FIGURE_FORMATS
    usual = "gif" if animated else os.environ.get("REPAIRLAB_FORMATS") or "png,pdf"
    if figure is None and not animated:
        known, usual = TABLE_FORMATS, "csv,md,tex"
    elif decimal:
        raise ValueError(
            f"decimal={decimal!r} cannot change a figure that is drawn already; "
            'draw it within `with rl.language("es"):` for decimal commas.'
        )
    stem, suffix = _without_suffix(name, known)
    chosen = check_formats((suffix or usual) if formats is None else formats, known)
    if suffix and suffix not in chosen:
        raise ValueError(f"name={name!r} contradicts formats={shown(formats)}; pass {stem!r}.")
    if animated:
        contents = [gif_bytes(figure_or_table)]
    elif figure is not None:
        contents = [figure_bytes(figure, each) for each in chosen]
    else:
        contents = [_table_bytes(figure_or_table, each, decimal) for each in chosen]
    place = default_folder() if folder is None else Path(folder).expanduser()
    paths = _Exported(place / f"{stem}.{each}" for each in chosen)
    paths.link = _usual_folder() if folder is None else _as_link(place)
    for path, content in zip(paths, contents, strict=True):
        write_whole(path, content)
    return paths


def _table_bytes(subject: Any, suffix: str, decimal: str | None) -> bytes:
    if suffix == "csv":  # which programs read, whatever the language
        return as_csv(as_table(subject), decimal or ".")
    decimal = decimal or decimal_mark()
    if suffix == "xlsx":
        return as_workbook(as_table(subject), decimal)
    if suffix == "md":
        return markdown(as_page(subject, decimal)).encode()
    from .latex import latex  # pylatexenc's table takes a while to load

    return latex(as_page(subject, decimal)).encode()


def default_folder() -> Path:
    return Path(os.environ.get("REPAIRLAB_FIGURES") or _usual_folder())


def _usual_folder() -> Path:
    return Path("..", "figures") if Path.cwd().name == "notebooks" else Path("figures")


def _as_link(folder: Path) -> Path | None:
    """None for a folder outside the project, whose path would show in a saved notebook."""
    if not folder.is_absolute():
        return folder
    inside = folder.resolve().is_relative_to(_usual_folder().parent.resolve())
    return Path(os.path.relpath(folder.resolve())) if inside else None


def check_formats(formats: str | Iterable[str], known: tuple[str, ...]) -> list[str]:
    given = formats.split(",") if isinstance(formats, str) else formats
    chosen = list(dict.fromkeys(str(suffix).strip(" .").lower() for suffix in given))
    if not chosen or not set(chosen) <= set(known):
        raise ValueError(f"formats={shown(formats)} does not fit; pass any of {', '.join(known)}.")
    return chosen


def _without_suffix(name: Any, known: tuple[str, ...]) -> tuple[str, str]:
    """A checked name, and the format that it ends in, if any."""
    stem, _, suffix = name.rpartition(".") if isinstance(name, str) else ("", "", "")
    stem, suffix = (stem, suffix.lower()) if stem and suffix.lower() in known else (name, "")
    check_name(stem, known)
    return stem, suffix


def check_name(name: Any, known: tuple[str, ...] = FIGURE_FORMATS) -> None:
    """A plain file name, to which the suffixes of the `known` formats can be added."""
    if not isinstance(name, str):
        raise TypeError(f'name={shown(name)} is no text; pass one such as "laundry_overlay".')
    if not 0 < len(name.encode(errors="replace")) <= _LONGEST_NAME or _BAD_NAME.search(name):
        raise ValueError(
            f"name={shown(name)} is no plain file name; pass one such as "
            '"laundry_overlay", and choose its place with folder=.'
        )
    stem, _, suffix = name.lower().rpartition(".")
    if stem and (suffix in FIGURE_FORMATS + TABLE_FORMATS or _OTHER_FORMATS.fullmatch(suffix)):
        raise ValueError(
            f"name={name!r} ends in a format; pass {name.rpartition('.')[0]!r}, "
            f"with formats= among {', '.join(known)}."
        )
