"""Several knapsacks: the pattern LP, diving in it, and branching on whether an item is packed.

Once the LP packs every item wholly or not at all, what is left is to split that set over the
knapsacks (Lalonde, Côté and Gendron).
"""

import heapq
import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from random import Random

import numpy as np

from tightbound.arrays import Flags, Ints, as_ints, ints, starts_of
from tightbound.knapsack.cargo import Cargo, Load, Stowage
from tightbound.knapsack.splitting import split
from tightbound.packing.diving import Fixed, dive
from tightbound.packing.patterns import MAX_ROWS, PatternLP
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Task
from tightbound.search.tree import INFEASIBLE, PRUNED, ROOT, SOLVED

_MAX_COPIES_A_KNAPSACK = 10_000
_FIRST_SPLIT_BUDGET = 3_000_000


class Patterns:
    """The pattern LP of a cargo, whose equal knapsacks form classes."""

    def __init__(self, cargo: Cargo, monitor: Monitor[Load], items: list[list[int]]) -> None:
        """Each list of `items` holds equal ones, and is one row of the LP."""
        self.cargo, self.monitor, self.items = cargo, monitor, items
        capacity, supply = np.unique(cargo.capacity, return_counts=True)
        first = as_ints([equal[0] for equal in items])
        demand = as_ints([cargo.count[equal].sum() for equal in items])
        self.unit = 2.0 ** round(math.log2(cargo.profit.mean()))
        self.value = cargo.profit[first] / self.unit
        weight = cargo.weight[first]
        self.lp = PatternLP(
            weight[None, :], self.value, demand, ints(len(supply)), capacity, supply
        )
        critical = min(int(np.cumsum(weight * demand).searchsorted(cargo.room)), len(first) - 1)
        self.lp.prices[:] = np.maximum(
            self.value - weight * self.value[critical] / weight[critical], 0
        )
        self.rng = Random(monitor.seed)
        self.slack = max(0.02 / self.unit, 1e-7)

    @staticmethod
    def suits(cargo: Cargo, items: int) -> bool:
        rows = items + len(set(cargo.capacity.tolist()))
        return rows <= MAX_ROWS and cargo.count.sum() <= _MAX_COPIES_A_KNAPSACK * cargo.knapsacks

    def bound(self, bonus: float = 0) -> Task[int]:
        """`bonus` is what was added to the values of items that must be packed."""
        cutoff = math.floor(self.monitor.sufficient_bound + 1) / self.unit + bonus
        bound = yield from self.lp.solve(cutoff, self.slack)
        return math.floor((Fraction(bound) - Fraction(bonus)) * Fraction(self.unit))

    def dive(self, failures: int, profit: int = 0, bonus: float = 0) -> Task[None]:
        """For a load that has this profit, and beats the incumbent."""

        def missing(worth: float) -> float:
            return (max(profit, self.monitor.incumbent + 1) - 0.01) / self.unit + bonus - worth

        fixed = yield from dive(self.lp, missing, self.rng, failures, self.slack)
        if fixed:
            self.monitor.offer(self._stowage(fixed), "pattern_lp")

    def dive_forever(self) -> Steps:
        self.monitor.prove(max((yield from self.bound()), self.monitor.incumbent))
        while True:
            yield from self.dive(30)

    def _stowage(self, fixed: Fixed) -> Stowage:
        knapsacks = np.argsort(self.cargo.capacity, kind="stable").tolist()
        next_of_class = starts_of(self.lp.supply).tolist()
        spare = [equal[:] for equal in self.items]
        slots = []
        for pattern, times in fixed:
            first = next_of_class[pattern.bin_class]
            next_of_class[pattern.bin_class] += times
            for knapsack in knapsacks[first : first + times]:
                for row, copies in zip(
                    pattern.items.tolist(), pattern.copies.tolist(), strict=True
                ):
                    if self.cargo.counted:
                        slots.append((knapsack, spare[row][0], copies))
                    else:
                        slots += [(knapsack, spare[row].pop(), 1) for _ in range(copies)]
        return Stowage(*as_ints(as_ints(slots).T))


@dataclass(order=True)
class _Node:
    priority: tuple[int, int]  # the highest bound first, then the deepest
    bound: int = field(compare=False)
    packed: Flags = field(compare=False)
    barred: Flags = field(compare=False)
    in_tree: int = field(compare=False)
    attempts: int = field(default=0, compare=False)


class BranchAndPrice:
    """The cargo must not be counted."""

    def __init__(self, cargo: Cargo, monitor: Monitor[Load]) -> None:
        self.cargo, self.monitor = cargo, monitor
        self.patterns = Patterns(cargo, monitor, [[item] for item in range(cargo.items)])
        self.bonus = 2.0 ** math.ceil(math.log2(4 * self.patterns.value.max()))
        nothing = np.zeros(cargo.items, bool)
        self.open = [_Node((0, 0), int(monitor.bound), nothing, nothing, ROOT)]
        self.waiting: list[_Node] = []  # their sets have been too hard to split so far
        self.closed_bound = 0  # of nodes given up since they could not beat the gap

    def run(self) -> Steps:
        monitor, turn = self.monitor, 0
        while self.open or self.waiting:
            turn += 1
            if self.waiting and (not self.open or turn % 8 == 0):
                self.waiting.sort(key=lambda node: (-node.attempts, node.bound))
                node = self.waiting.pop()
            else:
                node = heapq.heappop(self.open)
            yield from self._explore(node, dives=turn & (turn - 1) == 0 or turn % 32 == 0)
            bounds = [node.bound for node in self.open[:1] + self.waiting]
            monitor.prove(max(monitor.incumbent, self.closed_bound, *bounds))
            yield 50_000

    def _is_closed(self, node: _Node) -> bool:
        if node.bound > self.monitor.sufficient_bound:
            return False
        self.closed_bound = max(self.closed_bound, node.bound)
        self.monitor.tree.close(node.in_tree, PRUNED)
        return True

    def _explore(self, node: _Node, dives: bool) -> Task[None]:
        monitor, patterns, lp = self.monitor, self.patterns, self.patterns.lp
        if self._is_closed(node):
            return
        lp.value[:], lp.demand[:] = patterns.value + self.bonus * node.packed, ~node.barred
        bonus = self.bonus * int(node.packed.sum())
        node.bound = min(node.bound, (yield from patterns.bound(bonus)))
        monitor.count_nodes(node.in_tree != ROOT and not node.attempts)
        monitor.tree.update(node.in_tree, bound=max(node.bound, 0))
        if node.in_tree == ROOT:
            monitor.prove(max(node.bound, monitor.incumbent))
        if self._is_closed(node):
            return
        share = np.where(node.packed, 1, np.clip(lp.packed(), 0, 1))
        doubt = np.minimum(share, 1 - share)
        if doubt.max() > 1e-3:
            if dives:
                yield from patterns.dive(2, bonus=bonus)
            self._branch(node, int((doubt * self.cargo.weight).argmax()))
            return
        yield from patterns.dive(3 << min(node.attempts, 6), node.bound, bonus)
        if not self._is_closed(node):
            yield from self._split(node, share > 0.5)

    def _split(self, node: _Node, chosen: Flags) -> Task[None]:
        budget = _FIRST_SPLIT_BUDGET * 2.0 ** min(node.attempts, 40)
        fits, assignment = yield from split(
            self.cargo, self.monitor, np.flatnonzero(chosen), budget
        )
        self.monitor.offer(assignment, "exact_search")
        free = ~(node.packed | node.barred)
        if self._is_closed(node):
            return
        if fits is None:
            node.attempts += 1
            self.waiting.append(node)
        elif not (free.any() if fits else (free & chosen).any()):
            self.monitor.tree.close(node.in_tree, SOLVED if fits else INFEASIBLE)
        else:
            culprits = free & (chosen != fits)
            self._branch(node, int((self.cargo.weight * (free + 1.0 * culprits)).argmax()))

    def _branch(self, node: _Node, item: int) -> None:
        """Some best load has, with each item, all that are no heavier and earn no less."""
        weight, profit, tree = self.cargo.weight, self.cargo.profit, self.monitor.tree
        position: Ints = np.arange(len(weight))
        better = (weight <= weight[item]) & (profit >= profit[item]) & (position <= item)
        worse = (weight >= weight[item]) & (profit <= profit[item]) & (position >= item)
        depth = node.priority[1] - 1
        for verb, packed, barred in (
            ("pack", node.packed | better, node.barred),
            ("leave out", node.packed, node.barred | worse),
        ):
            in_tree = tree.add(node.in_tree, partial(self._describe, verb, item), node.bound)
            heapq.heappush(
                self.open, _Node((-node.bound, depth), node.bound, packed, barred, in_tree)
            )

    def _describe(self, verb: str, item: int) -> str:
        return f"{verb} {self.monitor.tree.name('item', item)}"
