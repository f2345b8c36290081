"""Multifit (Coffman, Garey and Johnson): bisect for a makespan that first fit decreasing packs."""

from tightbound.arrays import ints
from tightbound.machines.list_scheduling import longest_first
from tightbound.machines.shop import Plan, Shop
from tightbound.packing.first_fit import first_fit
from tightbound.search.monitor import Monitor


def solve(shop: Shop, monitor: Monitor[Plan]) -> None:
    jobs, assignment = longest_first(shop), ints(shop.jobs)
    work = shop.least_work[jobs]
    low, high = monitor.bound, None
    while (high is None or low < high) and not monitor.should_stop():
        guess = 2 * low if high is None else shop.midway(low, high)
        machines, placed, _ = first_fit(shop.capacities(guess), work, shop.job_count)
        if len(placed) == shop.jobs:
            assignment[jobs] = machines
            monitor.offer(assignment, "multifit")
            high = guess
        else:
            low = shop.above(guess)
