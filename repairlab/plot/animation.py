"""The running mean as a bar chart that grows, run by run."""

import dataclasses
import io
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from .._support import checks as check
from .._support.language import local, say
from .._support.limits import MAX_BINS
from ..results import SimulatedCrash
from .crash import crash_series, running_mean, samples_in
from .series import all_results
from .style import plain

_MOST_FRAMES = 50  # with more runs than this, a frame adds several bars
_MILLISECONDS, _PAUSE = 200, 8  # a frame's time, and the frames that the whole chart stays for
_DPI, _COLORS = 90, 32  # of the picture stored in a notebook


class Film(FuncAnimation):
    """An animation that plays by itself in a notebook, and that `export` writes as a GIF."""

    def __init__(self, figure: Any, show: Callable[[int], Any], frames: list[int]) -> None:
        self.figure, self._show, self._frames = figure, show, frames
        super().__init__(figure, show, frames, interval=_MILLISECONDS)
        self._draw_was_started = True  # or matplotlib warns of one that is shown only as below

    def __repr__(self) -> str:
        return local(say("<An animation of {runs:,} runs>", runs=self._frames[-1]))

    def _repr_png_(self) -> bytes:
        """An animated PNG, which needs no script, and which notebook tests treat as an image."""
        pictures, repeats = [], Counter(self._frames)
        for frame in repeats:
            self._show(frame)
            self.figure.savefig(buffer := io.BytesIO(), format="tiff", dpi=_DPI)
            pictures.append(Image.open(buffer).convert("RGB"))
        # With one small palette, a frame stores little more than what changed.
        palette = pictures[-1].quantize(_COLORS, Image.Quantize.MAXCOVERAGE)
        first, *others = (x.quantize(palette=palette, dither=Image.Dither.NONE) for x in pictures)
        times = [_MILLISECONDS * count for count in repeats.values()]
        first.save(film := io.BytesIO(), "png", save_all=True, append_images=others, duration=times)
        return film.getvalue()


def growing_mean(*results: Any, runs: int = 50, ax: Axes | None = None) -> Film:
    """The bars of `running_mean` for the first `runs` runs, as an animation that adds them in turn.

    Make it the last line of a notebook cell to play it, or pass it to `export` for a GIF.
    """
    series, runs = crash_series(results), check.count("runs", runs, least=1, most=MAX_BINS)
    runs = min(runs, max(sample.runs for sample in samples_in(all_results(series))))

    def first_runs(result: Any) -> Any:
        sampled = isinstance(result, SimulatedCrash)
        return dataclasses.replace(result, times=result.times[:runs]) if sampled else result

    if ax is None:  # not through pyplot, which would show a still picture under the cell too
        ax = Figure(figsize=(6.4, 4.0), layout="constrained").add_subplot()
    earlier = len(ax.containers) if isinstance(ax, Axes) else 0
    running_mean({x.label: [*map(first_runs, x.results)] for x in series}, bars=True, ax=ax)
    charts: list[Any] = ax.containers[earlier:]
    counts = np.unique(np.linspace(1, runs, _MOST_FRAMES).round().astype(int)).tolist()
    captions = {k: plain(say("Runs so far: {runs:,}", runs=k)) for k in counts}
    figure: Any = ax.figure.figure
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # so that the frames neither shake nor repeat that work

    def show(count: int) -> None:
        for bars in charts:
            for run, bar in enumerate(bars):
                bar.set_visible(run < count)
        ax.set_xlabel(captions[count])

    return Film(figure, show, counts + [runs] * _PAUSE)
