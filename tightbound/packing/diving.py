"""Diving in the pattern LP: fix the patterns it uses most, solve again, back up on failure."""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from tightbound.packing.patterns import Pattern, PatternLP
from tightbound.search.portfolio import Task

Fixed = list[tuple[Pattern, int]]  # patterns and how often each is used

_WHOLE = 1e-3


class _Step(NamedTuple):
    fixed: Fixed
    worth: float  # of this step and all before it


def dive(
    lp: PatternLP,
    missing_after: Callable[[float], float],
    rng: Random,
    failures: int,
    slack: float = 1e-6,
) -> Task[Fixed | None]:
    """Looks for patterns that are worth enough, and gives up after so many dead ends.

    `missing_after(worth)` is what must still be packed once patterns of that worth are fixed.
    The LP is left with its demand and supply as they were.
    """
    steps = [_Step([], 0.0)]
    dead_ends = 0
    try:
        while dead_ends <= failures:
            missing = missing_after(steps[-1].worth)
            promising = (yield from lp.solve(missing, slack)) >= missing
            if promising and (chosen := _choose(lp, rng, daring=dead_ends > 0)):
                worth = sum(times * float(lp.value[p.items] @ p.copies) for p, times in chosen)
                steps.append(_Step(chosen, steps[-1].worth + worth))
            elif missing <= 0:
                return [fixed for step in steps for fixed in step.fixed]
            elif len(steps) == 1:
                return None
            else:
                # Mostly the last step is to blame, but now and then an early one is.
                dead_ends += 1
                further = int((len(steps) - 1) * rng.random() ** 3 * min(dead_ends / 10, 1))
                _undo(lp, steps, len(steps) - 1 - further)
        return None
    finally:
        _undo(lp, steps, 0)


def _choose(lp: PatternLP, rng: Random, daring: bool) -> Fixed:
    """Fixes the whole part of the solution, and rounds one pattern up."""
    solution = lp.solution()
    chosen: Fixed = []

    def fix(pattern: Pattern, times: int) -> None:
        if (times := min(times, lp.most_times(pattern))) > 0:
            lp.use(pattern, times)
            chosen.append((pattern, times))

    for level, pattern in solution:
        # Large levels are inexact, and fixing all would leave a second try no other way to go.
        held_back = level * 0.01 if level > 100 else 0
        held_back += rng.random() < 0.7 if daring else 0
        fix(pattern, math.floor(level + _WHOLE - held_back))
    noise = 1.0 if daring else 0.0
    for _, pattern in sorted(solution, key=lambda use: -use[0] - noise * rng.random()):
        if chosen:
            break
        fix(pattern, 1)
    return chosen


def _undo(lp: PatternLP, steps: list[_Step], keep: int) -> None:
    while len(steps) > keep:
        for pattern, times in steps.pop().fixed:
            lp.use(pattern, -times)
