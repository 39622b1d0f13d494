"""The plot that a contract is judged on: how likely a period is to fall short of each share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._support.language import say
from ..estimate import describe
from ..results import ExactInterval, SimulatedInterval
from .labels import span_of
from .series import all_results, begin, conclude, gather
from .style import percent_axis

_CURVE_POINTS = 200
_LEAST_CHANCE = 0.005  # the axis begins where so few periods do worse


def interval_availability(*results: Any, ax: Axes | None = None) -> Axes:
    """For each share x, the chance that every position is filled for at most x of the period.

    What a curve lacks of 100% at its right end is the chance of a period with no gap at all.
    """
    source = "simulate.interval_availability or exact.interval_availability"
    series = gather(results, (SimulatedInterval, ExactInterval), source)
    everything = all_results(series)
    widest = min(1.05 * max(map(_usual_loss, everything)), 1) or 0.01
    shares = np.linspace(1 - widest, np.nextafter(1, 0), _CURVE_POINTS)
    spans = {span_of(x.horizon, x.fleet) for x in everything}
    ax, entries = begin(ax, series)
    for one in entries:
        result = one.result
        # Digits enough to tell the mean from 100%, and no more than a sample can bear.
        mean = 1 - float(f"{1 - result.mean:.3g}")
        detail = say("mean {x}", x=describe(mean, percent=True))
        if len(spans) > 1:
            span = span_of(result.horizon, result.fleet)
            detail = say("{mean} over {span}", mean=detail, span=span)
        chances, label = result.cdf(shares), one.legend_text(detail)
        if isinstance(result, SimulatedInterval):
            one.draw_shares(shares, chances, label)
            one.note_doubt(result.mean)
        else:
            ax.plot(shares, chances, lw=2, label=label, **one.line)
    ax.set_xlim(shares[0], 1)
    ax.set_ylim(0, min(1.25 * ax.get_ylim()[1], 1.02))
    percent_axis(ax.xaxis, say("Share of the period with every position filled"))
    percent_axis(ax.yaxis, say("Chance of this share or less"))
    title = say("Interval availability")
    if len(spans) == 1:
        title = say("Availability over {span}", span=spans.pop())
    return conclude(ax, entries, title, say("bands: simulated (95%), lines: exact"))


def _usual_loss(result: ExactInterval | SimulatedInterval) -> float:
    """A loss that few of the periods with any loss exceed, however rare those are."""
    losing = float(result.cdf(np.nextafter(1, 0)))
    return 1 - float(result.quantile(_LEAST_CHANCE * losing)) if losing else 0.0
