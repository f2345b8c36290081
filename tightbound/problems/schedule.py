"""Schedules of parallel machines: their form and their exact check."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import NotRequired

import numpy as np
from pydantic import with_config
from typing_extensions import TypedDict

from tightbound.arrays import FloatMatrix, Floats, Ints, as_ints
from tightbound.errors import MAX_MISTAKES, quoted
from tightbound.numbers import Exact
from tightbound.problems.base import (
    EXACT_ARITHMETIC,
    MAX_ADDED_COPIES,
    Columns,
    Feature,
    Solution,
    Verdict,
    Violations,
    exactly,
    positions,
)
from tightbound.problems.fields import CLOSED, Entries, Id, PositiveCount, Real

NONE = -1


@with_config(CLOSED)
class Slot(TypedDict):
    """`count` copies of a job in a row."""

    job: Id
    count: NotRequired[PositiveCount]
    start: NotRequired[Real]
    end: NotRequired[Real]


@with_config(CLOSED)
class MachineRow(TypedDict):
    """`count` machines of one entry that each run these jobs, back to back."""

    machine: Id
    count: NotRequired[PositiveCount]
    jobs: Entries[Slot]


@with_config(CLOSED)
class Schedule(TypedDict):
    """The solution of a machine problem."""

    machines: Entries[MachineRow]


@dataclass(frozen=True)
class MachineColumns(Columns):
    """Any machine problem: a job takes `durations[job, kinds[machine]] / speeds[machine]`."""

    machine_ids: Sequence[int | str]
    machine_counts: Ints
    available_from: Floats
    speeds: Floats
    kinds: Ints
    job_ids: Sequence[int | str]
    job_counts: Ints
    durations: FloatMatrix  # NaN where the job cannot run
    pins: Ints  # a machine, or NONE
    groups: dict[int | str, list[int]]

    @cached_property
    def job_positions(self) -> dict[int | str, int]:
        return positions(self.job_ids)

    @cached_property
    def machine_positions(self) -> dict[int | str, int]:
        return positions(self.machine_ids)

    def find_jobs(self, names: list[int | str]) -> Ints:
        """Their positions, or NONE. Where ids are positions already, no table is built."""
        if isinstance(self.job_ids, range):
            size = len(self.job_ids)
            return as_ints([n if isinstance(n, int) and 0 <= n < size else NONE for n in names])
        return as_ints([self.job_positions.get(name, NONE) for name in names])

    def check(self, solution: Solution) -> Verdict:
        with localcontext(EXACT_ARITHMETIC):
            return _Check(self).run(solution["machines"])

    def features(self) -> set[Feature]:
        present = {
            Feature.PINS: (self.pins != NONE).any(),
            Feature.GROUPS: bool(self.groups),
            Feature.LATE_MACHINES: self.available_from.any(),
            Feature.HUGE_COUNTS: self._has_huge_counts,
        }
        return {feature for feature, found in present.items() if found}

    def pairs(self) -> int:
        jobs = len(self.job_ids) if self._has_huge_counts else self._copies[0]
        return int(jobs * self._copies[1])

    @cached_property
    def _copies(self) -> tuple[float, float]:
        """The jobs that can be placed one by one, and the machines that they can occupy."""
        counts = np.where(self.pins == NONE, self.job_counts, 0)
        for members in self.groups.values():
            counts[members] = 0
        jobs = counts.sum(dtype=float) + len(self.groups)
        return jobs, np.minimum(self.machine_counts, max(jobs, 1)).sum()

    @property
    def _has_huge_counts(self) -> bool:
        jobs, machines = self._copies
        return max(jobs - len(self.job_ids), machines - len(self.machine_ids)) > MAX_ADDED_COPIES


class _Check:
    def __init__(self, problem: MachineColumns) -> None:
        self.problem = problem
        self.violations = Violations()
        self.placed = [0] * len(problem.job_ids)
        self.used = [0] * len(problem.machine_ids)
        self.row_of = [NONE] * len(problem.job_ids)  # while a job is on one machine only

    def run(self, rows: list[MachineRow]) -> Verdict:
        makespan: Exact = 0
        for number, row in enumerate(rows):
            machine = self.problem.machine_positions.get(row["machine"])
            if machine is None:
                self.violations.add(f"no machine has the id {quoted(row['machine'])}")
                continue
            self.used[machine] += row.get("count", 1)
            if row["jobs"]:
                makespan = max(makespan, self._end_of(number, row, machine))
        self._check_counts()
        self._check_groups()
        return Verdict(makespan, self.violations)

    def _end_of(self, number: int, row: MachineRow, machine: int) -> Exact:
        problem, violations, placed = self.problem, self.violations, self.placed
        speed, copies = float(problem.speeds[machine]), row.get("count", 1)
        clock = float(problem.available_from[machine])
        work: int | Decimal = exactly(clock) * exactly(speed)
        for slot, job, duration in self._allowed_slots(row, machine):
            count = slot.get("count", 1)
            if problem.groups:
                alone = copies == 1 and (not placed[job] or self.row_of[job] == number)
                self.row_of[job] = number if alone else NONE
            placed[job] += count * copies
            work += exactly(duration) * count
            start, clock = clock, float(work) / speed
            if slot.get("start") != start or slot.get("end") != clock:
                violations.expect(slot.get("start"), start, "start of job", slot["job"])
                violations.expect(slot.get("end"), clock, "end of job", slot["job"])
        return work if speed == 1 and isinstance(work, int) else _ratio(work, exactly(speed))

    def _allowed_slots(self, row: MachineRow, machine: int) -> Iterable[tuple[Slot, int, float]]:
        """With their jobs and durations. The others are violations."""
        problem, slots = self.problem, row["jobs"]
        jobs = problem.find_jobs([slot["job"] for slot in slots])
        if len(problem.job_ids):
            durations, pins = problem.durations[jobs, problem.kinds[machine]], problem.pins[jobs]
        else:
            durations, pins = np.zeros(len(slots)), jobs
        wrong = (jobs == NONE) | np.isnan(durations) | ((pins != NONE) & (pins != machine))
        for at in wrong.nonzero()[0][:MAX_MISTAKES].tolist():
            name = quoted(slots[at]["job"])
            cause = f"job {name} may not run on {quoted(row['machine'])}"
            self.violations.add(f"no job has the id {name}" if jobs[at] == NONE else cause)
        checked = zip(slots, jobs.tolist(), durations.tolist(), strict=True)
        return compress(checked, (~wrong).tolist())

    def _check_counts(self) -> None:
        """A machine that a solution leaves out is taken to be empty."""
        problem = self.problem
        counts = problem.machine_counts.tolist()
        for name, used, count in zip(problem.machine_ids, self.used, counts, strict=True):
            if used > count:
                self.violations.add(f"machine {quoted(name)} is used {used} times, not {count}")
        counts = problem.job_counts.tolist()
        for name, placed, count in zip(problem.job_ids, self.placed, counts, strict=True):
            if placed != count:
                self.violations.add(f"job {quoted(name)} is placed {placed} times, not {count}")

    def _check_groups(self) -> None:
        for name, members in self.problem.groups.items():
            rows = {self.row_of[job] for job in members if self.placed[job]}
            if len(rows) > 1 or NONE in rows:
                self.violations.add(f"group {quoted(name)} is on more than one machine")


def _ratio(work: int | Decimal, speed: int | Decimal) -> Fraction:
    return Fraction(work) / Fraction(speed)
