"""`auto` for machines: a first schedule at once, then tactics that take turns."""

from tightbound.machines import counted
from tightbound.machines.identical.auto import OneKind
from tightbound.machines.shop import Plan, Shop
from tightbound.machines.unrelated.auto import SeveralKinds
from tightbound.search import portfolio
from tightbound.search.monitor import Monitor


def solve(shop: Shop, monitor: Monitor[Plan]) -> None:
    monitor.phase = "first_solution"
    monitor.offer(shop.greedy(), "greedy")
    if shop.machines == 1 and not shop.counted:
        monitor.prove(monitor.incumbent)
    if monitor.should_stop():
        return
    if shop.counted:
        portfolio.run(
            monitor, counted.tactics(shop, monitor, lambda *flat: _family(*flat).tactics())
        )
    else:
        family = _family(shop, monitor)
        portfolio.run(monitor, family.tactics(), family.local_search)


def _family(shop: Shop, monitor: Monitor[Plan]) -> OneKind | SeveralKinds:
    start = monitor.best
    assert start is not None
    assert not isinstance(start, list)
    return (OneKind if shop.kinds == 1 else SeveralKinds)(shop, monitor, start)
