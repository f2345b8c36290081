"""A small revised simplex for packing programs: maximise c·x with A x ≤ b, for A ≥ 0 and b ≥ 0.

Column generation solves thousands of nearly equal programs of a few hundred rows. A dense inverse
does that in microseconds a pivot, where each call of HiGHS costs hundreds. Nothing here needs to
be exact: bounds come from the duals by Lagrange's argument, which holds for any duals.
"""

from typing import NamedTuple

import numpy as np

from tightbound.arrays import FloatMatrix, Floats, Ints, ints
from tightbound.search.jit import kernel, step

COLUMNS, PIVOTS, EFFORT = range(3)
TOLERANCE = 1e-9
_PIVOT_TOLERANCE = 1e-7
_PIVOTS_BEFORE_RESTART = 200_000  # rounding errors add up in the inverse


class Program(NamedTuple):
    """Column r < rows is row r's slack. A column with a negative cost is out of use."""

    start: Ints  # by column, into `row` and `amount`
    row: Ints
    amount: Floats
    cost: Floats
    limit: Floats  # b
    basis: Ints  # by position: a column, or -1 for an artificial one
    level: Floats  # by position
    inverse: FloatMatrix  # transposed: by row of the program, then by position
    dual: Floats
    direction: Floats  # the entering column, in terms of the basis
    tally: Ints


def new_program(rows: int, columns: int, entries: int) -> Program:
    program = Program(
        start=ints(rows + columns + 1),
        row=ints(rows + entries),
        amount=np.zeros(rows + entries),
        cost=np.zeros(rows + columns),
        limit=np.zeros(rows),
        basis=ints(rows),
        level=np.zeros(rows),
        inverse=np.zeros((rows, rows)),
        dual=np.zeros(rows),
        direction=np.zeros(rows),
        tally=ints(3),
    )
    program.start[: rows + 1] = np.arange(rows + 1)
    program.row[:rows] = program.basis[:] = np.arange(rows)
    program.amount[:rows] = 1
    program.tally[COLUMNS] = rows
    np.fill_diagonal(program.inverse, 1)
    return program


@step
def _add_multiple(target: Floats, source: Floats, factor: float) -> None:
    for at in range(len(target)):
        target[at] += factor * source[at]


@step
def _fill(target: Floats, value: float) -> None:
    for at in range(len(target)):
        target[at] = value


@step
def reduced_cost(p: Program, column: int) -> float:
    cost = p.cost[column]
    for entry in range(p.start[column], p.start[column + 1]):
        cost -= p.dual[np.uint64(p.row[np.uint64(entry)])] * p.amount[np.uint64(entry)]
    return cost


@step
def _exchange(p: Program, position: int, column: int, gain: float) -> None:
    """Puts the column whose direction and reduced cost are given into the basis."""
    pivot = p.direction[position]
    rise = p.level[position] / pivot
    _add_multiple(p.level, p.direction, -rise)
    p.level[position], p.basis[position] = rise, column
    for row in range(len(p.dual)):
        factor = p.inverse[row, position] / pivot
        if abs(factor) > 1e-13:
            _add_multiple(p.inverse[row], p.direction, -factor)
            p.inverse[row, position] = factor
            p.dual[row] += gain * factor
            p.tally[EFFORT] += 5 + len(p.dual) // 6
    p.tally[PIVOTS] += 1


@step
def enter(p: Program, column: int) -> bool:
    """One pivot, on a column that would gain. Of rows that tie, the largest pivot is safest."""
    _fill(p.direction, 0.0)
    for entry in range(p.start[column], p.start[column + 1]):
        _add_multiple(p.direction, p.inverse[p.row[entry]], p.amount[entry])
    longest, leaving, pivot = np.inf, -1, _PIVOT_TOLERANCE
    for position in range(len(p.level)):
        if p.direction[position] > _PIVOT_TOLERANCE:
            longest = min(longest, (max(p.level[position], 0) + TOLERANCE) / p.direction[position])
    for position in range(len(p.level)):
        if p.direction[position] > pivot and p.level[position] <= longest * p.direction[position]:
            leaving, pivot = position, p.direction[position]
    if leaving >= 0:
        p.level[leaving] = max(p.level[leaving], 0.0)
        _exchange(p, leaving, column, reduced_cost(p, column))
    return leaving >= 0


@step
def best_column(p: Program) -> int:
    """The one with the largest reduced cost, or -1 if none gains."""
    best, best_gain = -1, TOLERANCE
    for column in range(p.tally[COLUMNS]):
        if p.cost[column] >= 0:
            gain = reduced_cost(p, column)
            if gain > best_gain:
                best, best_gain = column, gain
    p.tally[EFFORT] += 2 * p.start[p.tally[COLUMNS]]
    return best


@step
def objective(p: Program) -> float:
    total = 0.0
    for row in range(len(p.dual)):
        total += p.dual[row] * p.limit[row]
    return total


@step
def _start_afresh(p: Program) -> None:
    for row in range(len(p.dual)):
        _fill(p.inverse[row], 0.0)
        p.inverse[row, row], p.basis[row] = 1.0, row
    p.tally[PIVOTS] = 0


@step
def _restore_feasibility(p: Program) -> None:
    """One artificial column lifts all negative levels to 0 at once; its cost drives it out."""
    lowest = 0
    for position in range(len(p.level)):
        p.direction[position] = min(p.level[position], 0.0)
        if p.level[position] < p.level[lowest]:
            lowest = position
    if p.level[lowest] < -_PIVOT_TOLERANCE * 100:
        for position in range(len(p.level)):
            p.direction[position] /= -p.level[lowest]
        _exchange(p, lowest, -1, 0.0)


@kernel
def refresh(p: Program, penalty: float, afresh: bool) -> None:
    """After costs or limits have changed: goes on from the same basis, where that is possible."""
    for column in p.basis:
        afresh |= column < 0
    if afresh or p.tally[PIVOTS] > _PIVOTS_BEFORE_RESTART:
        _start_afresh(p)
    _fill(p.level, 0.0)
    for row in range(len(p.dual)):
        _add_multiple(p.level, p.inverse[row], p.limit[row])
    _restore_feasibility(p)
    for position in range(len(p.basis)):
        p.direction[position] = p.cost[p.basis[position]] if p.basis[position] >= 0 else -penalty
    for row in range(len(p.dual)):
        dual = 0.0
        for position in range(len(p.basis)):
            dual += p.inverse[row, position] * p.direction[position]
        p.dual[row] = dual
    p.tally[EFFORT] += len(p.dual) ** 2


@step
def drop_columns(p: Program, renumbered: Ints) -> None:
    """Keeps the slacks, the basis, and the half of the others that comes closest to gaining."""
    rows, columns = len(p.dual), p.tally[COLUMNS]
    total, used = 0.0, 1
    for column in range(rows, columns):
        if p.cost[column] >= 0:
            total, used = total + reduced_cost(p, column), used + 1
    room = len(p.cost) // 3
    for column in range(columns - 1, rows - 1, -1):
        promising = room > 0 and p.cost[column] >= 0 and reduced_cost(p, column) > total / used
        renumbered[column] = promising
        room -= promising
    for column in p.basis:
        if column >= rows:
            renumbered[column] = 1
    kept = rows
    for column in range(rows, columns):
        if renumbered[column]:
            first, end, to = p.start[column], p.start[column + 1], p.start[kept]
            for entry in range(end - first):
                p.row[to + entry], p.amount[to + entry] = (
                    p.row[first + entry],
                    p.amount[first + entry],
                )
            p.cost[kept], renumbered[column] = p.cost[column], kept
            p.start[kept + 1] = to + end - first
            kept += 1
    for position in range(rows):
        if p.basis[position] >= rows:
            p.basis[position] = renumbered[p.basis[position]]
    p.tally[COLUMNS] = kept
