"""The long run of fleets that never wait for each other: chances multiply."""

import numpy as np

from .._support.checks import Floats
from ..results import LongRun
from ..site import Model, Site, members
from .answers import require
from .steady import Share, more_of, site_run
from .sums import MAX_CONVOLUTION_TERMS, log_chance

METHOD = "independent fleets"


def apart(model: Model, *, crashes: bool) -> bool:
    """Whether each fleet has its own crew, or as good as."""
    fleets = members(model).values()
    most = [fleet.spares if crashes else fleet.machines for fleet in fleets]
    return not model.repairers or model.repairers >= sum(most) or sum(map(bool, most)) < 2


def long_run(site: Site, runs: list[LongRun]) -> LongRun:
    parts = [more_of(run).flows for run in runs]
    logs = log_chance(*np.array([part.stocked for part in parts]).T)
    before, after = (np.append(0, np.cumsum(x))[:-1] for x in (logs, logs[::-1]))
    return site_run(
        site,
        METHOD if runs[1:] else runs[0].method,
        runs,
        _sum_of([run.probabilities for run in runs]),
        whole=_all_of([part.whole for part in parts]),
        stocked=_all_of([part.stocked for part in parts]),
        shortages=np.exp(before + after[::-1]) @ [part.shortages for part in parts],
    )


def _all_of(shares: list[Share]) -> Share:
    log = log_chance(*np.array(shares).T).sum()
    return Share(np.exp(log), 0.0 - np.expm1(log)) if shares[1:] else shares[0]


def _sum_of(counts: list[Floats]) -> Floats:
    """The distribution of a sum of independent counts. Chances that underflow are skipped."""
    total, least = np.ones(1), 0
    for chances in counts:
        (low, own), (skipped, total) = _trimmed(chances), _trimmed(total)
        work = own.size * total.size
        require(work, 20 * MAX_CONVOLUTION_TERMS, "adding up the machines down takes {} terms")
        total, least = np.convolve(total, own), least + low + skipped
    return np.pad(total, (least, sum(x.size - 1 for x in counts) + 1 - least - total.size))


def _trimmed(chances: Floats) -> tuple[int, Floats]:
    first, last = np.flatnonzero(chances > 1e-307)[[0, -1]]
    return int(first), chances[first : last + 1]
