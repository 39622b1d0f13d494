"""The same models in SimPy, Ciw, plain Python and C, for speed.py to run beside repairlab.

Each run-to-crash function plays one run and returns its time and its events.
"""

import heapq
import random
import shutil
import subprocess
from collections.abc import Generator
from pathlib import Path
from typing import Any

import ciw
import simpy

WORKING, SPARES, REPAIRERS, FAILURE_RATE, REPAIR_RATE = 7, 4, 2, 1.0, 8.0


def simpy_run(rng: random.Random) -> tuple[float, int]:
    env = simpy.Environment()
    crew, crash = simpy.Resource(env, capacity=REPAIRERS), env.event()
    down = events = 0

    def position() -> Generator[Any, None, None]:
        nonlocal down, events
        while True:
            yield env.timeout(rng.expovariate(FAILURE_RATE))
            down, events = down + 1, events + 1
            if down > SPARES:
                crash.succeed()
                return
            env.process(repair())

    def repair() -> Generator[Any, None, None]:
        nonlocal down, events
        with crew.request() as turn:
            yield turn
            yield env.timeout(rng.expovariate(REPAIR_RATE))
        down, events = down - 1, events + 1

    for _ in range(WORKING):
        env.process(position())
    env.run(until=crash)
    return env.now, events


def ciw_run(rng: random.Random) -> tuple[float, int]:
    """The workshop as a queue with room for the spares: the first customer refused is the crash."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(WORKING * FAILURE_RATE)],
        service_distributions=[ciw.dists.Exponential(REPAIR_RATE)],
        number_of_servers=[REPAIRERS],
        queue_capacities=[SPARES - REPAIRERS],
    )
    ciw.seed(rng.getrandbits(32))
    simulation = ciw.Simulation(network)
    arrivals, events = simulation.nodes[0], 0
    node = simulation.find_next_active_node()
    while arrivals.number_accepted_individuals == arrivals.number_of_individuals:
        simulation.current_time = node.next_event_date
        node, events = simulation.event_and_return_nextnode(node), events + 1
    return simulation.current_time, events


def heapq_run(rng: random.Random) -> tuple[float, int]:
    calendar = sorted((rng.expovariate(FAILURE_RATE), True) for _ in range(WORKING))
    down = events = 0
    while True:
        now, is_failure = heapq.heappop(calendar)
        down, events = down + (1 if is_failure else -1), events + 1
        if down > SPARES:
            return now, events
        if is_failure:
            heapq.heappush(calendar, (now + rng.expovariate(FAILURE_RATE), True))
        if down <= REPAIRERS if is_failure else down >= REPAIRERS:
            heapq.heappush(calendar, (now + rng.expovariate(REPAIR_RATE), False))


def compile_c_loop(folder: Path) -> Path | None:
    """plain_loop.c at -O3, or None where there is no C compiler."""
    if not (compiler := shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")):
        return None
    source, program = Path(__file__).with_name("plain_loop.c"), folder / "plain_loop.exe"
    subprocess.run([compiler, "-O3", str(source), "-o", str(program), "-lm"], check=True)
    return program


def c_long_run(program: Path, failures: int, seed: int) -> tuple[float, float]:
    """The availability, and the events per CPU second."""
    printed = subprocess.check_output([str(program), str(failures), str(seed)], text=True)
    availability, events, seconds = map(float, printed.split())
    return availability, events / seconds
