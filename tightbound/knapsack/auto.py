"""`auto` for knapsacks: a first load at once, then tactics that take turns."""

from tightbound.knapsack import single
from tightbound.knapsack.cargo import Cargo, Load
from tightbound.knapsack.multiple import Several
from tightbound.search import portfolio
from tightbound.search.monitor import Monitor


def solve(cargo: Cargo, monitor: Monitor[Load]) -> None:
    monitor.phase = "first_solution"
    monitor.offer(cargo.greedy(), "greedy")
    if monitor.should_stop():
        return
    if cargo.knapsacks == 1:
        portfolio.run(monitor, single.tactics(cargo, monitor))
    else:
        several = Several(cargo, monitor)
        portfolio.run(monitor, several.tactics(), None if cargo.counted else several.reinforcement)
