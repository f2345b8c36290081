"""Whether a chosen set of items fits into the knapsacks.

That is a makespan problem: identical machines that each start as much later as their knapsack is
smaller than the largest, all to end by the largest capacity.
"""

from typing import NamedTuple

import numpy as np

from tightbound.arrays import Ints, as_ints, ints, sums_by
from tightbound.knapsack.cargo import OUT, Cargo, Load
from tightbound.machines.identical.auto import OneKind
from tightbound.machines.shop import Shop
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Task, take_turns, within


class Split(NamedTuple):
    fits: bool | None  # None if the effort was too little to tell
    assignment: Ints  # feasible, with as much of the set as was found room for


def split(cargo: Cargo, monitor: Monitor[Load], items: Ints, budget: float) -> Task[Split]:
    """The cargo must not be counted."""
    largest, knapsacks = int(cargo.capacity.max()), cargo.knapsacks
    shop = Shop(
        work=cargo.weight[items].reshape(-1, 1),
        job_count=np.ones_like(items),
        kind=ints(knapsacks),
        speed=[1] * knapsacks,
        offset=largest - cargo.capacity,
        machine_count=ints(knapsacks, 1),
        floor=largest,
    )
    inner = monitor.inner(shop)
    inner.offer(start := shop.greedy(), "greedy")
    assert not isinstance(start, list)
    yield 200_000 + 100 * len(items)

    def search() -> Task[None]:
        for effort in take_turns(inner, OneKind(shop, inner, start).deciding_tactics()):
            yield effort
            if inner.bound > largest:
                return

    if inner.bound == largest:
        yield from within(search(), budget)
    assignment = ints(cargo.items, OUT)
    assignment[items] = as_ints(inner.best)
    fits = True if inner.value == largest else False if inner.bound > largest else None
    return Split(fits, _unload(cargo, assignment, items))


def _unload(cargo: Cargo, assignment: Ints, items: Ints) -> Ints:
    """Takes the cheapest item that is heavy enough out of each overfull knapsack."""
    excess = sums_by(assignment[items], cargo.weight[items], cargo.knapsacks) - cargo.capacity
    suspects = items[excess[assignment[items]] > 0]
    for item in suspects[np.argsort(cargo.profit[suspects], kind="stable")].tolist():
        if 0 < excess[assignment[item]] <= cargo.weight[item]:
            excess[assignment[item]], assignment[item] = 0, OUT
    for item in suspects[::-1].tolist():
        if assignment[item] != OUT and excess[assignment[item]] > 0:
            excess[assignment[item]] -= cargo.weight[item]
            assignment[item] = OUT
    return assignment
