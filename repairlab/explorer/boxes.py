"""Boxes for typed numbers. The browser's own drop a decimal comma and clamp without a word."""

import math
import re
from typing import Any

import ipywidgets as widgets
from traitlets import CUnicode

from .._support.checks import shown
from .._support.language import Digits, current_language, local
from .._support.limits import MAX_EXPLORER_MACHINES
from .._support.terms import short_term, term

_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.\s])\d{3}(\1\d{3})*")


def label_style() -> dict[str, str]:
    return {"description_width": "70px" if current_language() == "en" else "80px"}


class NumberBox(widgets.Text):
    """Takes 0.25, 0,25 or 1/4. A number that was put in it keeps the digits that are not shown."""

    value = CUnicode().tag(sync=True)

    def __init__(self, name: str = "", number: float | None = None, **options: Any) -> None:
        options = {"style": label_style(), "layout": {"width": "150px"}} | options
        super().__init__(continuous_update=False, **options)
        self.call(name)
        self.put(number)

    def call(self, name: str) -> None:
        """Its label follows the language, and its errors keep the English name."""
        self._name, self.description = name, local(short_term(name))

    def put(self, number: float | None) -> None:
        text = "" if number is None else local(Digits(f"{number:.6g}"))
        self._exact = {} if number is None else {text: number}
        self.value = text

    def number(self) -> float:
        if (text := self.value.strip()) in self._exact:
            return self._exact[text]
        given = f"{self._name} is {shown(text)}"
        parts = [part.strip() for part in text.replace("−", "-").split("/", 1)]
        if unclear := [part for part in parts if re.fullmatch(r"[1-9]\d{0,2},\d{3}", part)]:
            either, other = (unclear[0].replace(",", mark) for mark in ("", "."))
            raise ValueError(f"{given}, which can be read two ways; type {either} or {other}.")
        try:
            first, *rest = (float(part.replace(",", ".")) for part in parts)
            number = first / rest[0] if rest else first
        except (ValueError, ZeroDivisionError):
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"{given}, which is no number; type one such as 0.25, 0,25 or 1/4.")
        return number


class CountControl(widgets.HBox):
    """A slider, and a box that takes any count: the slider's end moves out of its way."""

    def __init__(self, name: str, count: int, least: int, most: int) -> None:
        self._name, label = name, local(term(name))
        self.slider = widgets.IntSlider(
            count,
            min=least,
            max=max(most, 2 * count),
            description=label,
            continuous_update=False,
            readout=False,
            style=label_style(),
            layout={"width": "231px"},
        )
        self.box = NumberBox(placeholder=label, layout={"width": "70px"})
        self.box.value = str(count)
        super().__init__([self.slider, self.box])
        self.slider.observe(self._slide, "value")
        self.box.observe(self._type, "value")

    def count(self) -> int:
        text = self.box.value.strip()
        digits = re.sub(r"\D", "", text) if _THOUSANDS.fullmatch(text) else text
        if not re.fullmatch(r"[0-9]{1,9}", digits) or int(digits) < self.slider.min:
            raise ValueError(
                f"{self._name} is {shown(text)}; "
                f"type a whole number from {self.slider.min} to {MAX_EXPLORER_MACHINES:,}."
            )
        return int(digits)

    def _slide(self, _: Any) -> None:
        if self.slider.value == self.slider.max < MAX_EXPLORER_MACHINES:  # its end is no limit
            self.slider.max *= 2
        if self._typed() != self.slider.value:
            self.box.value = str(self.slider.value)

    def _type(self, _: Any) -> None:
        if (count := self._typed()) is not None:
            self.slider.max = max(self.slider.max, count)
            self.slider.value = count

    def _typed(self) -> int | None:
        try:
            return self.count()
        except ValueError:  # the panel reports it when it asks for the fleet
            return None
