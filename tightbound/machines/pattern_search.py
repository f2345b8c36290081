"""The pattern LP for machines: it refutes makespans, and diving in it finds schedules.

With two to four jobs a machine its bound is nearly always the optimum, and its size does not
depend on the counts.
"""

import math
from functools import partial
from itertools import count
from random import Random

import numpy as np

from tightbound.machines.covering import Covering
from tightbound.machines.merged import Merged
from tightbound.machines.probing import highest_open
from tightbound.machines.shop import MAX_CAPACITY, Plan, Shop
from tightbound.numbers import Exact
from tightbound.packing.diving import dive
from tightbound.packing.patterns import MAX_ROWS, PatternLP
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Task, until

_MAX_JOBS_A_MACHINE = 10_000
_MAX_MERGED = 5_000_000  # durations to sort


def pattern_share(shop: Shop) -> float:
    """Of the effort. The LP pays with few jobs a machine, and numbers small enough for a table."""
    crowded = shop.jobs > 7 * shop.machines
    return (0.2 if crowded else 2) * (1 if shop.least_work.max() < 20_000 else 0.3)


def pattern_search(
    original: Shop, monitor: Monitor[Plan], covering: Covering | None = None
) -> Steps:
    """The covering gets the LP's duals for its weights."""
    if original.work.size > _MAX_MERGED or len(original.classes) > MAX_ROWS:
        return
    merged = Merged(original)
    shop = merged.shop
    yield 50 * original.work.size
    copies_a_machine = shop.job_count.sum(dtype=float) / shop.machine_count.sum(dtype=float)
    if shop.jobs + shop.machines <= MAX_ROWS and copies_a_machine <= _MAX_JOBS_A_MACHINE:
        yield from _PatternSearch(merged, monitor, covering).run()


class _PatternSearch:
    def __init__(self, merged: Merged, monitor: Monitor[Plan], covering: Covering | None) -> None:
        self.covering = covering if covering and covering.applies else None
        self.merged, self.shop, self.monitor = merged, merged.shop, monitor
        shop = self.shop
        # The LP needs positive sizes: a job of no work would be refuted wrongly as one of size 1.
        self.refutes = bool(shop.least_work.min() > 0)
        size = np.maximum(shop.work, 1)
        value = size.min(axis=1) / np.average(size.min(axis=1), weights=shop.job_count)
        value = np.maximum(value, 0.01)
        self.lp = PatternLP(
            size.T, value, shop.job_count, shop.kind, shop.capacities(0), shop.machine_count
        )
        self.total = self._unplaced()
        self.rng = Random(monitor.seed)

    def run(self) -> Steps:
        shop, monitor = self.shop, self.monitor
        low = yield from self._least_feasible()
        if self.covering:
            yield from self._weigh_jobs(low)
        for attempt in count():
            # Alternately aim at the bound, and just settle for something better.
            low = max(low, monitor.bound)
            if low > highest_open(shop, monitor):
                return
            makespan = shop.midway(low, monitor.incumbent) if attempt % 2 else low
            task = self._dive(makespan, failures=3 << min(attempt // 2, 6))
            # Dives that keep failing suggest that there is nothing to find, so they cost more.
            for effort in until(task, partial(self._settled, makespan)):
                yield effort * min(1 + attempt / 5, 10)
            yield 50_000

    def _weigh_jobs(self, low: Exact) -> Steps:
        """At a makespan just too short for the LP, its duals show what is scarce."""
        stride = low - self.shop.below(low)
        self._aim_at(low - stride)
        while (yield from self.lp.solve(slack=1e-4)) >= self.total:
            stride *= 4
            self._aim_at(low - stride)
        self._share_duals()

    def _share_duals(self) -> None:
        if self.covering:
            lp = self.lp
            self.covering.weight = np.maximum(lp.value - lp.prices, 0) + 0.001 * lp.value

    def _settled(self, makespan: Exact) -> bool:
        return not self.monitor.bound <= makespan < self.monitor.incumbent

    def _aim_at(self, makespan: Exact) -> bool:
        self.lp.capacity[:] = self.shop.capacities(makespan)
        return self.refutes and int(self.lp.capacity.max()) < MAX_CAPACITY

    def _least_feasible(self) -> Task[Exact]:
        """Gallops up from the bound, and bisects once a makespan has passed."""
        shop, monitor = self.shop, self.monitor
        low, high, stride = monitor.bound, monitor.incumbent, 0 * monitor.bound
        while low < high:
            makespan = min(shop.at_most(low + stride), shop.midway(low, high))
            exact = self._aim_at(makespan)
            if (yield from self.lp.solve(self.total)) < self.total:
                self._share_duals()
                low = shop.above(makespan)
                stride = max(4 * stride, low - makespan, (high - low) // 64)
                if exact:
                    monitor.prove(low)
            else:
                high = makespan
            low, high = max(low, monitor.bound), min(high, monitor.incumbent)
        return low

    def _dive(self, makespan: Exact, failures: int) -> Task[None]:
        self._aim_at(makespan)
        fixed = yield from dive(self.lp, self._unplaced, self.rng, failures)
        if fixed is not None:
            self.monitor.offer(self.merged.plan(fixed), "pattern_lp")

    def _unplaced(self, _worth: float = 0) -> float:
        return math.fsum((self.lp.value * self.lp.demand).tolist()) * (1 - 1e-15)
