"""Sets of finished jobs, and the batch that leads from one set to the next.

Some optimal sequence lets a mounted tool take every job that is ready, in the order of release.
So what is finished is a prefix of each tool's list of jobs, and a set is one *cursor* a tool: the
place of its first unfinished job in `jobs_of.items`. One set holds another if no cursor is less.
"""

from tightbound.arrays import Ints
from tightbound.search.jit import kernel, step
from tightbound.tooling.workshop import NO_TOOL, Jobs, Sequence, row


@step
def next_job(jobs: Jobs, cursors: Ints, tool: int) -> int:
    """The number of jobs, if the tool has none left."""
    at = cursors[tool]
    return jobs.jobs_of.items[at] if at < jobs.jobs_of.start[tool + 1] else len(jobs.duration)


@step
def is_finished(jobs: Jobs, cursors: Ints, job: int) -> bool:
    for tool in row(jobs.tools_of, job):
        if next_job(jobs, cursors, tool) > job:
            return True
    return False


@step
def _finish(jobs: Jobs, cursors: Ints, job: int) -> int:
    """The job must be the next one of some tool. Returns the effort."""
    effort = 10
    for tool in row(jobs.tools_of, job):
        if next_job(jobs, cursors, tool) == job:
            end, at = jobs.jobs_of.start[tool + 1], cursors[tool] + 1
            cursors[tool] = at
            while at < end and is_finished(jobs, cursors, jobs.jobs_of.items[at]):
                at, effort = at + 1, effort + 15
            cursors[tool] = at
        effort += 15
    return effort


@step
def run_batch(jobs: Jobs, cursors: Ints, tool: int, clock: int, taken: Ints) -> tuple[int, int]:
    """Takes jobs until none is ready, and lists them. Returns their number and the effort."""
    size = effort = 0
    job = next_job(jobs, cursors, tool)
    while job < len(jobs.duration) and jobs.release[job] <= clock:
        taken[size] = job
        size, clock = size + 1, clock + jobs.duration[job]
        effort += _finish(jobs, cursors, job)
        job = next_job(jobs, cursors, tool)
    return size, effort


@step
def start_of_batch(jobs: Jobs, cursors: Ints, clock: int, mounted: int, tool: int) -> int:
    """`clock` counts the mounted tool as removed already."""
    ready = clock + (-jobs.setup[tool] if tool == mounted else jobs.setup[tool])
    return max(ready, jobs.release[next_job(jobs, cursors, tool)])


@kernel
def replay(jobs: Jobs, cursors: Ints, tools: Ints, sequence: Sequence) -> None:
    """Writes out the batches of these tools, from an empty machine at time 0."""
    clock = placed = 0
    mounted = NO_TOOL
    for tool in tools:
        clock, mounted = start_of_batch(jobs, cursors, clock, mounted, tool), tool
        size, _ = run_batch(jobs, cursors, tool, clock, sequence.job[placed:])
        for at in range(placed, placed + size):
            sequence.tool[at] = tool
            clock += jobs.duration[sequence.job[at]]
        clock, placed = clock + jobs.setup[tool], placed + size
