"""A table in Markdown, in which users' text stays text."""

import re

from .tables import Page

_MARKUP = re.compile(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])")  # _ is harmless inside a word
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def markdown(page: Page) -> str:
    padded = []
    for column, to_right in zip(page.columns, page.right, strict=True):
        texts = list(map(_escape, column))
        width = max(3, *map(len, texts))
        texts.insert(1, "-" * (width - 1) + (":" if to_right else "-"))
        padded.append([x.rjust(width) if to_right else x.ljust(width) for x in texts])
    rows = [f"| {' | '.join(row)} |\n" for row in zip(*padded, strict=True)]
    return "".join([*rows, *(f"\n{_escape(note)}\n" for note in page.notes)])


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text).translate(_ENTITIES)
