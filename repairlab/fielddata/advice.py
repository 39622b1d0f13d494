"""How many spares to hold for the period after a log, and how such advice has fared on that log."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._support.checks import Floats
from .._support.display import Rows, Tabulated
from .._support.language import joined, say
from .._support.limits import MAX_MACHINES
from .._support.seeds import Seed, stream
from .._support.units import seconds_in
from . import wording
from .forecast import Question, needs
from .outages import fewest_spares
from .record import Record
from .stretches import between, in_service, served

MAX_CONFIDENCE = 0.999

FEWEST_HORIZONS, FEWEST_FAILURES = 3, 30  # a log with fewer of either is too short
_MOST_PERIODS = 8
_EFFORT, _BACKTEST_EFFORT = 2_000_000, 300_000
_TOO_UNLUCKY = 0.1  # a backtest fails if sound advice would miss as often with less chance


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Advice(Tabulated):
    """With `confidence`, `spares` fill all `working` positions for `share` of the next `horizon`.

    `independent` and `replay` are the spares that independent failures and the log as it stands
    would call for. `table` has a row for each number of spares: the `confidence` that it gives, and
    the share of time that it would cover by those two (`share_independent`, `share_replay`).

    `backtest` has a row for each past period, from `start` to `end`: the spares `advised` from what
    came before it, those that it `needed`, the share of time `achieved`, whether the promise was
    `kept`, and again what `independent` and `replay` would have said.

    `doubts` holds any reasons not to rely on the advice. They also open `verdict` and `notes`.
    """

    spares: int
    share: float
    horizon: float
    confidence: float
    working: int
    unit: str | None
    independent: int
    replay: int
    table: pd.DataFrame
    backtest: pd.DataFrame
    stretch: float
    seed: Seed
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    _picture = "advice"

    @property
    def verdict(self) -> str:
        """Any doubts, and then the answer, in plain words."""
        return joined(" ", [*self.doubts, self.answer])

    @property
    def answer(self) -> str:
        """The advice in plain words."""
        figures = {
            "spares": wording.spares(self.spares),
            "confidence": wording.as_given(self.confidence),
            "share": wording.as_given(self.share),
            "horizon": wording.span(self.horizon, self.unit),
        }
        if self.working == 1:
            return say(
                "Hold {spares}. With {confidence} confidence, that keeps the one position filled "
                "for at least {share} of the next {horizon}.",
                **figures,
            )
        return say(
            "Hold {spares}. With {confidence} confidence, that keeps every one of the {working:,} "
            "positions filled for at least {share} of the next {horizon}.",
            working=self.working,
            **figures,
        )

    @property
    def comparison(self) -> str:
        """What the two simpler answers are worth, in plain words."""
        confidence = self.table["confidence"]
        return say(
            "If machines failed independently, {independent} would seem enough; the chance that "
            "this holds is {first:.0%}. The log as it stands called for {replay}; the chance that "
            "this holds is {second:.0%}.",
            independent=wording.spares(self.independent),
            first=min(confidence[self.independent], 0.99),
            replay=wording.spares(self.replay),
            second=min(confidence[self.replay], 0.99),
        )

    @property
    def track_record(self) -> str:
        """The backtest in plain words."""
        if self.backtest.empty:
            return say("The log has no earlier period on which to try the advice.")
        return say(
            "Given from the past alone, such advice held in {kept} of {periods} earlier periods "
            "of this log. On average it was {advised}, where hindsight needed {needed:,}.",
            kept=int(self.backtest["kept"].sum()),
            periods=len(self.backtest),
            advised=wording.spares(wording.mean(self.backtest["advised"])),
            needed=wording.mean(self.backtest["needed"]),
        )

    def _notes(self) -> tuple[str, ...]:
        """The doubts open the table, so the notes that are shown leave them out."""
        return self.notes[len(self.doubts) :]

    def _title(self) -> str:
        return say("Advice, in doubt") if self.doubts else say("Advice")

    def _rows(self) -> Rows:
        return [
            *((say("doubt"), doubt) for doubt in self.doubts),
            (say("answer"), self.answer),
            (say("backtest"), self.track_record),
            (say("compared"), self.comparison),
        ]


def advise(whole: Record, start: Any, asked: Question, seed: Seed) -> Advice:
    if asked.confidence > MAX_CONFIDENCE:
        raise ValueError(
            f"confidence={asked.confidence} is more than a log can give; "
            f"pass at most {MAX_CONFIDENCE}."
        )
    log = in_service(whole)
    curves = _curves(log, asked, _EFFORT, stream(seed, 0))
    spares, independent, replay = _answers(curves, asked)
    counts = np.arange(max(spares, independent, replay, fewest_spares(curves[0], 0.99)) + 2)
    names = "confidence", "share_independent", "share_replay"
    table = pd.DataFrame(
        {name: curve.take(counts, mode="clip") for name, curve in zip(names, curves, strict=True)}
    ).rename_axis("spares")
    backtest = _backtest(whole, asked, seed)
    for name in ("start", "end"):
        backtest[name] = _as_logged(backtest[name], start, log.unit)
    doubts, stretch = tuple(_doubts(log, asked, backtest)), asked.history(log).stretch
    notes = (*doubts, *_assumptions(log, asked, stretch))
    table.attrs["notes"] = backtest.attrs["notes"] = list(notes)
    return Advice(
        **asked._replace(stretch=stretch)._asdict(),
        spares=spares,
        unit=log.unit,
        independent=independent,
        replay=replay,
        table=table,
        backtest=backtest,
        seed=seed,
        doubts=doubts,
        notes=notes,
    )


def _curves(log: Record, asked: Question, effort: float, rng: np.random.Generator) -> list[Floats]:
    """For 0, 1, 2, … spares: the confidence, and the share by independence and by the replay."""
    found = needs(log, asked, effort, rng)
    confidence = np.searchsorted(found, np.arange(found[-1] + 2), "right") / (found.size + 1)
    return [confidence, _independent(log, asked.working), log.covered]


def _answers(curves: list[Floats], asked: Question) -> list[int]:
    """The spares that each of the three curves calls for."""
    return list(map(fewest_spares, curves, (asked.confidence, asked.share, asked.share)))


def _independent(log: Record, working: int) -> Floats:
    """The long-run share of time that 0, 1, 2, … spares cover, if failures are independent.

    With a repairer for each machine, the number down is Poisson until the spares run out, and from
    there on falls off as a binomial does, whatever the shapes of life and repair.
    """
    times, down, _, running = log.timeline
    ratio = max(float(down @ np.diff(times)), 1e-100) / max(float(running @ np.diff(times)), 1e-100)
    load = min(working * ratio, MAX_MACHINES)
    reach = int(10 * math.sqrt(load)) + 30
    spares = np.arange(int(load) + reach)
    weights = special.xlogy(spares, load) - special.gammaln(spares + 1)
    empty = np.arange(1, min(working, reach) + 1)
    steps = np.log((working - empty + 1) * ratio)
    short = [special.logsumexp(np.cumsum(steps - np.log(x + empty))) for x in spares]
    return np.append(special.expit(np.logaddexp.accumulate(weights) - weights - short), 1)


def _backtest(whole: Record, asked: Question, seed: Seed) -> pd.DataFrame:
    """Periods that do not overlap. The last ends with the log; most lie past its first third."""
    (first, last), horizon = served(whole), asked.horizon
    fits = math.floor((last - first) / horizon + 1e-9)
    room = max(fits * 2 // 3, min(fits - 1, 3))
    rows = []
    for i, back in enumerate(np.linspace(room, 1, min(room, _MOST_PERIODS)).round()):
        start = last - back * horizon
        past = in_service(between(whole, first, start))
        if not asked.suits(past):
            continue
        period = between(whole, start, start + horizon)
        working = max(min(int(period.timeline.in_service.max()), whole.working), 1)
        rng = stream(seed, 1, i)
        curves = _curves(past, asked._replace(working=working), _BACKTEST_EFFORT, rng)
        advised, *simpler = _answers(curves, asked)
        needed = fewest_spares(period.covered, asked.share)
        achieved = period.covered.take(advised, mode="clip")
        rows.append(
            (start, start + horizon, advised, needed, achieved, advised >= needed, *simpler)
        )
    kinds = {"start": float, "end": float, "advised": int, "needed": int, "achieved": float}
    kinds |= {"kept": bool, "independent": int, "replay": int}
    periods = pd.RangeIndex(1, len(rows) + 1, name="period")
    return pd.DataFrame(rows, periods, list(kinds)).astype(kinds)


def _as_logged(times: pd.Series, start: Any, unit: str | None) -> pd.Series:
    """Times since the start, as the log's own dates or numbers."""
    if not isinstance(start, pd.Timestamp):
        return start + times
    return start + pd.to_timedelta((times * (seconds_in(unit) or 1)).round(), unit="s")


def _doubts(log: Record, asked: Question, backtest: pd.DataFrame) -> Iterator[str]:
    failures = np.count_nonzero(log.failed >= 0)
    periods, missed = len(backtest), int((~backtest["kept"]).sum())
    if missed and special.bdtrc(missed - 1, periods, 1 - asked.confidence) <= _TOO_UNLUCKY + 1e-9:
        yield say(
            "The advice failed its own backtest: given from the past alone, it fell short in "
            "{missed} of {periods} periods. This fleet changes in ways that its past did not "
            "foretell, so hold more, and ask again soon.",
            missed=missed,
            periods=periods,
        )
    if log.window < FEWEST_HORIZONS * asked.horizon * (1 - 1e-9):
        yield say(
            "The log is too short for this horizon: it covers {window}, and should cover "
            "{fewest} times the horizon or more. Take the advice as a rough guide.",
            window=wording.span(log.window, log.unit),
            fewest=FEWEST_HORIZONS,
        )
    if failures < FEWEST_FAILURES:
        yield say(
            "The log is too short: it holds only {failures} of the {fewest} or more failures "
            "that sound advice needs. Take the advice as a rough guide.",
            failures=failures,
            fewest=FEWEST_FAILURES,
        )


def _assumptions(log: Record, asked: Question, stretch: float) -> Iterator[str]:
    yield say(
        "The advice replays stretches of {stretch} from the log, and allows for drift and for "
        "the log being one sample. It takes outages to last as they did, any wait for a "
        "repairer included, and a spare to be able to stand in for any machine.",
        stretch=wording.span(stretch, log.unit),
    )
    if asked.confidence > log.window / (log.window + asked.horizon):
        yield say(
            "This confidence reaches past the worst that the log has seen, so it rests in part "
            "on how far the log's worst spells lie apart."
        )
    if still_open := int(np.count_nonzero(log.restored > log.window)):
        yield say("The period begins with the outages still open: {count:,}.", count=still_open)
    if log.service is not None or asked.working != log.working:
        yield say(
            "Failures are scaled to {working:,} machines at work, but the replay and the "
            "backtest are of the fleet as it was logged.",
            working=asked.working,
        )
