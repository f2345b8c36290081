"""A first sequence in time linear in the input."""

from typing import NamedTuple

from tightbound.arrays import Ints, ints
from tightbound.search.jit import kernel, step
from tightbound.tooling.workshop import NO_TOOL, Jobs, Sequence, Workshop, row


class _Queues(NamedTuple):
    cursor: Ints  # by tool, into its jobs
    ready: Ints  # by tool: how many of its jobs are released and not done
    done: Ints  # by job


@step
def _count(jobs: Jobs, q: _Queues, job: int, change: int) -> None:
    for tool in row(jobs.tools_of, job):
        q.ready[tool] += change


@step
def _best_tool(jobs: Jobs, q: _Queues, job: int) -> int:
    """The one with the least setup for each of its ready jobs."""
    best, least = NO_TOOL, 0.0
    for tool in row(jobs.tools_of, job):
        cost = jobs.setup[tool] / q.ready[tool]
        if best == NO_TOOL or cost < least:
            best, least = tool, cost
    return best


@kernel
def _dispatch(jobs: Jobs, q: _Queues, sequence: Sequence) -> None:
    clock = released = oldest = 0
    mounted, size = NO_TOOL, len(jobs.duration)
    for place in range(size):
        while q.done[oldest]:
            oldest += 1
        while released < size and jobs.release[released] <= max(clock, jobs.release[oldest]):
            _count(jobs, q, released, 1)
            released += 1
        if mounted == NO_TOOL or q.ready[mounted] == 0:
            clock += 0 if mounted == NO_TOOL else jobs.setup[mounted]
            mounted = _best_tool(jobs, q, oldest)
            clock += jobs.setup[mounted]
        while q.done[jobs.jobs_of.items[q.cursor[mounted]]]:
            q.cursor[mounted] += 1
        job = jobs.jobs_of.items[q.cursor[mounted]]
        sequence.job[place], sequence.tool[place], q.done[job] = job, mounted, True
        _count(jobs, q, job, -1)
        clock = max(clock, jobs.release[job]) + jobs.duration[job]


def dispatch(shop: Workshop) -> Sequence:
    """A mounted tool takes all that is ready, and then gives way to a tool of the oldest job."""
    queues = _Queues(shop.jobs.jobs_of.start.copy(), ints(shop.tools), ints(shop.size))
    sequence = Sequence(ints(shop.size), ints(shop.size))
    _dispatch(shop.jobs, queues, sequence)
    return sequence
