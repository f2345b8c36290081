"""Prices for the number of jobs on a machine, beside those for their work.

A machine takes no more jobs than its shortest ones would fill. Where all jobs take about equally
long on a machine, that leaves much of its capacity unused, which the assignment LP does not see.
With tolls z ≥ 0 for these places, a schedule that ends by T has

    Σ_j min_k (y_k·work_jk + z_k) ≤ Σ_k (y_k·capacity_k(T) + z_k·places_k(T)).
"""

from typing import NamedTuple

import numpy as np

from tightbound.arrays import FloatMatrix, Floats
from tightbound.machines.unrelated.ascent import PLACES, WORK, ascend, new_ascent
from tightbound.machines.unrelated.prices import Prices
from tightbound.numbers import Exact
from tightbound.search.portfolio import Steps, Task

_MAX_MATRIX = 3_000_000  # jobs × machines
_SAFETY = 1 + 1e-9  # far above the rounding in sums of that many positive terms
# Relative to a job's cost. The ascent finds the tolls' ratios well, but their common level slowly.
_FIRST_TOLLS = (100, 2, 0.1)
_WORTH_ANOTHER_ROUND = 0.02  # of the gap


class Tariff(NamedTuple):
    """By kind, with no less than what all capacity and places at some makespan are worth."""

    price: Floats
    toll: Floats
    on_offer: float


class Tolls:
    def __init__(self, prices: Prices) -> None:
        self.prices, self.shop, self.monitor = prices, prices.shop, prices.monitor
        self._rates: FloatMatrix | None = None  # once they have beaten the plain prices
        self._shortest = np.zeros((0, self.shop.machines))  # running totals, by machine

    def tariff(self, makespan: Exact) -> Tariff:
        rates = self._rates
        if rates is None:
            rates = np.array([self.prices.best, np.zeros(self.shop.kinds)])
        return Tariff(rates[WORK], rates[PLACES], self._on_offer(rates, makespan))

    def raise_bound(self) -> Steps:
        shop, monitor = self.shop, self.monitor
        if shop.jobs * shop.machines > _MAX_MATRIX:
            return
        totals = np.cumsum(np.sort(shop.work, axis=0), axis=0, dtype=float)[:, shop.kind]
        self._shortest = totals[
            (totals <= shop.capacities(monitor.incumbent) * _SAFETY).any(axis=1)
        ]
        for toll in _FIRST_TOLLS:
            first = np.array(
                [self.prices.best, np.full(shop.kinds, toll * self.prices.typical_cost)]
            )
            while (yield from self._try(first)):
                pass

    def _try(self, first: FloatMatrix) -> Task[bool]:
        """Seeks rates that refute the present bound. Returns whether that was worth repeating."""
        monitor, before = self.monitor, self.monitor.bound
        ascent = new_ascent(self.prices.work, self._supply(before), 0 * first, first, 0.1)
        yield from ascend(ascent, 3e-4, 12)
        bound = self.bound(ascent.best)
        if bound > monitor.bound:
            self._rates = ascent.best
            monitor.prove(bound)
        yield 200_000 + 10 * self.shop.work.size
        return bound - before > _WORTH_ANOTHER_ROUND * (monitor.incumbent - before)

    def bound(self, rates: FloatMatrix) -> Exact:
        shop, monitor = self.shop, self.monitor
        upper = monitor.incumbent
        cost = shop.work * rates[WORK] + rates[PLACES]
        demand = np.where(shop.work <= shop.longest_by_kind(upper), cost, np.inf).min(axis=1).sum()
        return shop.least(
            monitor.bound, upper, lambda guess: self._on_offer(rates, guess) >= demand
        )

    def _on_offer(self, rates: FloatMatrix, makespan: Exact) -> float:
        return float((rates * self._supply(makespan)).sum()) * _SAFETY

    def _supply(self, makespan: Exact) -> FloatMatrix:
        """For a makespan up to the incumbent's."""
        capacities = self.shop.capacities(makespan)
        places = (self._shortest <= capacities * _SAFETY).sum(axis=0, dtype=float)
        amounts = (np.maximum(capacities, 0).astype(float), places)
        return np.array([self.shop.sum_by_kind(amount) for amount in amounts])
