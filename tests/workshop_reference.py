"""docs/workshop.md as a plain Python loop, written for clarity and apart from the simulator.

It has no calendar: each step lets time pass for every machine, up to the nearest change.
"""

import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
from support import mean_of

import repairlab as rl

DOWN = ("workshop", "transit")


class ReferenceWorkshop:
    def __init__(self, model, seed):
        self.site = model if isinstance(model, rl.Site) else rl.Site({"": model})
        self.fleets, self.rng, self.stock = self.site.crewed, np.random.default_rng(seed), {}

    def draw(self, distribution, age=0):
        """What is left at this age, by rejection."""
        while True:
            stock = self.stock.setdefault(id(distribution), [])
            if not stock:
                stock += distribution.quantile(self.rng.random(2000)).tolist()
            if (life := stock.pop()) > age or not age:
                return life - age

    def modes(self, name):
        fleet = self.fleets[name]
        return fleet.modes or {"failure": fleet}

    def start(self, ages=None):
        self.now, self.machines, self.queue, self.counts = 0.0, [], [], Counter()
        self.shelves = {name: [] for name in self.fleets}
        self.shocks = {x: self.draw(y.shocks.gap) for x, y in self.fleets.items() if y.shocks}
        for name, fleet in self.fleets.items():
            for number in range(fleet.machines):
                age = ages[number] if ages and number < len(ages) else 0
                machine = SimpleNamespace(number=len(self.machines), fleet=name, lives={})
                machine.ages = dict.fromkeys(self.modes(name), age)
                self.machines.append(machine)
                if number < fleet.working:
                    self.run(machine, placed=True)
                else:
                    self.shelve(machine)

    def run(self, machine, placed):
        for name, mode in self.modes(machine.fleet).items():
            if name not in machine.lives:
                memory = mode.life.constant_hazard is None
                machine.lives[name] = self.draw(mode.life, machine.ages[name] * memory)
        machine.state, machine.placed, machine.left = "running", placed, min(machine.lives.values())

    def shelve(self, machine):
        standby = self.fleets[machine.fleet].standby
        self.shelves[machine.fleet].append(machine)
        if isinstance(standby, str):
            return self.run(machine, placed=False)
        machine.state, machine.placed = "shelf", False
        machine.left = self.draw(standby) if standby else math.inf

    def fit(self, machine):
        if not (swap := self.fleets[machine.fleet].swap):
            return self.run(machine, placed=True)
        machine.state, machine.placed, machine.left = "fitting", True, self.draw(swap)

    def fail(self, machine, cause):
        fleet, modes = self.fleets[machine.fleet], self.modes(machine.fleet)
        mode = modes.get(cause)
        repair = (
            mode.repair if mode else min(modes.values(), key=lambda x: self.draw(x.life)).repair
        )
        repair = (cause == "shock" and fleet.shocks.repair) or repair
        kept = fleet.age_kept if not mode or mode.age_kept is None else mode.age_kept
        for name in [cause] if getattr(mode, "renews", "") == "mode" else modes:
            machine.ages[name] *= kept
            machine.lives.pop(name, None)
        if machine in self.shelves[machine.fleet]:
            self.shelves[machine.fleet].remove(machine)
        machine.state, machine.placed, machine.left = "workshop", False, self.draw(repair)
        machine.cause, machine.begun = cause, False
        self.queue.append(machine)
        self.counts.update(failures=1, served=machine in self.in_hand())

    def replace(self, name):
        self.counts["demands"] += 1
        while self.shelves[name]:
            spare = self.shelves[name].pop(0)
            if self.rng.random() < self.fleets[name].spare_starts:
                self.counts["met"] += 1
                return self.fit(spare)
            self.fail(spare, "failed start")

    def duty(self, name):
        """Whether a fleet's crew is on duty, and for how long that stays so."""
        if not (shifts := self.fleets[name].shifts):
            return True, math.inf
        phase = (self.now + 1e-9) % shifts.period
        edges = [*(edge for spell in shifts.on for edge in spell), shifts.period]
        on = any(start <= phase < end for start, end in shifts.on)
        return on, min(edge for edge in edges if edge > phase) - phase + 1e-9

    def in_hand(self):
        """The machines that are being worked on."""
        site, taken, chosen = self.site, Counter(), []

        def urgency(machine):
            rank = site.priority.index(machine.fleet) if site.priority else 0
            return rank if site.preempt else (not machine.begun, rank)

        for machine in sorted(self.queue, key=urgency):
            crew = machine.fleet if site.repairers is None else None
            if taken[crew] < self.fleets[machine.fleet].repairers and self.duty(machine.fleet)[0]:
                taken[crew] += 1
                machine.begun = True
                chosen.append(machine)
        return chosen

    def down(self, name):
        return sum(x.state in DOWN for x in self.machines if x.fleet == name)

    def is_short(self):
        return any(self.down(name) > fleet.spares for name, fleet in self.fleets.items())

    def step(self):
        hand, short = self.in_hand(), self.is_short()
        moving = [x for x in self.machines if x.state != "workshop"] + hand
        first = min(moving, key=lambda x: x.left, default=None)
        changes = [self.duty(name)[1] for name in self.fleets]
        span = min(first.left if first else math.inf, *self.shocks.values(), *changes)
        self.add_up(span, hand, short)
        self.now += span
        for machine in moving:
            machine.left -= span
            for name in machine.ages if machine.state == "running" else ():
                machine.ages[name] += span
                machine.lives[name] -= span
        self.shocks = {name: left - span for name, left in self.shocks.items()}
        if first and first.left <= 0:
            self.happen(first)
        for name in [name for name, left in self.shocks.items() if left <= 0]:
            shocks = self.fleets[name].shocks
            self.shocks[name] = self.draw(shocks.gap)
            running = [x for x in self.machines if x.fleet == name and x.state == "running"]
            self.strike([x for x in running if self.rng.random() < shocks.chance], "shock")
        self.counts["shortages"] += self.is_short() and not short

    def strike(self, victims, cause):
        emptied = [machine.fleet for machine in victims if machine.placed]
        for machine in victims:
            self.fail(machine, cause)
        for name in emptied:
            self.replace(name)

    def happen(self, machine):
        fleet = self.fleets[machine.fleet]
        if machine.state == "running":
            self.strike([machine], min(machine.lives, key=machine.lives.get))
        elif machine.state == "shelf":
            self.strike([machine], "standby")
        elif machine.state == "fitting":
            self.run(machine, placed=True)
        elif machine.state == "workshop":
            self.queue.remove(machine)
            machine.state = "transit"
            machine.left = self.draw(fleet.transit) if fleet.transit else 0
        elif self.down(machine.fleet) > fleet.spares:
            self.fit(machine)
        else:
            self.shelve(machine)

    def add_up(self, span, hand, short):
        filled = sum(x.placed and x.state == "running" for x in self.machines)
        crews = [x.repairers * self.duty(name)[0] for name, x in self.fleets.items()]
        levels = {
            "time": 1,
            "filled": filled / self.site.working,
            "up": filled == self.site.working,
            "busy": len(hand),
            "duty": sum(crews) if self.site.repairers is None else crews[0],
            "down": sum(x.state in DOWN for x in self.machines),
            "waiting": len(self.queue) - len(hand),
            "short": short,
        }
        self.counts.update({name: level * span for name, level in levels.items()})

    def time_to_crash(self, ages=None):
        self.start(ages)
        while not self.is_short():
            self.step()
        return self.now

    def long_run(self, failures, batches=30):
        """Estimates by measure, from batches that follow one of warm-up."""
        self.start()
        sums = []
        for _ in range(batches + 1):
            self.counts = Counter()
            while self.counts["failures"] < failures / batches:
                self.step()
            sums.append(self.counts)
        ratios = {
            "availability": ("filled", "time"),
            "system_availability": ("up", "time"),
            "utilization": ("busy", "duty"),
            "mean_down": ("down", "time"),
            "mean_wait": ("waiting", "failures"),
            "throughput": ("failures", "time"),
            "fill_rate": ("met", "demands"),
            "served_at_once": ("served", "failures"),
            "shortage_rate": ("shortages", "time"),
            "mean_shortage": ("short", "shortages"),
        }
        estimates = {}
        for name, pair in ratios.items():
            top, bottom = (np.array([batch[key] for batch in sums[1:]]) for key in pair)
            value = top.sum() / bottom.sum()
            estimates[name] = mean_of(value + (top - value * bottom) / bottom.mean())
        return estimates
