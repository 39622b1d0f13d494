"""Every figure in tests/reference, which were computed or printed independently of repairlab."""

import json
from pathlib import Path

import numpy as np
import pytest

import repairlab as rl


def cases(name):
    found = json.loads((Path(__file__).parents[1] / "reference" / name).read_text(encoding="utf-8"))
    return [pytest.param(case, id=f"{case['name']}-{case.get('question')}") for case in found]


def build(spec):
    if not isinstance(spec, dict):
        return spec
    arguments = {name: build(value) for name, value in spec.items() if name != "family"}
    if "family" in spec:
        return getattr(rl, spec["family"])(**arguments)
    if "fleets" in spec:
        return rl.Site(**arguments)
    if "chance" in spec or "period" in spec:
        return (rl.Shocks if "chance" in spec else rl.Shifts)(**arguments)
    if "working" in spec:
        return rl.Fleet(**arguments)
    return rl.Mode(**arguments) if "life" in spec else arguments


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("values.json"))
def test_reference_value(case):
    fleet = build(case["fleet"])
    start = {"down": case["down"]} if "down" in case else {}
    for name, expected in case["expected"].items():
        if case["question"] == "over_time":
            times, expected = np.transpose(expected)
            got = rl.exact.over_time(fleet, times, **start)[name].to_numpy()
        else:
            got = getattr(getattr(rl.exact, case["question"])(fleet, **start), name)
        if name == "cdf":
            times, expected = np.transpose(expected)
            got = got(times)
        assert got == pytest.approx(expected, rel=1e-9, abs=0), name


@pytest.mark.parametrize("case", cases("published.json"))
def test_published_figure(case):
    answer = rl.exact.long_run(build(case["fleet"]))
    for name, expected in case["expected"].items():
        assert getattr(answer, name) == pytest.approx(expected, abs=case["tolerance"][name]), name


@pytest.mark.parametrize("case", cases("workshop.json"))
def test_workshop_value(case):
    model = build(case.get("fleet") or case["site"])
    if "stderr" in case:  # machines that keep unlike ages have no chain
        with pytest.raises(rl.NoExactSolution, match=r"(standby|age_kept|ages)=.*simulate\."):
            rl.exact.time_to_crash(model, ages=case.get("ages"))
        return
    run, crash = rl.exact.long_run(model), rl.exact.time_to_crash(model)
    for name, expected in case["expected"].items():
        got = getattr(crash if name == "mean" else run, name)
        assert got == pytest.approx(expected, rel=1e-9), name
    for name, expected in case.get("by_fleet", {}).items():
        got = {fleet: getattr(part, name) for fleet, part in run.fleets.items()}
        assert got == pytest.approx(expected, rel=1e-9), name
