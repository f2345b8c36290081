"""A bound for one knapsack from how many items a better load can have, or must have.

Dantzig's bound is weak when profits follow weights closely. Adding the count as a constraint, and
relaxing that with a multiplier, often closes the gap (Martello and Toth, Upper bounds and
algorithms for hard 0-1 knapsack problems).
"""

from fractions import Fraction

import numpy as np

from tightbound.arrays import Floats
from tightbound.knapsack.cargo import Cargo, Load
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps

_ROUNDS = 25


def cardinality_bound(cargo: Cargo, monitor: Monitor[Load]) -> Steps:
    """The cargo must not be counted."""
    weight, profit = cargo.weight.astype(float), cargo.profit.astype(float)
    greedy = int(np.cumsum(cargo.weight).searchsorted(cargo.room, side="right"))
    most = int(np.cumsum(np.sort(cargo.weight)).searchsorted(cargo.room, side="right"))
    beaten = int(monitor.incumbent)
    least = int(np.cumsum(np.sort(cargo.profit)[::-1]).searchsorted(beaten, side="right")) + 1
    if least > most:
        monitor.prove(beaten)
    if least > most or least <= greedy < most:
        return
    count, sign = (most, 1) if most == greedy else (least, -1)

    def relaxed(toll: float) -> tuple[float, float]:
        """The bound if each item pays the toll, and its slope in the toll's size."""
        bound, items = _dual_bound(weight, profit - sign * toll, cargo.room)
        size = bound + toll * cargo.items
        return bound + sign * toll * count + 1e-13 * size, sign * (count - items)

    # The bound is convex and piecewise linear in the toll: go to where two tangents meet.
    low, high = 0.0, float(profit.max()) * (1 if sign > 0 else 1000)
    (at_low, slope_low), (at_high, slope_high) = relaxed(low), relaxed(high)
    for _ in range(_ROUNDS):
        if not slope_low < 0 < slope_high:
            return
        toll = (at_high - at_low + slope_low * low - slope_high * high) / (slope_low - slope_high)
        if not low < toll < high:
            return
        bound, slope = relaxed(toll)
        monitor.prove(max(Fraction(bound), beaten))
        if bound - (at_low + slope_low * (toll - low)) < 0.01:
            return
        if slope < 0:
            low, at_low, slope_low = toll, bound, slope
        else:
            high, at_high, slope_high = toll, bound, slope
        yield 40_000 + 20 * cargo.items


def _dual_bound(weight: Floats, profit: Floats, room: int) -> tuple[float, float]:
    """Dantzig's bound and its number of items. In this dual form it holds for any `rate`."""
    order = np.argsort(-profit / weight)
    filled = np.cumsum(weight[order])
    critical = int(filled.searchsorted(room, side="right"))
    if critical == len(order) or profit[order[critical]] <= 0:
        return float(profit[profit > 0].sum()), float((profit > 0).sum())
    item = order[critical]
    rate = profit[item] / weight[item]
    share = 1 - (filled[critical] - room) / weight[item]
    return rate * room + float(np.maximum(profit - rate * weight, 0).sum()), critical + share
