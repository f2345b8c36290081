"""`auto` for machines: a first schedule at once, then tactics that take turns."""

import numpy as np

from tightbound.machines import counted
from tightbound.machines.eptas import scheme
from tightbound.machines.identical.auto import OneKind
from tightbound.machines.shop import Plan, Shop
from tightbound.machines.unrelated.auto import SeveralKinds
from tightbound.packing.patterns import MAX_ROWS
from tightbound.search import portfolio
from tightbound.search.monitor import Monitor

# Up to these, our own tactics get within the rough gap in about a second.
_MAX_JOBS_FOR_LOCAL_SEARCH, _MAX_QUICK_ROWS = 30_000, 250
_ROUGH_GAP, _MAX_GUESSES = 0.02, 20


def solve(shop: Shop, monitor: Monitor[Plan]) -> None:
    monitor.phase = "first_solution"
    monitor.offer(shop.greedy(), "greedy")
    if shop.machines == 1 and not shop.counted:
        monitor.prove(monitor.incumbent)
    if not monitor.should_stop() and _needs_rounding(shop, monitor):
        _approximate(shop, monitor)
    if monitor.should_stop():
        return
    if shop.counted:
        portfolio.run(
            monitor, counted.tactics(shop, monitor, lambda *flat: _family(*flat).tactics())
        )
    else:
        family = _family(shop, monitor)
        portfolio.run(monitor, family.tactics(), family.reinforcement)


def _needs_rounding(shop: Shop, monitor: Monitor[Plan]) -> bool:
    """Few jobs a machine call for patterns, but here are too many different ones for our LP."""
    jobs, machines = (count.sum(dtype=float) for count in (shop.job_count, shop.machine_count))
    if (
        shop.kinds > 1
        or jobs > 7 * machines
        or monitor.incumbent <= float(monitor.bound) * (1 + _ROUGH_GAP)
    ):
        return False
    if shop.counted:
        return shop.jobs + shop.machines > _MAX_QUICK_ROWS
    return shop.jobs > _MAX_JOBS_FOR_LOCAL_SEARCH and len(np.unique(shop.least_work)) > MAX_ROWS


def _approximate(shop: Shop, monitor: Monitor[Plan]) -> None:
    """Gets a start from the scheme; or all there is to get, if no tactic could go on from it."""
    monitor.phase = "eptas"
    if shop.counted and shop.jobs + shop.machines > MAX_ROWS:
        scheme.solve(shop, monitor, "hybrid")
    else:
        scheme.solve(shop, monitor.prelude(_ROUGH_GAP, node_limit=_MAX_GUESSES), "hybrid")


def _family(shop: Shop, monitor: Monitor[Plan]) -> OneKind | SeveralKinds:
    start = monitor.best
    assert start is not None
    start = shop.assignment(start)
    return (OneKind if shop.kinds == 1 else SeveralKinds)(shop, monitor, start)
