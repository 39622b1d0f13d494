"""Figures and animations as bytes. Without matplotlib loaded there can be neither."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NO_DATES = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def as_figure(subject: Any) -> Any:
    """The whole figure that this is or lies in, or None."""
    artists = sys.modules.get("matplotlib.artist")
    if artists is None or not isinstance(subject, artists.Artist):
        return None
    while subject is not None and not hasattr(subject, "savefig"):
        subject = subject.figure
    return subject


def is_animation(subject: Any) -> bool:
    animations = sys.modules.get("matplotlib.animation")
    return animations is not None and isinstance(subject, animations.Animation)


def figure_bytes(figure: Any, suffix: str) -> bytes:
    from matplotlib import rc_context

    # Publishers refuse the default Type 3 fonts, and without a salt SVG ids are random.
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "repairlab"}
    buffer = io.BytesIO()
    with rc_context(settings), _layout_kept(figure):
        figure.savefig(
            buffer, format=suffix, dpi=300, bbox_inches="tight", metadata=_NO_DATES[suffix]
        )
    return buffer.getvalue()


def gif_bytes(animation: Any) -> bytes:
    """Every frame at the animation's own pace, looping."""
    from matplotlib.animation import PillowWriter

    buffer, milliseconds = io.BytesIO(), max(getattr(animation, "_interval", 200), 20)

    class InMemory(PillowWriter):
        _frames: list[Any]

        def finish(self) -> None:
            if not self._frames:
                raise ValueError("The animation has no frames; pass frames= when making it.")
            first, *others = self._frames
            first.save(
                buffer, "gif", save_all=True, append_images=others, duration=milliseconds, loop=0
            )

    if getattr(animation, "_save_count", 0) is None:
        raise ValueError("The animation may never end; pass frames= or save_count= when making it.")
    with _layout_kept(animation._fig):
        animation.save("unwritten.gif", writer=InMemory(), dpi=100)
    return buffer.getvalue()


@contextmanager
def _layout_kept(figure: Any) -> Iterator[None]:
    """Each drawing nudges an automatic layout, which would change the next export."""
    places = [(ax, ax.get_position(original=True), ax.get_in_layout()) for ax in figure.axes]
    yield
    for ax, position, in_layout in places:
        ax.set_position(position)
        ax.set_in_layout(in_layout)
