"""The pattern LP of Gilmore and Gomory: pack the most value, with bins filled by whole patterns.

Rows say that an item is packed at most `demand` times and a class of bins used at most `supply`
times. Columns are patterns, and are found as they are needed by solving a knapsack problem.

For any prices u ≥ 0 of the items, no packing is worth more than

    Σ u·demand + Σ supply · (the best pattern of the class under `value − u`).

That is the only bound used, so it does not depend on the accuracy of the simplex.
"""

import math
from typing import NamedTuple

import numpy as np

from tightbound.arrays import Floats, IntMatrix, Ints, as_ints, ints
from tightbound.packing import simplex
from tightbound.packing.best_subset import (
    Candidates,
    clear,
    extend_table,
    fractional_bound,
    new_candidates,
    restore_order,
    search_subsets,
)
from tightbound.packing.simplex import COLUMNS, EFFORT, TOLERANCE, Program
from tightbound.search.jit import kernel, step
from tightbound.search.portfolio import Task

MAX_ROWS = 800
_MAX_CELLS = 6_000_000  # of the pricing table; beyond it, a search prices instead
_SEARCH_MOVES = 30_000
_SLICE = 3_000_000
_SAFETY = 1e-11  # relative; far above the rounding in sums of MAX_ROWS positive terms
_OUT_OF_USE = -1.0
_SMOOTHING = 0.8
_BOUND, _SCALE = range(2)
_RUNNING, _ENDED, _LOST = range(3)


class Pattern(NamedTuple):
    bin_class: int
    items: Ints
    copies: Ints


class _Problem(NamedTuple):
    size: IntMatrix  # by kind and item; positive
    value: Floats
    demand: Ints
    kind: Ints  # by class
    capacity: Ints
    supply: Ints


class _Pricing(NamedTuple):
    price: Floats
    centre: Floats  # the prices of the best bound so far, towards which new ones are drawn
    gauge: Floats  # that bound, and the factor by which the program's limits are scaled down
    table: Floats
    piece_item: Ints
    piece_copies: Ints
    pattern: Ints  # copies by item
    order: Ints
    keys: Floats
    candidates: Candidates
    scratch: Ints


@step
def _add_column(p: Program, q: _Problem, w: _Pricing, bin_class: int) -> bool:
    """Stores `w.pattern`, and clears it. It stays only if it would gain."""
    column, items = p.tally[COLUMNS], len(q.value)
    entry, cost = p.start[column], 0.0
    for item in range(items):
        if w.pattern[item]:
            p.row[entry], p.amount[entry] = item, w.pattern[item]
            cost += w.pattern[item] * q.value[item]
            entry += 1
            w.pattern[item] = 0
    p.row[entry], p.amount[entry] = items + bin_class, 1.0
    p.start[column + 1], p.cost[column] = entry + 1, cost
    gains = simplex.reduced_cost(p, column) > TOLERANCE
    p.tally[COLUMNS] += gains
    return gains


@step
def _split_into_pieces(q: _Problem, w: _Pricing, kind: int, room: int) -> int:
    """Each profitable item as pieces of 1, 2, 4, ... copies, so that each is taken once or not."""
    pieces = 0
    for item in range(len(q.value)):
        left, copies = min(q.demand[item], room // q.size[kind, item]), 1
        while left > 0 and q.value[item] > w.price[item]:
            w.piece_item[pieces], w.piece_copies[pieces] = item, min(copies, left)
            pieces, left, copies = pieces + 1, left - copies, 2 * copies
    return pieces


@step
def _price_by_table(
    p: Program, q: _Problem, w: _Pricing, kind: int, width: int, pieces: int
) -> float:
    """One table serves every class of the kind. Returns their part of the bound."""
    table, bound = w.table, 0.0
    clear(table[:width])
    for piece in range(pieces):
        item, copies, at = w.piece_item[piece], w.piece_copies[piece], piece * width
        gain, after = copies * (q.value[item] - w.price[item]), table[at + width : at + 2 * width]
        extend_table(table[at : at + width], after, copies * q.size[kind, item], gain)
    p.tally[EFFORT] += pieces * (20 + width // 3)
    for bin_class in range(len(q.kind)):
        room = q.capacity[bin_class]
        if q.kind[bin_class] == kind and q.supply[bin_class] > 0 and room > 0:
            bound += q.supply[bin_class] * table[pieces * width + room]
            for piece in range(pieces - 1, -1, -1):
                if table[(piece + 1) * width + room] != table[piece * width + room]:
                    w.pattern[w.piece_item[piece]] += w.piece_copies[piece]
                    room -= w.piece_copies[piece] * q.size[kind, w.piece_item[piece]]
            _add_column(p, q, w, bin_class)
            p.tally[EFFORT] += 6 * pieces + len(q.value)
    return bound


@step
def _price_by_search(p: Program, q: _Problem, w: _Pricing, bin_class: int) -> float:
    c, size, room = w.candidates, q.size[q.kind[bin_class]], q.capacity[bin_class]
    for at in range(len(w.order)):
        item = w.order[at]
        usable = q.demand[item] > 0 and size[item] <= room
        w.keys[at] = (q.value[item] - w.price[item]) / size[item] if usable else 0.0
    restore_order(w.keys, w.order, 0, len(w.order))
    items = 0
    while items < len(w.order) and w.keys[items] > 0:
        item = w.order[items]
        c.value[items], c.weight[items] = q.value[item] - w.price[item], size[item]
        c.most[items] = q.demand[item]
        items += 1
    c.effort[0] = 0
    best, proven = search_subsets(c, items, room, _SEARCH_MOVES)
    for at in range(items):
        w.pattern[w.order[at]] = c.taken[at]
    _add_column(p, q, w, bin_class)
    p.tally[EFFORT] += c.effort[0] + 20 * len(w.order)
    return q.supply[bin_class] * (best if proven else fractional_bound(c, items, room))


@step
def _price_kind(p: Program, q: _Problem, w: _Pricing, kind: int) -> float:
    room, bound = 0, 0.0
    for bin_class in range(len(q.kind)):
        if q.kind[bin_class] == kind and q.supply[bin_class] > 0:
            room = max(room, q.capacity[bin_class])
    pieces = _split_into_pieces(q, w, kind, room)
    if room < len(w.table) // (pieces + 1):
        return _price_by_table(p, q, w, kind, room + 1, pieces)
    for bin_class in range(len(q.kind)):
        if q.kind[bin_class] == kind and q.supply[bin_class] > 0:
            bound += _price_by_search(p, q, w, bin_class)
    return bound


@step
def _price(p: Program, q: _Problem, w: _Pricing, smoothing: float) -> None:
    """Adds the best pattern of each class, under duals smoothed as Wentges proposes."""
    bound = 0.0
    for item in range(len(q.value)):
        w.price[item] = smoothing * w.centre[item] + (1 - smoothing) * max(p.dual[item], 0.0)
        bound += w.price[item] * q.demand[item]
    for kind in range(len(q.size)):
        bound += _price_kind(p, q, w, kind)
    if bound < w.gauge[_BOUND]:
        w.gauge[_BOUND] = bound
        for item in range(len(q.value)):
            w.centre[item] = w.price[item]


@kernel
def _optimise(
    p: Program, q: _Problem, w: _Pricing, cutoff: float, slack: float, effort: int
) -> int:
    """Ends when the bound is below the cutoff, or within `slack` of the program's value."""
    while p.tally[EFFORT] < effort:
        if (
            w.gauge[_BOUND] < cutoff
            or w.gauge[_BOUND] - w.gauge[_SCALE] * simplex.objective(p) < slack
        ):
            return _ENDED
        column = simplex.best_column(p) if w.gauge[_BOUND] < np.inf else -1
        if column >= 0:
            if not simplex.enter(p, column):
                return _LOST
            continue
        if p.tally[COLUMNS] + len(q.kind) > len(p.cost):
            simplex.drop_columns(p, w.scratch)
        if w.gauge[_BOUND] == np.inf:  # the last prices often settle the matter at once
            _price(p, q, w, 1.0)
            continue
        columns = p.tally[COLUMNS]
        _price(p, q, w, _SMOOTHING)
        for smoothing in (_SMOOTHING / 2, 0.0):
            if p.tally[COLUMNS] == columns:
                _price(p, q, w, smoothing)
        if p.tally[COLUMNS] == columns:
            return _ENDED
    return _RUNNING


@kernel
def _revalue(p: Program, q: _Problem) -> None:
    """Gives each pattern its present value, or takes it out of use if it no longer fits."""
    for column in range(len(p.dual), p.tally[COLUMNS]):
        last = p.start[column + 1] - 1
        bin_class = p.row[last] - len(q.value)
        room, cost, available = q.capacity[bin_class], 0.0, q.supply[bin_class] > 0
        for entry in range(p.start[column], last):
            item, copies = p.row[entry], int(p.amount[entry])
            room -= copies * q.size[q.kind[bin_class], item]
            cost += copies * q.value[item]
            available &= copies <= q.demand[item]
        p.cost[column] = cost if available and room >= 0 else _OUT_OF_USE
    p.tally[EFFORT] += 3 * p.start[p.tally[COLUMNS]]


class PatternLP:
    """Change `value`, `demand`, `capacity` and `supply` in place between calls of `solve`.

    Values should be about 1, and each call starts from where the last one ended.
    """

    def __init__(
        self, size: IntMatrix, value: Floats, demand: Ints, kind: Ints, capacity: Ints, supply: Ints
    ) -> None:
        self.size, self.value, self.demand = as_ints(size), value.copy(), demand.copy()
        self.kind, self.capacity, self.supply = kind, capacity.copy(), supply.copy()
        self._problem = _Problem(
            size=self.size,
            value=self.value,
            demand=self.demand,
            kind=kind,
            capacity=self.capacity,
            supply=self.supply,
        )
        items, rows = len(value), len(value) + len(kind)
        columns = 4 * rows + 100
        self._program = simplex.new_program(rows, columns, columns * (items + 1))
        pieces = int(np.ceil(np.log2(demand + 1.0)).sum()) + items
        self._pricing = _Pricing(
            price=np.zeros(items),
            centre=np.zeros(items),
            gauge=np.zeros(2),
            table=np.empty(_MAX_CELLS),
            piece_item=ints(pieces),
            piece_copies=ints(pieces),
            pattern=ints(items),
            order=np.arange(items),
            keys=np.zeros(items),
            candidates=new_candidates(items),
            scratch=ints(rows + columns),
        )
        self._scale = 1.0
        self.prices = self._pricing.centre
        # Unequal limits keep the simplex from stalling on ties.
        self._jitter = 1e-6 * (1 + np.arange(rows) * 0.6180339887 % 1)

    def solve(self, cutoff: float = -math.inf, slack: float = 1e-6) -> Task[float]:
        """Returns a safe bound on the value that can be packed; early if it is below the cutoff."""
        program, pricing = self._program, self._pricing
        limits = np.concatenate((self.demand, self.supply))
        # The simplex's tolerances are absolute, so it sees large counts scaled down.
        self._scale = max(limits.max() / 100, 1.0)
        program.limit[:] = limits / self._scale + self._jitter
        # The jitter adds to the program's value, so that it can pass the bound.
        slack -= 2 * float(self._jitter.sum() * self._scale * self.value.max())
        pricing.gauge[:] = math.inf, self._scale
        _revalue(program, self._problem)
        simplex.refresh(program, 10 * float(self.value.max()) + 10, False)
        for _ in range(200 + len(program.dual) ** 2 // 50):  # a simplex may cycle
            state = _optimise(
                program, self._problem, pricing, cutoff * (1 - 2 * _SAFETY), slack, _SLICE
            )
            effort, program.tally[EFFORT] = program.tally[EFFORT], 0
            yield effort + 30_000
            if state == _ENDED:
                break
            if state == _LOST:  # rounding has spoilt the inverse
                simplex.refresh(program, 0.0, True)
        return pricing.gauge.item(_BOUND) * (1 + _SAFETY)

    def solution(self) -> list[tuple[float, Pattern]]:
        """The patterns in use and how often, the most used first."""
        p = self._program
        used = (
            (p.basis >= len(p.dual))
            & (p.level > max(1e-3 / self._scale, 1e-4))
            & (p.cost[p.basis] >= 0)
        )
        positions = np.flatnonzero(used)
        positions = positions[np.argsort(-p.level[positions], kind="stable")]
        return [
            (p.level.item(at) * self._scale, self._pattern(p.basis.item(at))) for at in positions
        ]

    def packed(self) -> Floats:
        """How much of each item the solution packs."""
        p = self._program
        packed = self.demand.astype(float)
        slacks = (p.basis >= 0) & (p.basis < len(packed))
        packed[p.basis[slacks]] -= p.level[slacks] * self._scale
        return packed

    def use(self, pattern: Pattern, times: int) -> None:
        """Takes items and bins away; a negative number gives them back."""
        self.demand[pattern.items] -= times * pattern.copies
        self.supply[pattern.bin_class] -= times

    def most_times(self, pattern: Pattern) -> int:
        return int(
            (self.demand[pattern.items] // pattern.copies).min(
                initial=self.supply[pattern.bin_class]
            )
        )

    def _pattern(self, column: int) -> Pattern:
        p = self._program
        first, last = p.start.item(column), p.start.item(column + 1) - 1
        copies = p.amount[first:last].astype(np.int64)
        return Pattern(p.row.item(last) - len(self.value), p.row[first:last].copy(), copies)
