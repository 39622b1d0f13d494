"""The explorer's tabs. Each draws on an Axes and returns a table in HTML, with bounded work."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes

from . import plot, simulate
from ._display import html_text
from ._limits import MAX_EXPLORER_MACHINES
from ._seeds import Seed
from .decide import Costs, optimize
from .decide.answers import CRASH, Answers, affordable_runs, evaluate, failure_rate
from .errors import SimulationTooLong
from .estimate import describe
from .fleet import Fleet, failure_modes
from .results import MEASURES, ExactCrash, SimulatedLongRun

# About a tenth of a second for each answer.
MAX_EVENTS = 4_000_000
RUNS, FEWEST_RUNS, FAILURES = 10_000, 100, 200_000
GRID_SPARES, GRID_REPAIRERS = 9, 4
CURRENT, PINNED = "this fleet", "pinned"


@dataclass(frozen=True)
class Scene:
    """Everything that a tab depends on. `fleets` holds the current fleet, then any pinned one."""

    fleets: Mapping[str, Fleet]
    seed: Seed
    prices: Mapping[str, float]
    floor: float


def check_size(fleet: Fleet) -> None:
    """Refuse a fleet that even the smallest answer would keep the kernel busy with."""
    if fleet.machines > MAX_EXPLORER_MACHINES:
        raise ValueError(
            f"The panel takes up to {MAX_EXPLORER_MACHINES:,} machines, and this fleet has "
            f"{fleet.machines:,}. Copy it from the Python tab, and call rl.compare or rl.optimize."
        )
    parts = [part for mode in failure_modes(fleet).values() for part in (mode.life, mode.repair)]
    for part in (*parts, fleet.standby):
        if part is not None and part._block_size < 1_000:
            raise ValueError(
                f"{part!r} draws too slowly for the panel. Pick a family, or pass "
                "rl.Empirical(values) with a few thousand of its draws."
            )


@lru_cache(maxsize=8)  # so that a pinned fleet is not worked out again at every move
def _crash(fleet: Fleet, seed: Seed) -> tuple[Answers, Any]:
    answers = evaluate(fleet, measures=CRASH, runs=RUNS, seed=seed, max_events=MAX_EVENTS)
    sample = answers.crash if hasattr(answers.crash, "times") else None
    if sample is None and math.isfinite(answers.values.get(CRASH, answers.crash_exceeds or 0)):
        with contextlib.suppress(SimulationTooLong):
            sample = affordable_runs(fleet, FEWEST_RUNS, RUNS, seed, MAX_EVENTS, progress=False)
    return answers, sample


def crash_view(scene: Scene, ax: Axes) -> str:
    drawn, columns, notes = {}, {}, []
    for label, fleet in scene.fleets.items():
        answers, sample = _crash(fleet, scene.seed)
        theory = answers.crash if isinstance(answers.crash, ExactCrash) else None
        if results := [x for x in (sample, theory) if x is not None and x.mean < math.inf]:
            drawn[label] = results
        rare = None if answers.crash in (theory, sample) else answers.crash
        for how, result in (("exact", theory), ("simulated", sample), ("rare-event", rare)):
            if result is not None:
                columns[label, how] = dict(result._rows())
        if answers.reasons or sample is None:
            reason = answers.reasons.get(CRASH, "too rare, so there is no histogram")
            notes.append(f"{label}: the crash is {reason}.")
    if drawn:
        plot.histogram(drawn if len(scene.fleets) > 1 else drawn[CURRENT], ax=ax)
    return _html(columns, ("mean", "std", "runs"), notes)


@lru_cache(maxsize=8)
def _long_run(fleet: Fleet, seed: Seed) -> dict[str, Any]:
    sizes: dict[str, Any] = {"failures": FAILURES, "seed": seed, "max_events": MAX_EVENTS}
    answers = evaluate(fleet, measures=MEASURES, **sizes)
    if answers.long_run is None:
        raise ValueError(f"There is no long run to show: {answers.reasons['availability']}.")
    if isinstance(answers.long_run, SimulatedLongRun):
        return {"simulated": answers.long_run}
    results = {"exact": answers.long_run}
    with contextlib.suppress(SimulationTooLong, ValueError):
        results["simulated"] = simulate.long_run(fleet, progress=False, **sizes)
    return results


def long_run_view(scene: Scene, ax: Axes) -> str:
    drawn, notes = {}, []
    columns: dict[tuple[str, str], dict[str, str]] = {}
    for label, fleet in scene.fleets.items():
        if label == PINNED and not fleet.repairers:
            notes.append("The pinned fleet has no repairer, and so no long run.")
            continue
        results = _long_run(fleet, scene.seed)
        drawn[label] = list(results.values())
        columns |= {(label, how): dict(result._rows()) for how, result in results.items()}
    plot.machines_down(drawn if len(drawn) > 1 else drawn[CURRENT], ax=ax)
    return _html(columns, MEASURES, notes)


def timeline_view(scene: Scene, ax: Axes) -> str:
    fleet = scene.fleets[CURRENT]
    until = max(60, 4 * fleet.spares) / (failure_rate(fleet) or 1)  # some dozens of failures
    run = simulate.trace(fleet, until=until, seed=scene.seed, progress=False, max_events=100_000)
    plot.timeline(run, ax=ax)
    crashes = run["time"][run["down"] > fleet.spares]
    column = {
        "shown": describe(float(f"{until:.3g}"), unit=fleet.time_unit),
        "failures": f"{(run['event'] == 'failure').sum():,}",
        "crash": describe(crashes.iloc[0], unit=fleet.time_unit) if len(crashes) else "not yet",
    }
    return _html({(CURRENT, "one run"): column}, tuple(column), [])


def costs_view(scene: Scene, ax: Axes) -> str:
    fleet, costs = scene.fleets[CURRENT], Costs(**scene.prices)
    if not 0 <= scene.floor <= 1:
        raise ValueError(f"The floor is {100 * scene.floor:g}%; set it from 0 to 100.")
    spares, repairers = max(fleet.spares - 4, 0), max(fleet.repairers - 2, 1)
    options: dict[str, Any] = {"measures": "system_availability", "seed": scene.seed}
    options |= {"failures": FAILURES // 10, "max_events": MAX_EVENTS // 20, "progress": False}
    best = optimize(
        fleet,
        costs,
        spares=range(spares, spares + GRID_SPARES),
        repairers=range(repairers, repairers + GRID_REPAIRERS),
        at_least={"system_availability": scene.floor} if scene.floor else None,
        **options,
    )
    plot.heat_map(best, ax=ax)
    priced = {"cheapest shown": best} | {
        label: optimize(member, costs, spares=member.spares, **options)
        for label, member in scene.fleets.items()
    }
    columns = {(label, result.method): dict(result._rows()) for label, result in priced.items()}
    rows = ("spares", "repairers", "cost", "availability", "system_availability")
    notes = [*best.notes, "The grid is centred on the sliders; rl.optimize searches any range."]
    return _html(columns, rows, notes)


def _html(columns: Mapping[Any, Mapping[str, str]], rows: tuple[str, ...], notes: list[str]) -> str:
    remarks = "".join(f"<p>{html_text(note)}</p>" for note in notes)
    if not columns:
        return remarks
    heading = "".join(f"<th>{html_text(', '.join(names))}</th>" for names in columns)
    lines = [
        f"<tr><th>{name}</th>"
        + "".join(f"<td>{html_text(column.get(name, ''))}</td>" for column in columns.values())
        + "</tr>"
        for name in rows
    ]
    table = (
        f"<table><thead><tr><th></th>{heading}</tr></thead><tbody>{''.join(lines)}</tbody></table>"
    )
    return f'<div class="jp-RenderedHTMLCommon" style="line-height:1.3">{table}{remarks}</div>'
