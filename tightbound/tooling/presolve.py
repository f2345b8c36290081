"""From a tool-change problem as sent to a `Workshop`, and back.

Jobs are sorted by release, and tools that no job names are dropped. If the grid cannot be exact,
every time is rounded down.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tightbound.arrays import Ints, as_ints, ints
from tightbound.errors import quoted
from tightbound.numbers import decimals, quotient
from tightbound.problems.base import Solution
from tightbound.problems.tooling import ToolColumns
from tightbound.search.grid import fitted
from tightbound.search.instance import Presolved
from tightbound.tooling.workshop import NO_TOOL, Lists, Sequence, Workshop


def presolve(problem: ToolColumns) -> "PresolvedWorkshop":
    jobs = np.argsort(problem.releases, kind="stable")
    uses = np.bincount(problem.candidates, minlength=len(problem.setups))
    tools, n = np.flatnonzero(uses), len(jobs)
    tools_of = Lists(problem.first_candidate, (np.cumsum(uses > 0) - 1)[problem.candidates])
    # The longest sequence waits for the last release, and then changes tools for every job.
    times = np.r_[problem.durations[jobs], problem.releases[jobs], problem.setups[tools]]
    whole, unit, exact = fitted(times, np.r_[ints(n, 1), np.arange(n) == n - 1, 2 * uses[tools]])
    shop = Workshop.of(whole[:n], whole[n : 2 * n], whole[2 * n :], tools_of.select(jobs))
    return PresolvedWorkshop(shop, unit, 0, exact, problem, job_origin=jobs, tool_origin=tools)


@dataclass
class PresolvedWorkshop(Presolved[Sequence]):
    instance: Workshop
    problem: ToolColumns
    job_origin: Ints
    tool_origin: Ints  # rising

    def decode(self, answer: Sequence) -> dict[str, Any]:
        problem = self.problem
        jobs, tools = self.job_origin[answer.job], self.tool_origin[answer.tool]
        times = np.array([problem.durations[jobs], problem.releases[jobs], problem.setups[tools]])
        whole, scale = decimals(times)
        slots, clock, mounted, removal = [], 0, NO_TOOL, 0
        columns = zip(jobs.tolist(), tools.tolist(), *whole.tolist(), strict=True)
        for job, tool, duration, release, setup in columns:
            start = max(clock + removal + setup if tool != mounted else clock, release)
            clock, mounted, removal = start + duration, tool, setup
            slots.append(
                {
                    "job": problem.job_ids[job],
                    "tool": problem.tool_ids[tool],
                    "start": quotient(start, scale),
                    "end": quotient(clock, scale),
                }
            )
        return {"sequence": slots}

    def encode(self, solution: Solution) -> Sequence:
        problem, slots = self.problem, solution["sequence"]
        jobs = as_ints([problem.job_positions[slot["job"]] for slot in slots])
        tools = as_ints([problem.tool_positions[slot["tool"]] for slot in slots])
        return Sequence(np.argsort(self.job_origin)[jobs], np.searchsorted(self.tool_origin, tools))

    def describe(self, what: str, index: int) -> str:
        """Knows "job" and "tool"."""
        if what == "tool":
            return f"tool {quoted(self.problem.tool_ids[self.tool_origin[index]])}"
        return f"job {quoted(self.problem.job_ids[self.job_origin[index]])}"
