"""The same models in SimPy, Ciw, RePyability, plain Python and C, to run beside repairlab.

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

import repairlab as rl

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


def simpy_workshop(fleet: Any, failures: int, rng: random.Random) -> float:
    """The availability, with Weibull lives, one spell a period, and other durations lognormal."""
    env = simpy.Environment()
    crew, done = simpy.Resource(env, fleet.repairers), env.event()
    shelf = simpy.Container(env, init=fleet.spares)
    period, ((opens, closes),) = fleet.shifts.period, fleet.shifts.on
    running, left = 0.0, failures

    def drawn(duration: rl.Lognormal) -> float:
        return rng.lognormvariate(duration.mu, duration.sigma)

    def position() -> Generator[Any, None, None]:
        nonlocal running, left
        while True:
            life = rng.weibullvariate(fleet.life.scale, fleet.life.shape)
            yield env.timeout(life)
            running, left = running + life, left - 1
            if not left:
                done.succeed()
            env.process(repair())
            yield shelf.get(1)
            yield env.timeout(drawn(fleet.swap))

    def repair() -> Generator[Any, None, None]:
        with crew.request() as turn:
            yield turn
            work, hour = drawn(fleet.repair), env.now % period
            ends = max(hour, opens) if hour < closes else opens + period
            nights = (ends % period - opens + work) // (closes - opens)
            yield env.timeout(ends - hour + work + nights * (period - closes + opens))
        yield env.timeout(drawn(fleet.transit))
        yield shelf.put(1)

    for _ in range(fleet.working):
        env.process(position())
    env.run(until=done)
    return running / env.now / fleet.working


def repyability_hot(fleet: Any) -> Any:
    """A fleet with hot spares, Weibull lives and lognormal repairs, as a k-out-of-n diagram."""
    import surpyval
    from repyability import RepairableRBD

    machine = {
        "reliability": surpyval.Weibull.from_params([fleet.life.scale, fleet.life.shape]),
        "repairability": surpyval.LogNormal.from_params([fleet.repair.mu, fleet.repair.sigma]),
    }
    if fleet.age_kept:
        machine["repair"] = {"model": "kijima2", "q": fleet.age_kept}
    names = [f"machine {number}" for number in range(fleet.machines)]
    return RepairableRBD(
        [edge for name in names for edge in (("in", name), (name, "out"))],
        {name: dict(machine) for name in names},
        k={"out": fleet.working},
        repair_crews=fleet.repairers,
    )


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
