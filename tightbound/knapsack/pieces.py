"""One knapsack's counted items as pieces of 1, 2, 4, ... copies, each taken whole or not at all."""

import numpy as np

from tightbound.arrays import Ints, as_ints, ints
from tightbound.knapsack.cargo import Cargo, Stowage


class Pieces:
    """In the cargo's order. The greedy load has those before `critical`, and leaves `room`."""

    def __init__(self, cargo: Cargo) -> None:
        before = np.cumsum(cargo.weight * cargo.count) - cargo.weight * cargo.count
        self.greedy = np.clip((cargo.room - before) // cargo.weight, 0, cargo.count)
        self.room = cargo.room - int(cargo.weight @ self.greedy)
        self.greedy_profit = int(cargo.profit @ self.greedy)
        if cargo.counted:
            removable, addable = _movable_copies(cargo, self.greedy, self.room)
            inside = [(j, n) for j, most in enumerate(removable) for n in _powers(most)[::-1]]
            outside = [(j, n) for j, most in enumerate(addable) for n in _powers(most)]
            self.item, self.copies = as_ints(as_ints(inside + outside).reshape(-1, 2).T)
            self.critical = len(inside)
        else:
            self.item, self.copies = np.arange(cargo.items), cargo.count
            self.critical = int(self.greedy.sum())
        self.weight = cargo.weight[self.item] * self.copies
        self.profit = cargo.profit[self.item] * self.copies

    def load(self, flips: list[int]) -> Stowage:
        copies, pieces = self.greedy.copy(), as_ints(flips)
        signs = np.where(pieces < self.critical, -1, 1)
        np.add.at(copies, self.item[pieces], signs * self.copies[pieces])
        items = np.flatnonzero(copies)
        return Stowage(ints(len(items)), items, copies[items])


def _powers(total: int) -> list[int]:
    powers = [1 << bit for bit in range((total + 1).bit_length() - 1)]
    return powers + [total - sum(powers)] * (total > sum(powers))


def _movable_copies(cargo: Cargo, greedy: Ints, room: int) -> tuple[list[int], list[int]]:
    """How many copies of each item some optimal load removes from the greedy one, or adds.

    Among twice the largest weight in changes, some removals and additions weigh the same, and
    undoing those loses nothing. And changes may not cost more, at the critical item's efficiency,
    than filling the room could gain. The critical item only ever balances the others.
    """
    weight, profit = cargo.weight.tolist(), cargo.profit.tolist()
    critical = int((greedy < cargo.count).argmax())
    w, p, most = weight[critical], profit[critical], 2 * max(weight)
    regrets = [abs(p * a - w * b) for a, b in zip(weight, profit, strict=True)]
    limits = [min(most, room * p // regret) if regret else most for regret in regrets]
    limits[critical] = 0
    moved = np.minimum(limits, cargo.count) @ cargo.weight
    limits[critical] = min(most, int(moved) // w + 1)
    return np.minimum(limits, greedy).tolist(), np.minimum(limits, cargo.count - greedy).tolist()
