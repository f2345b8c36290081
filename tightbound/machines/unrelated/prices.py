"""Prices for the kinds of machine, which give a bound and tell good pairs from bad ones.

For any prices y ≥ 0, a schedule that ends by T has Σ_j min_k y_k·work_jk ≤ Σ_k y_k·capacity_k(T).
The best prices are the duals of the assignment LP. They are found here by a subgradient method with
momentum, in single precision, which vectorises well; the bound is computed apart from it.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tightbound.arrays import (
    FloatMatrix,
    Floats,
    IntMatrix,
    Ints,
    SingleMatrix,
    Singles,
    Words,
    ints,
)
from tightbound.machines.shop import Plan, Shop
from tightbound.numbers import Exact
from tightbound.search.jit import kernel, step
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps
from tightbound.search.randomness import random_state, uniform

_MOMENTUM = 0.8
_FIRST_STRIDE = 0.2
_WORTHWHILE = 0.003  # a gain, relative to the stride
_BLOCK = 2048  # jobs, so that a pass stays in the processor's cache
_SLICE = 3_000_000
_PRICE_BITS = 50
_STRIDE, _BEST, _IDLE = range(3)


class Choices(NamedTuple):
    """By job, its cheapest kinds in order. Where a job has too few, the cost is infinite."""

    kind: IntMatrix
    cost: FloatMatrix


class _Ascent(NamedTuple):
    work: SingleMatrix  # by kind and job
    copies: Floats
    least: Singles  # this and the next by job of one block
    cheapest: Singles
    speed: Floats  # this and the next five by kind, summed over its machines
    offset: Floats
    price: Floats
    best: Floats
    demand: Floats
    velocity: Floats
    gauge: Floats


@kernel
def _choose(
    work: IntMatrix, longest: Ints, price: Floats, noise: float, random: Words, choices: Choices
) -> None:
    width = choices.kind.shape[1]
    for job in range(len(work)):
        kinds, costs = choices.kind[job], choices.cost[job]
        for at in range(width):
            kinds[at], costs[at] = 0, np.inf
        for kind in range(len(price)):
            cost = price[kind] * work[job, kind]
            if cost < costs[width - 1] and work[job, kind] <= longest[kind]:
                cost += noise * uniform(random)
                at = width
                while at > 0 and costs[at - 1] > cost:
                    at -= 1
                for later in range(width - 1, at, -1):
                    kinds[later], costs[later] = kinds[later - 1], costs[later - 1]
                if at < width:
                    kinds[at], costs[at] = kind, cost


@step
def _add_demand(a: _Ascent, first: int, end: int) -> None:
    least, cheapest = a.least[: end - first], a.cheapest[: end - first]
    for job in range(len(least)):
        least[job] = np.inf
    for kind in range(len(a.price)):
        price, label, work = np.float32(a.price[kind]), np.float32(kind), a.work[kind, first:end]
        for job in range(len(least)):
            cost = price * work[job]
            cheapest[job] = label if cost < least[job] else cheapest[job]
            least[job] = cost if cost < least[job] else least[job]
    for job in range(len(least)):
        kind = int(cheapest[job])
        a.demand[kind] += a.copies[first + job] * a.work[kind, first + job]


@step
def _fluid_makespan(a: _Ascent) -> float:
    """Gives each job to its cheapest kind, and returns the bound of the present prices."""
    total = speed = 0.0
    for kind in range(len(a.price)):
        a.demand[kind] = a.offset[kind]
    for first in range(0, len(a.copies), len(a.least)):
        _add_demand(a, first, min(first + len(a.least), len(a.copies)))
    for kind in range(len(a.price)):
        total += a.price[kind] * a.demand[kind]
        speed += a.price[kind] * a.speed[kind]
    return total / speed


@step
def _adjust_prices(a: _Ascent, makespan: float) -> None:
    highest = 0.0
    for kind in range(len(a.price)):
        excess = min(a.demand[kind] / (a.speed[kind] * makespan + 1e-300) - 1, 2.0)
        a.velocity[kind] = _MOMENTUM * a.velocity[kind] + (1 - _MOMENTUM) * excess
        change = a.gauge[_STRIDE] * a.velocity[kind]
        a.price[kind] *= 1 + change if change > 0 else 1 / (1 - change)
        highest = max(highest, a.price[kind])
    for kind in range(len(a.price)):
        a.price[kind] = max(a.price[kind] / highest, 1e-20)


@kernel
def _ascend(a: _Ascent, rounds: int, finest: float, patience: int) -> int:
    """Returns the rounds made. The stride halves when `patience` rounds have gained little."""
    for made in range(rounds):
        if a.gauge[_STRIDE] < finest:
            return made
        makespan = _fluid_makespan(a)
        a.gauge[_IDLE] += 1
        if makespan > a.gauge[_BEST]:
            if makespan > a.gauge[_BEST] * (1 + _WORTHWHILE * a.gauge[_STRIDE]):
                a.gauge[_IDLE] = 0
            a.gauge[_BEST] = makespan
            for kind in range(len(a.price)):
                a.best[kind] = a.price[kind]
        if a.gauge[_IDLE] >= patience:
            a.gauge[_STRIDE], a.gauge[_IDLE] = a.gauge[_STRIDE] / 2, 0
        _adjust_prices(a, makespan)
    return rounds


def cheapest_kinds(
    shop: Shop, price: Floats, makespan: Exact, width: int, noise: float, random: Words
) -> Choices:
    """Leaves out pairs that cannot end by the makespan. Up to `noise` is added to break ties."""
    shape = (shop.jobs, min(width, shop.kinds))
    choices = Choices(np.empty(shape, dtype=np.int64), np.empty(shape))
    _choose(shop.work, _longest(shop, shop.capacities(makespan)), price, noise, random, choices)
    return choices


def priced_bound(shop: Shop, price: Floats, upper: Exact) -> Exact:
    """Safe, since the prices are made whole and the sum gives up more than rounding can add."""
    whole = np.maximum(np.rint(np.ldexp(price / price.max(), _PRICE_BITS)), 1)
    costs = cheapest_kinds(shop, whole, upper, 1, 0.0, random_state(0)).cost[:, 0] * shop.job_count
    demand = Fraction(math.fsum(costs.tolist()) * (1 - 1e-15))
    return shop.level(demand, [int(value) for value in whole.tolist()])


class Prices:
    def __init__(self, shop: Shop, monitor: Monitor[Plan]) -> None:
        self.shop, self.monitor = shop, monitor
        capacities = shop.capacities(monitor.incumbent)
        work = np.ascontiguousarray(shop.work.astype(np.float32).T)
        allowed = work <= _longest(shop, capacities)[:, None].astype(np.float32)
        work[~allowed] = np.inf
        typical = (work.sum(axis=1, where=allowed) + 1) / (allowed.sum(axis=1) + 1e-9)
        self.best: Floats = np.maximum(typical.min() / typical, 1e-6)
        useful = shop.machine_count * (capacities >= 0)  # not those that start too late
        block = np.zeros(min(shop.jobs, _BLOCK), dtype=np.float32)
        self._ascent = _Ascent(
            work=work,
            copies=shop.job_count.astype(float),
            least=block,
            cheapest=block.copy(),
            speed=shop.sum_by_kind(shop.float_speed * useful) + 1e-30,
            offset=shop.sum_by_kind(shop.offset.astype(float) * useful),
            price=self.best.copy(),
            best=self.best.copy(),
            demand=np.zeros(shop.kinds),
            velocity=np.zeros(shop.kinds),
            gauge=np.array([_FIRST_STRIDE, -1.0, 0.0]),
        )

    @property
    def typical_cost(self) -> float:
        """Of a job on its cheapest kind."""
        return float(self.monitor.bound) * float(self.best @ self._ascent.speed) / self.shop.jobs

    def improve(self, finest: float, patience: int) -> Steps:
        """Goes on until the stride is down to `finest`, and then reports the bound."""
        shop, ascent = self.shop, self._ascent
        a_round = shop.work.size // 4 + 4 * shop.jobs + 20 * shop.kinds
        while made := _ascend(ascent, _SLICE // a_round + 1, finest, patience):
            yield made * a_round
        self.best = ascent.best.copy()
        self.monitor.prove(priced_bound(shop, self.best, self.monitor.incumbent))
        yield 100_000 + 2 * shop.work.size


def _longest(shop: Shop, capacities: Ints) -> Ints:
    """By kind, the most work that one job may have."""
    longest = ints(shop.kinds, -1)
    np.maximum.at(longest, shop.kind, capacities)
    return longest
