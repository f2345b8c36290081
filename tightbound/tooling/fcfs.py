"""First come, first served, as in Example 1 of Li et al."""

import numpy as np

from tightbound.arrays import Ints, ints
from tightbound.search.jit import kernel
from tightbound.search.monitor import Monitor
from tightbound.tooling.workshop import NO_TOOL, Jobs, Sequence, Workshop, row


@kernel
def _choose_tools(jobs: Jobs, reach: Ints, chosen: Ints) -> None:
    """`reach[tool]` is the job after the last of a run that the tool can do without a break."""
    first = 0
    while first < len(chosen):
        for tool in row(jobs.tools_of, first):
            reach[tool] = first + 1
        end = first + 1
        while end < len(chosen):
            shared = False
            for tool in row(jobs.tools_of, end):
                if reach[tool] == end:
                    reach[tool], shared = end + 1, True
            if not shared:
                break
            end += 1
        best = NO_TOOL
        for tool in row(jobs.tools_of, first):
            if reach[tool] == end and (best == NO_TOOL or jobs.setup[tool] < jobs.setup[best]):
                best = tool
        for job in range(first, end):
            chosen[job] = best
        first = end


def first_come_first_served(shop: Workshop) -> Sequence:
    """Jobs form a batch while they have a tool in common, and take the quickest such tool."""
    tools = ints(shop.size)
    _choose_tools(shop.jobs, ints(shop.tools), tools)
    return Sequence(np.arange(shop.size), tools)


def solve(shop: Workshop, monitor: Monitor[Sequence]) -> None:
    monitor.offer(first_come_first_served(shop), "fcfs")
