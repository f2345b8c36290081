"""Prices for the kinds of machine, which give a bound and tell good pairs from bad ones.

For any prices y ≥ 0, a schedule that ends by T has Σ_j min_k y_k·work_jk ≤ Σ_k y_k·capacity_k(T).
The best prices are the duals of the assignment LP. They are found here by a subgradient method with
momentum, over the few cheapest kinds of each job.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tightbound.arrays import FloatMatrix, Floats, IntMatrix, Ints, ints
from tightbound.machines.shop import Plan, Shop
from tightbound.numbers import Exact
from tightbound.search.jit import kernel, step
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps

_MOMENTUM = 0.8
_PRICE_BITS = 50


class Choices(NamedTuple):
    """By job, its cheapest kinds in order. Where a job has too few, the cost is infinite."""

    kind: IntMatrix
    work: FloatMatrix
    cost: FloatMatrix


class _Ascent(NamedTuple):
    count: Floats  # by job
    speed: Floats  # by kind, summed over its machines
    offset: Floats
    price: Floats
    best: Floats
    demand: Floats
    velocity: Floats


@kernel
def _choose(work: IntMatrix, longest: Ints, price: Floats, choices: Choices) -> None:
    width = choices.kind.shape[1]
    for job in range(len(work)):
        kinds, works, costs = choices.kind[job], choices.work[job], choices.cost[job]
        for at in range(width):
            kinds[at], works[at], costs[at] = 0, np.inf, np.inf
        for kind in range(len(price)):
            cost = price[kind] * work[job, kind]
            if cost < costs[width - 1] and work[job, kind] <= longest[kind]:
                at = width - 1
                while at > 0 and costs[at - 1] > cost:
                    kinds[at], works[at], costs[at] = kinds[at - 1], works[at - 1], costs[at - 1]
                    at -= 1
                kinds[at], works[at], costs[at] = kind, work[job, kind], cost


@step
def _fluid_makespan(a: _Ascent, choices: Choices) -> float:
    """Gives each job to its cheapest kind, and returns the bound of the present prices."""
    total = speed = 0.0
    for kind in range(len(a.price)):
        a.demand[kind] = 0.0
    for job in range(len(a.count)):
        best, least = 0, np.inf
        for at in range(choices.kind.shape[1]):
            cost = a.price[np.uint64(choices.kind[job, at])] * choices.work[job, at]
            best, least = at if cost < least else best, min(cost, least)
        a.demand[choices.kind[job, best]] += a.count[job] * choices.work[job, best]
    for kind in range(len(a.price)):
        total += a.price[kind] * (a.demand[kind] + a.offset[kind])
        speed += a.price[kind] * a.speed[kind]
    return total / speed


@kernel
def _ascend(a: _Ascent, choices: Choices, rounds: int, stride: float) -> float:
    best = -1.0
    for _ in range(rounds):
        makespan = _fluid_makespan(a, choices)
        for kind in range(len(a.price)):
            if makespan > best:
                a.best[kind] = a.price[kind]
            excess = (a.demand[kind] + a.offset[kind]) / (a.speed[kind] * makespan + 1e-300) - 1
            a.velocity[kind] = _MOMENTUM * a.velocity[kind] + (1 - _MOMENTUM) * min(excess, 2.0)
            change = stride * a.velocity[kind]
            a.price[kind] *= 1 + change if change > 0 else 1 / (1 - change)
        best = max(best, makespan)
    return best


def cheapest_kinds(shop: Shop, price: Floats, makespan: Exact, width: int) -> Choices:
    """Leaves out the pairs that cannot end by the makespan."""
    longest = ints(shop.kinds, -1)
    np.maximum.at(longest, shop.kind, shop.capacities(makespan))
    shape = (shop.jobs, min(width, shop.kinds))
    choices = Choices(np.empty(shape, dtype=np.int64), np.empty(shape), np.empty(shape))
    _choose(shop.work, longest, price, choices)
    return choices


def priced_bound(shop: Shop, price: Floats, upper: Exact) -> Exact:
    """Safe, since the prices are made whole and the sum gives up more than rounding can add."""
    whole = np.maximum(np.rint(np.ldexp(price / price.max(), _PRICE_BITS)), 1)
    costs = cheapest_kinds(shop, whole, upper, 1).cost[:, 0] * shop.job_count
    demand = Fraction(math.fsum(costs.tolist()) * (1 - 1e-15))
    return shop.level(demand, [int(value) for value in whole.tolist()])


class Prices:
    def __init__(self, shop: Shop, monitor: Monitor[Plan]) -> None:
        self.shop, self.monitor = shop, monitor
        sample = shop.work[:: max(shop.jobs // 200, 1)]
        allowed = sample <= shop.capacities(monitor.incumbent).max()
        typical = (np.where(allowed, sample, 0).sum(axis=0, dtype=float) + 1) / (
            allowed.sum(axis=0) + 1e-9
        )
        self.best: Floats = typical.min() / np.minimum(typical, 1e6 * typical.min())
        self._stride = 0.3
        # A machine that starts after the incumbent ends is of no use.
        useful = shop.machine_count * (shop.capacities(monitor.incumbent) >= 0)
        speed = np.bincount(shop.kind, shop.float_speed * useful, shop.kinds) + 1e-30
        offset = np.bincount(shop.kind, shop.offset.astype(float) * useful, shop.kinds)
        self._ascent = _Ascent(
            *(shop.job_count.astype(float), speed, offset, self.best.copy()),
            *(np.zeros(shop.kinds) for _ in range(3)),
        )

    def improve(self, finest: float, rounds: int) -> Steps:
        """Shortens the stride down to `finest`, then reports the bound."""
        shop, ascent = self.shop, self._ascent
        while self._stride > finest:
            choices = cheapest_kinds(
                shop, ascent.price, self.monitor.incumbent, 6 if self._stride > 0.03 else 4
            )
            yield 30_000 + 2 * shop.work.size
            chunk = max(min(rounds, 5_000_000 // choices.kind.size), 1)
            for _ in range(0, rounds, chunk):
                _ascend(ascent, choices, chunk, self._stride)
                yield 2 * chunk * choices.kind.size
            ascent.price[:] = np.maximum(ascent.price / ascent.price.max(), 1e-30)
            self._stride *= 0.5
        self.best = np.maximum(ascent.best / ascent.best.max(), 1e-30)
        self.monitor.prove(priced_bound(shop, self.best, self.monitor.incumbent))
        yield 100_000 + 2 * shop.work.size
