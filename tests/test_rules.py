"""Workshop rules as arguments: what they accept, refuse, print and leave unchanged."""

import pickle

import pytest

import repairlab as rl
from repairlab.fleet import rules_in_force
from repairlab.reports import LAUNDRY
from repairlab.site import Start, check_start

WEAR = rl.Weibull(shape=3, scale=1)
DAY = rl.Shifts(period=24, on=[(8, 17)])
RULED = LAUNDRY.replace(
    life=WEAR,
    standby="hot",
    transit=rl.Constant(0.2),
    swap=rl.Exponential(mean=0.02),
    spare_starts=0.9,
    shocks=rl.Shocks(rate=0.5, chance=0.4, repair=rl.Constant(1)),
    shifts=DAY,
    age_kept=0.5,
)


@pytest.mark.parametrize(
    ("text", "unit", "on"),
    [
        ("Mon-Wed 08:00-17:00", "hours", [(8, 17), (32, 41), (56, 65)]),
        ("mon, Wednesday 8-12 13:30–17", "hours", [(8, 12), (13.5, 17), (56, 60), (61.5, 65)]),
        ("Fri 06:00-18:00; Sat 00:00-24:00", "days", [(4.25, 4.75), (5, 6)]),
        ("Sun-Mon 22:00-06:00", "hours", [(0, 6), (22, 30), (166, 168)]),
    ],
)
def test_a_week_is_read_as_written(text, unit, on):
    shifts = rl.Shifts.weekly(text, unit=unit)
    assert (list(shifts.on), shifts.period) == (on, 168 if unit == "hours" else 7)
    assert shifts.share == pytest.approx(sum(b - a for a, b in on) / shifts.period)


@pytest.mark.parametrize(
    "text", ["", "Mon-Fri", "8-17", "Mon 8-25", "Mon 8-8", "Lun 8-17", "T 8-17", "Mon 8-17 Tue", 5]
)
def test_an_unreadable_week_gets_an_example(text):
    with pytest.raises(ValueError, match=r"hours=.*Mon-Fri 08:00-17:00"):
        rl.Shifts.weekly(text)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rl.Shifts(period=24, on=[]), "nobody on duty"),
        (lambda: rl.Shifts(period=24, on=(8, 17)), r"on=\[\(8, 17\)\]"),
        (lambda: rl.Shifts(period=24, on=[(8, 8)]), "empty"),
        (lambda: rl.Shifts(period=24, on=[(22, 6)]), "split"),
        (lambda: rl.Shifts(period=24, on=[(8, 12), (11, 17)]), r"join them as \(8, 17\)"),
        (lambda: rl.Shifts.weekly("Mon-Fri 8-17; Fri 16-20"), "overlap"),
        (lambda: rl.Shifts.weekly("Mon 8-17", unit="cycles"), "unit='cycles'"),
        (lambda: LAUNDRY.replace(shifts=rl.Shifts.weekly("Mon 8-17")), "unit='months'"),
        (lambda: rl.Shocks(rate=1, chance=30), "chance=30.*fraction"),
        (lambda: rl.Shocks(rate=1, mean=1, chance=0.3), "exactly one"),
        (lambda: LAUNDRY.replace(spare_starts=95), "spare_starts=95"),
        (lambda: LAUNDRY.replace(age_kept=-1), "age_kept=-1"),
        (lambda: LAUNDRY.replace(transit=2), "transit=2 is a bare number"),
        (lambda: LAUNDRY.replace(standby="warm"), 'pass "hot"'),
        (lambda: LAUNDRY.replace(shocks=0.5), "Shocks"),
        (lambda: rl.Mode(life=WEAR, repair=WEAR, renews="all"), '"machine" or "mode"'),
        (lambda: RULED.scaled(standby=2), "pass life="),
        (lambda: check_start(RULED, 0, [1, 2], until_crash=True), "pass 7"),
        (
            lambda: check_start(
                LAUNDRY.replace(life=rl.Uniform(0, 1)), 0, [1] * 5, until_crash=True
            ),
            "no life=Uniform.* outlasts",
        ),
    ],
)
def test_bad_input_names_the_fix(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_a_fleet_with_rules_prints_as_typed_and_survives_a_pickle():
    assert eval(repr(RULED), dict(vars(rl))) == RULED
    assert hash(pickle.loads(pickle.dumps(RULED))) == hash(RULED)
    assert len(rules_in_force(RULED)) == 7


def test_neutral_values_are_no_rules():
    neutral = LAUNDRY.replace(
        transit=rl.Constant(0),
        swap=rl.Constant(0),
        shocks=rl.Shocks(mean=1, chance=0),
        shifts=rl.Shifts(period=0.3, on=[(0, 0.1), (0.1, 0.3)]),
        age_kept=0.5,
    )
    assert rules_in_force(neutral) == []
    assert check_start(LAUNDRY, 1, [3] * 5, until_crash=True) == [Start(1, None)]


def test_scaling_keeps_every_rule():
    slower = RULED.scaled(repair=2, transit=3)
    assert slower == RULED.replace(
        repair=rl.Exponential(mean=0.25),
        transit=rl.Constant(0.2 * 3),
        shocks=rl.Shocks(rate=0.5, chance=0.4, repair=rl.Constant(2)),
    )
    mode = rl.Mode(life=WEAR, repair=WEAR, age_kept=0.3, renews="mode")
    scaled = LAUNDRY.replace(modes={"a": mode}).scaled(life=2).modes["a"]
    assert (scaled.life.scale, scaled.age_kept, scaled.renews) == (2, 0.3, "mode")
