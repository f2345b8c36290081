"""From a knapsack problem as sent to a `Cargo`, and back.

Items that fit nowhere or earn nothing are dropped, weightless ones are packed at once, and small
counts are written out. If the grid cannot be exact, weights are rounded down and profits up; what
is then too heavy for a knapsack is taken out again on the way back.
"""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tightbound.arrays import Ints, as_ints, sums_by
from tightbound.errors import quoted
from tightbound.knapsack.cargo import Cargo, Load, Stowage
from tightbound.numbers import decimals, plain, quotient, typed
from tightbound.problems.base import Feature, Solution
from tightbound.problems.knapsack import KnapsackColumns
from tightbound.search.grid import fitted
from tightbound.search.instance import Presolved

Slots = list[tuple[int, int]]  # (item, copies)


def presolve(problem: KnapsackColumns) -> "PresolvedCargo":
    fits = problem.weights <= problem.capacities.max()
    items = np.flatnonzero(fits & (problem.profits > 0) & (problem.counts > 0))
    weights, counts = problem.weights[items], problem.counts[items]
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        most = np.floor(problem.capacities.sum() / weights * (1 + 1e-9))
    counts = as_ints(np.fmin(counts, most))
    weight = fitted(weights, counts)
    profit = fitted(problem.profits[items], counts, up=True)
    total = int(weight.whole @ counts)
    sizes, size_of = np.unique(problem.capacities, return_inverse=True)
    capacity = as_ints([min(typed(size) // weight.unit, total) for size in sizes.tolist()])[size_of]

    free = weight.whole == 0
    base = int(profit.whole[free] @ counts[free]) * profit.unit
    kept = np.flatnonzero(~free)
    if Feature.HUGE_COUNTS in problem.features():
        count = counts[kept]
    else:
        kept = np.repeat(kept, counts[kept])
        count = np.ones_like(kept)
    cargo, order = Cargo.sorted(capacity, weight.whole[kept], profit.whole[kept], count)
    return PresolvedCargo(
        instance=cargo,
        unit=profit.unit,
        base=base,
        exact=weight.exact and profit.exact,
        problem=problem,
        origin=items[kept[order]],
        weightless=list(zip(items[free].tolist(), counts[free].tolist(), strict=True)),
        weight_unit=weight.unit,
    )


@dataclass
class PresolvedCargo(Presolved[Load]):
    instance: Cargo
    problem: KnapsackColumns
    origin: Ints  # by item of the cargo: the problem's item
    weightless: Slots
    weight_unit: Fraction

    def decode(self, answer: Load) -> dict[str, Any]:
        problem, names = self.problem, self.problem.item_ids
        contents = self._contents(self.instance.stowage(answer))
        packed = as_ints([item for slots in contents for item, _ in slots])
        whole_weights, scale = decimals(problem.weights[packed])
        weight_of = dict(zip(packed.tolist(), whole_weights.tolist(), strict=True))
        rows, left = [], problem.counts.tolist()
        for knapsack, slots in enumerate(contents):
            if not self.exact:
                capacity = math.floor(typed(problem.capacities[knapsack]) * scale)
                slots = self._lighten(slots, weight_of, capacity)
            for item, copies in slots:
                left[item] -= copies
            rows.append(
                {
                    "knapsack": problem.knapsack_ids[knapsack],
                    "weight": quotient(sum(weight_of[item] * n for item, n in slots), scale),
                    "items": [{"item": names[item], "count": n} for item, n in slots],
                }
            )
        left_out = [{"item": names[item], "count": n} for item, n in enumerate(left) if n]
        return {"knapsacks": rows, "left_out": left_out}

    def encode(self, solution: Solution) -> Load:
        problem, cargo = self.problem, self.instance
        copies_of: dict[int, list[int]] = {}
        for item, origin in enumerate(self.origin.tolist()):
            copies_of.setdefault(origin, []).append(item)
        slots = []
        for row in solution["knapsacks"]:
            knapsack = problem.knapsack_positions[row["knapsack"]]
            for slot in row["items"]:
                items = copies_of.get(problem.item_positions[slot["item"]])
                count = slot.get("count", 1)
                if items and cargo.counted:
                    slots.append((knapsack, items[0], count))
                elif items:
                    slots += [(knapsack, items.pop(), 1) for _ in range(count)]
        return Stowage(*as_ints(as_ints(slots).reshape(-1, 3).T))

    def describe(self, what: str, index: int) -> str:
        """Knows "item", "knapsack" and "weight", which is an amount and no index."""
        if what == "weight":
            return f"{plain(index * self.weight_unit):.15g}"
        if what == "knapsack":
            return f"knapsack {quoted(self.problem.knapsack_ids[index])}"
        return f"item {quoted(self.problem.item_ids[self.origin[index]])}"

    def _contents(self, stowage: Stowage) -> list[Slots]:
        """By knapsack, in the problem's own items and their order."""
        width = max(len(self.problem.item_ids), 1)
        keys, key_of = np.unique(
            stowage.knapsack * width + self.origin[stowage.item], return_inverse=True
        )
        copies = sums_by(key_of, stowage.copies, len(keys))
        contents: list[Slots] = [[] for _ in self.problem.knapsack_ids]
        for key, count in zip(keys.tolist(), copies.tolist(), strict=True):
            if count:
                contents[key // width].append((key % width, count))
        if self.weightless:
            room = self.instance.capacity - self.instance.loads(stowage)
            roomiest = np.lexsort((self.problem.capacities, room))[-1]
            contents[roomiest] = sorted(contents[roomiest] + self.weightless)
        return contents

    def _lighten(self, slots: Slots, weight_of: dict[int, int], capacity: int) -> Slots:
        """Takes out what costs least until the true weights fit."""
        held, profits = Counter(dict(slots)), self.problem.profits
        while (excess := sum(weight_of[item] * n for item, n in held.items()) - capacity) > 0:
            needed = {item: -(-excess // weight_of[item]) for item in held if weight_of[item]}
            enough = [item for item, copies in needed.items() if copies <= held[item]]
            if enough:
                item = min(enough, key=lambda item: needed[item] * typed(profits.item(item)))
            else:
                item = max(needed, key=lambda item: weight_of[item] * held[item])
            held -= Counter({item: needed[item]})
        return list(held.items())
