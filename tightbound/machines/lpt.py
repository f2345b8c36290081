"""Graham's rule: the longest job first, each to the machine where it ends first."""

from tightbound.arrays import ints
from tightbound.machines.list_scheduling import longest_first, schedule_in_slices
from tightbound.machines.shop import Plan, Shop
from tightbound.search.monitor import Monitor


def solve(shop: Shop, monitor: Monitor[Plan]) -> None:
    assignment = ints(shop.jobs)
    for _ in schedule_in_slices(shop, longest_first(shop), assignment):
        if monitor.should_stop():
            return
    monitor.offer(assignment, "lpt")
