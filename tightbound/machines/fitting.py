"""Whether jobs fit given capacities, as a subproblem for `auto`'s own tactics.

It is a makespan problem: each machine starts as much later as its capacity is below the largest,
and all must end by the largest.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from tightbound.arrays import IntMatrix, Ints, as_ints
from tightbound.machines.shop import Plan, Shop
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Tactic, Task, take_turns, within


class Family(Protocol):
    def deciding_tactics(self) -> list[Tactic]:
        """Those that settle whether the bound can be reached."""


class Fit(NamedTuple):
    fits: bool | None  # None if the budget was too small to tell
    assignment: Ints  # the one that passes the capacities by least


def fit(
    family: Callable[[Shop, Monitor[Plan], Ints], Family],
    work: IntMatrix,
    kind: Ints,
    capacities: Ints,
    monitor: Monitor[Any],
    budget: float,
) -> Task[Fit]:
    largest = int(capacities.max())
    shop = Shop(
        work=as_ints(work),
        job_count=np.ones(len(work), dtype=np.int64),
        kind=kind,
        speed=[1] * len(kind),
        offset=largest - capacities,
        machine_count=np.ones_like(kind),
        floor=largest,
    )
    inner, start = monitor.inner(shop), as_ints(shop.greedy())
    inner.offer(start, "greedy")
    yield 200_000 + 100 * len(work)

    def search() -> Steps:
        for effort in take_turns(inner, family(shop, inner, start).deciding_tactics()):
            yield effort
            if inner.bound > largest:
                return

    if inner.bound == largest and not inner.should_stop():
        yield from within(search(), budget)
    fits = True if inner.value == largest else False if inner.bound > largest else None
    return Fit(fits, as_ints(inner.best))
