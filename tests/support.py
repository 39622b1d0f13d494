"""Shared by the tests: a tolerance from the standard error, and a plain reference simulator."""

import heapq
import math
import os
import subprocess
import sys
from collections import deque

import numpy as np

import repairlab as rl

# A sound estimate strays this far about once in 10,000 checks.
STANDARD_ERRORS = 4


def assert_close(estimate, truth):
    """`truth` is a number, or an independent Estimate."""
    stderr = math.hypot(estimate.stderr, getattr(truth, "stderr", 0))
    assert stderr < math.inf
    assert abs(estimate - truth) <= STANDARD_ERRORS * stderr + 1e-12 * abs(truth), (estimate, truth)


def mean_of(values):
    values = np.asarray(values, dtype=float)
    return rl.Estimate(values.mean(), values.std(ddof=1) / math.sqrt(values.size))


class ReferenceFleet:
    """The model's rules, written for clarity, with a heap and variates from scipy.stats."""

    def __init__(self, fleet, seed):
        self.fleet, self.rng, self.stock = fleet, np.random.default_rng(seed), {}
        self.modes = list((fleet.modes or {"": fleet}).values())

    def draw(self, distribution):
        stock = self.stock.setdefault(id(distribution), [])
        if not stock:
            stock += distribution.quantile(self.rng.random(2000)).tolist()
        return stock.pop()

    def life_and_repair(self):
        life, number = min((self.draw(mode.life), i) for i, mode in enumerate(self.modes))
        return life, self.draw(self.modes[number].repair)

    def events(self, down=0):
        """Yields (time, machines down) after each event."""
        fleet, calendar, shelf, queue, due, busy = self.fleet, [], deque(), deque(), {}, 0

        def begin_life(machine, now, shelved):
            life, repair = self.life_and_repair()
            if shelved:
                shelf.append(machine)
                life = self.draw(fleet.standby) if fleet.standby else math.inf
            due[machine] = now + life, repair
            heapq.heappush(calendar, (now + life, "2 failure", machine))

        def begin_repairs(now):
            nonlocal busy
            while queue and busy < fleet.repairers:
                (machine, repair), busy = queue.popleft(), busy + 1
                heapq.heappush(calendar, (now + repair, "1 repair", machine))

        for machine in range(fleet.machines):
            if machine < down:
                queue.append((machine, self.life_and_repair()[1]))
            else:
                begin_life(machine, 0, shelved=machine - down >= fleet.working)
        begin_repairs(0)
        while calendar:
            now, kind, machine = heapq.heappop(calendar)
            if kind == "1 repair":
                down, busy = down - 1, busy - 1
                begin_life(machine, now, shelved=down < fleet.spares)
            elif due.get(machine, [None])[0] == now:
                down += 1
                queue.append((machine, due.pop(machine)[1]))
                if machine in shelf:
                    shelf.remove(machine)
                elif shelf:
                    begin_life(shelf.popleft(), now, shelved=False)
            else:
                continue  # a shelf life that ended when the spare was put to work
            begin_repairs(now)
            yield now, down

    def time_to_crash(self, down=0):
        return next(time for time, count in self.events(down) if count > self.fleet.spares)

    def down_at(self, time, down=0):
        for now, count in self.events(down):
            if now > time:
                break
            down = count
        return down


def python(code, **environment):
    command = [sys.executable, "-W", "error", "-c", f"import sys, repairlab as rl\n{code}"]
    return subprocess.check_output(command, env=os.environ | environment, text=True).strip()
