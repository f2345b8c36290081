"""Quick tests that refute a makespan for one kind of machine."""

import numpy as np

from tightbound.arrays import Ints, starts_of
from tightbound.machines.shop import Plan, Shop
from tightbound.numbers import Exact
from tightbound.packing.subset_sum import ReachableSums
from tightbound.search.grid import MAX_TOTAL
from tightbound.search.jit import kernel, step
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps

_MAX_COUNTING_STEPS = 2_000_000


@step
def _most_jobs(longest: Ints, jobs: int, capacity: int) -> int:
    """How many of the longest `jobs` fit on one machine."""
    low, high = 0, jobs
    while low < high:
        middle = (low + high + 1) // 2
        if longest[jobs] - longest[jobs - middle] <= capacity:
            low = middle
        else:
            high = middle - 1
    return low


@kernel
def overflows(longest: Ints, capacities: Ints, largest: Ints) -> bool:
    """Whether some number of the longest jobs cannot fit.

    `longest[k]` is the work of the k longest jobs, `capacities` are falling, and `largest[k]` is
    the sum of the first k of them, capped at a number above all work.
    """
    machines, usable = len(capacities), 0
    for jobs in range(1, len(longest)):
        shortest = longest[jobs] - longest[jobs - 1]
        while usable < machines and capacities[usable] >= shortest:
            usable += 1
        if longest[jobs] > largest[usable]:
            return True
        # The r machines with the most jobs have at least r·(q + 1) of q·usable + r jobs.
        q, r = jobs // usable, jobs % usable
        if longest[jobs] - longest[jobs - r * (q + 1)] > largest[r]:
            return True
    if machines * len(longest) > _MAX_COUNTING_STEPS:
        return False
    for jobs in range(2, len(longest)):
        places = most = 0
        for machine in range(machines):
            if machine == 0 or capacities[machine] != capacities[machine - 1]:
                most = _most_jobs(longest, jobs, capacities[machine])
            places += most
        if places < jobs:
            return True
    return False


class QuickTests:
    def __init__(self, shop: Shop, highest: Exact) -> None:
        self.shop = shop
        self.longest = starts_of(np.sort(shop.least_work)[::-1])
        self.sums = ReachableSums(shop.least_work, int(shop.capacities(highest).max()))
        self.effort = 30_000 + 10 * shop.jobs + min(shop.jobs * shop.machines, _MAX_COUNTING_STEPS)

    def capacities(self, makespan: Exact) -> Ints:
        """Cut down to sums that the jobs can reach."""
        return self.sums.usable(self.shop.capacities(makespan))

    def refute(self, makespan: Exact) -> bool:
        capacities = -np.sort(-self.capacities(makespan))
        largest = starts_of(capacities)
        largest[1:][np.cumsum(capacities, dtype=float) > 2 * MAX_TOTAL] = 2 * MAX_TOTAL
        return overflows(self.longest, capacities, largest)


def raise_bound(tests: QuickTests, monitor: Monitor[Plan]) -> Steps:
    shop, makespan, high = tests.shop, monitor.bound, monitor.incumbent
    while makespan < high:
        if tests.refute(makespan):
            monitor.prove(shop.above(makespan))
        else:
            high = makespan
        yield tests.effort
        high = min(high, monitor.incumbent)
        makespan = max(shop.midway(monitor.bound, high), monitor.bound)
