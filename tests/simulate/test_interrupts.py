"""Ctrl-C may come at any Python call, even one that a compiled loop makes as it reads its
arguments. The first few of each kind are interrupted in turn, in a child, which may crash."""

import pytest
from support import python

SWEEP = """
from collections import Counter
from repairlab.reports import LAUNDRY

RULED = LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1), transit=rl.Constant(0.1), age_kept=0.5)
tried = Counter()

def interrupt(frame, event, _):
    if event == "call" and frame.f_back and "simulate" in frame.f_back.f_code.co_filename:
        calls[place := (frame.f_code, frame.f_back.f_code)] += 1
        if tried[place] < calls[place] <= 6:
            tried[place] += 1
            raise KeyboardInterrupt

def request():
    rl.simulate.{request}, seed=1, workers=1)

request()  # compiles
interrupted = -1
while interrupted < tried.total():
    interrupted, calls = tried.total(), Counter()
    try:
        sys.settrace(interrupt)
        request()
    except KeyboardInterrupt:
        pass
    sys.settrace(None)
print(interrupted)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "time_to_crash(LAUNDRY, runs=100",
        "long_run(LAUNDRY, failures=1000",
        "time_to_crash(RULED, runs=100",
        "rare_crash(LAUNDRY.replace(spares=1), rtol=0.5",
    ],
)
def test_an_interrupt_at_any_call_is_only_an_interrupt(call):
    assert int(python(SWEEP.replace("{request}", call))) > 30
