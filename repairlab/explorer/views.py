"""The explorer's tabs. Each draws on an Axes and returns a table in HTML, with bounded work."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes

from .. import plot, simulate
from .._support.display import html_text
from .._support.language import joined, local, say
from .._support.limits import MAX_EXPLORER_MACHINES
from .._support.seeds import Seed, child_seed
from .._support.terms import term
from ..decide import Costs, Optimum
from ..decide.answers import AVAILABILITIES, CRASH, Answers, Question, answer, evaluate
from ..decide.costs import priced
from ..decide.effort import Effort, affordable_runs
from ..decide.optimum import choose
from ..decide.rows import grid
from ..errors import SimulationTooLong
from ..estimate import describe
from ..exact import chain_states
from ..fleet import Fleet, all_distributions, failure_rate
from ..measures import MEASURES
from ..plot.labels import distinct_labels
from ..results import ExactCrash, SimulatedCrash, SimulatedLongRun

# About a tenth of a second for each answer.
MAX_EVENTS, MAX_STATES, MAX_CURVE_STATES = 4_000_000, 1_000, 300
RUNS, FEWEST_RUNS, FAILURES = 10_000, 100, 200_000
GRID_SPARES, GRID_REPAIRERS = 12, 4
CURRENT, PINNED = say("this fleet"), say("pinned")
EXACT, SIMULATED = say("exact"), say("simulated")


@dataclass(frozen=True)
class Scene:
    """Everything that a tab depends on. `fleets` holds the current fleet, then any pinned one."""

    fleets: Mapping[str, Fleet]
    seed: Seed
    prices: Callable[[], tuple[Costs, float]]  # with the floor; a mistake in them stops one tab


def check_size(fleet: Fleet) -> None:
    """Refuse a fleet that even the smallest answer would keep the kernel busy with."""
    if fleet.machines > MAX_EXPLORER_MACHINES:
        raise ValueError(
            f"The panel takes up to {MAX_EXPLORER_MACHINES:,} machines, and this fleet has "
            f"{fleet.machines:,}. Copy it from the Python tab, and call rl.compare or rl.optimize."
        )
    for part in all_distributions(fleet):
        if part._block_size < 1_000:
            raise ValueError(
                f"{part!r} draws too slowly for the panel. Pick a family, or pass "
                "rl.Empirical(values) with a few thousand of its draws."
            )


@lru_cache(maxsize=8)  # so that a pinned fleet is not worked out again at every move
def _crash(fleet: Fleet, seed: Seed) -> tuple[Answers, Any]:
    answers = evaluate(
        fleet, measures=CRASH, runs=RUNS, seed=seed, max_events=MAX_EVENTS, max_states=MAX_STATES
    )
    if (
        isinstance(answers.crash, ExactCrash)
        and max(chain_states(fleet, crashes=True), fleet.spares + 1) > MAX_CURVE_STATES
    ):
        answers.crash = replace(answers.crash, _law=None)  # its density would take seconds
    sample = answers.crash if isinstance(answers.crash, SimulatedCrash) else None
    if sample is None and not answers.crash_exceeds and answers.values.get(CRASH) != math.inf:
        with contextlib.suppress(SimulationTooLong):
            sample = affordable_runs(
                fleet, FEWEST_RUNS, Effort(RUNS, seed=seed, max_events=MAX_EVENTS)
            )
    return answers, sample


def _draw(picture: Any, scene: Scene, results: Mapping[Any, Any], ax: Axes) -> None:
    """Beside a pinned fleet, the legend gives each one's numbers, for an export's sake."""
    if len(scene.fleets) == 1:
        picture(results[CURRENT], ax=ax)
        return
    numbers = dict(zip(scene.fleets, distinct_labels([*scene.fleets.values()]), strict=True))
    picture({joined(": ", [name, numbers[name]]): x for name, x in results.items()}, ax=ax)
    for text in ax.get_legend().get_texts():  # type: ignore[union-attr]
        text.set_fontsize("small")


def crash_view(scene: Scene, ax: Axes) -> str:
    drawn, columns, notes = {}, {}, list[str]()
    for label, fleet in scene.fleets.items():
        answers, sample = _crash(fleet, scene.seed)
        theory = answers.crash if isinstance(answers.crash, ExactCrash) else None
        if results := [x for x in (sample, theory) if x is not None and x.mean < math.inf]:
            drawn[label] = results
        rare = None if answers.crash in (theory, sample) else answers.crash
        for how, result in ((EXACT, theory), (SIMULATED, sample), (say("rare-event"), rare)):
            if result is not None:
                columns[label, how] = dict(result._rows())
        if answers.reasons and sample is None:
            note = say("The mean time to crash is {reason}.", reason=answers.reasons[CRASH])
        elif sample is None and answers.values[CRASH] < math.inf:
            note = say("A crash is too rare, so there is no histogram.")
        elif sample is None:
            note = say("A crash is never to be expected, so there is no histogram.")
        elif theory is None and chain_states(fleet, crashes=True) > MAX_STATES:
            note = say("It is too large for the panel to try an exact method.")
        else:
            continue
        notes.append(joined(": ", [label, note]))
    if drawn:
        _draw(plot.histogram, scene, drawn, ax)
    return _html(columns, ("mean", "std", "runs"), notes)


@lru_cache(maxsize=8)
def _long_run(fleet: Fleet, seed: Seed) -> dict[str, Any]:
    sizes: dict[str, Any] = {"failures": FAILURES, "seed": seed, "max_events": MAX_EVENTS}
    answers = evaluate(fleet, measures=MEASURES, max_states=MAX_STATES, **sizes)
    if answers.long_run is None:
        raise ValueError(f"There is no long run to show: {answers.reasons['availability']}.")
    if isinstance(answers.long_run, SimulatedLongRun):
        return {SIMULATED: answers.long_run}
    results: dict[str, Any] = {EXACT: answers.long_run}
    with contextlib.suppress(SimulationTooLong, ValueError):
        results[SIMULATED] = simulate.long_run(fleet, progress=False, **sizes)
    return results


def long_run_view(scene: Scene, ax: Axes) -> str:
    drawn, notes = {}, list[str]()
    columns: dict[tuple[str, str], dict[str, str]] = {}
    for label, fleet in scene.fleets.items():
        if label == PINNED and not fleet.repairers:
            notes.append(say("The pinned fleet has no repairer, and so no long run."))
            continue
        results = _long_run(fleet, scene.seed)
        drawn[label] = list(results.values())
        columns |= {(label, how): dict(result._rows()) for how, result in results.items()}
    _draw(plot.machines_down, scene, drawn, ax)
    return _html(columns, MEASURES, notes)


def timeline_view(scene: Scene, ax: Axes) -> str:
    fleet = scene.fleets[CURRENT]
    until = max(60, 4 * fleet.spares) / (failure_rate(fleet) or 1)  # some dozens of failures
    run = simulate.trace(fleet, until=until, seed=scene.seed, progress=False, max_events=100_000)
    plot.timeline(run, ax=ax)
    crashes = run["time"][run["down"] > fleet.spares]
    column: dict[str, str] = {
        say("shown"): describe(float(f"{until:.3g}"), unit=fleet.time_unit),
        say("failures"): say("{count:,}", count=(run["event"] == "failure").sum()),
        say("crash"): describe(crashes.iloc[0], unit=fleet.time_unit)
        if len(crashes)
        else say("not yet"),
    }
    return _html({(CURRENT, say("one run")): column}, tuple(column), [])


@lru_cache(maxsize=4 * GRID_SPARES * GRID_REPAIRERS)  # a new price needs no new answers
def _availabilities(fleet: Fleet, seed: Seed, by_mode: bool) -> Answers:
    effort = Effort(
        failures=FAILURES // 10,
        seed=child_seed(seed, fleet.spares, fleet.repairers),
        max_events=MAX_EVENTS // 20,
        max_states=MAX_STATES // 5,
    )
    return answer(fleet, Question(AVAILABILITIES, by_mode=by_mode), effort)


def costs_view(scene: Scene, ax: Axes) -> str:
    fleet, (costs, floor) = scene.fleets[CURRENT], scene.prices()
    if not 0 <= floor <= 1:
        raise ValueError(f"The floor is {100 * floor:g}%; set it from 0 to 100.")

    def cheapest(fleets: list[Fleet], floors: dict[str, float]) -> Optimum:
        by_mode = isinstance(costs.repair, Mapping)
        rows = [priced(_availabilities(member, scene.seed, by_mode), costs) for member in fleets]
        return choose(rows, Question(AVAILABILITIES, floors=floors), costs, scene.seed)

    spares, repairers = max(fleet.spares - GRID_SPARES // 2, 0), max(fleet.repairers - 2, 1)
    axes = {
        "spares": range(spares, spares + GRID_SPARES),
        "repairers": range(repairers, repairers + GRID_REPAIRERS),
    }
    floors = {"system_availability": floor} if floor else {}
    advice = say(
        "The grid follows the sliders; for another range or more effort, call rl.optimize."
    )
    try:
        best = cheapest(grid(fleet, axes), floors)
    except ValueError as error:
        raise ValueError(f"{error} {advice}") from None
    plot.heat_map(best, ax=ax)
    shown: dict[str, Optimum] = {say("cheapest"): best}
    shown |= {name: cheapest([x], {}) for name, x in scene.fleets.items()}
    columns = {(label, result.method): dict(result._rows()) for label, result in shown.items()}
    rows = ("spares", "repairers", "cost", "availability", "system_availability")
    return _html(columns, rows, [*best.notes, advice])


def _short(cell: str) -> str:
    return local(cell).replace(" (95%)", "").replace("(95%; ", "(")


def _html(columns: Mapping[Any, Mapping[str, str]], rows: tuple[str, ...], notes: list[str]) -> str:
    if any("±" in column.get(name, "") for column in columns.values() for name in rows):
        notes = [*notes, say("± gives the 95% interval of a simulated value.")]
    remarks = "".join(f"<p>{html_text(note)}</p>" for note in notes)
    if not columns:
        return remarks
    heading = "".join(f"<th>{html_text(', '.join(map(local, names)))}</th>" for names in columns)
    lines = [
        f"<tr><th>{html_text(term(name))}</th>"
        + "".join(
            f"<td>{html_text(_short(column.get(name, '')))}</td>" for column in columns.values()
        )
        + "</tr>"
        for name in rows
    ]
    table = (
        f"<table><thead><tr><th></th>{heading}</tr></thead><tbody>{''.join(lines)}</tbody></table>"
    )
    return f'<div class="jp-RenderedHTMLCommon" style="line-height:1.3">{table}{remarks}</div>'
