"""Start and end times from the numbers as sent, each the float nearest to its exact value."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tightbound.arrays import as_ints
from tightbound.machines.shop import Row
from tightbound.numbers import decimals, quotient
from tightbound.problems.schedule import MachineColumns


def timetable(problem: MachineColumns, rows: Sequence[Row]) -> list[dict[str, Any]]:
    """The rows of a solution, from rows that name the problem's own machine entries and jobs."""
    machines = as_ints([row.machine for row in rows])
    jobs = as_ints([job for row in rows for job, _ in row.jobs])
    kinds = np.repeat(problem.kinds[machines], [len(row.jobs) for row in rows]) if rows else jobs
    whole_durations, duration_scale = decimals(problem.durations[jobs, kinds])
    speeds, speed_scale = decimals(problem.speeds[machines])
    starts, start_scale = decimals(problem.available_from[machines])
    durations, job_ids = iter(whole_durations.tolist()), problem.job_ids
    stretch = speed_scale * start_scale
    table = []
    for row, speed, start in zip(rows, speeds.tolist(), starts.tolist(), strict=True):
        # Times on this machine are whole multiples of 1 / denominator.
        denominator, clock = duration_scale * speed * start_scale, start * duration_scale * speed
        end, slots = quotient(clock, denominator), []
        for (job, count), duration in zip(row.jobs, durations, strict=False):
            clock += duration * count * stretch
            begin, end = end, quotient(clock, denominator)
            slots.append({"job": job_ids[job], "count": count, "start": begin, "end": end})
        name = problem.machine_ids[row.machine]
        table.append({"machine": name, "count": row.copies, "jobs": slots})
    return table
