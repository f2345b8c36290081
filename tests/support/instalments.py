"""Runs that go on from each other, and engines that are called directly."""

from tightbound.checkpoint import Checkpoint
from tightbound.options import Options
from tightbound.request import Request, validated
from tightbound.search.clock import Clock
from tightbound.search.monitor import Monitor
from tightbound.search.run import Run


def completed(problem, checkpoint=None, **options):
    """The run, its result, and what a resumed job would start from."""
    options = {"gap": 0, "time_limit": 60, **options}
    run = Run(validated(Request, {"problem": problem, "options": options}), checkpoint)
    result = run.complete()
    return run, result, Checkpoint(result.solution, run.news().bound, run.monitor.frontier)


def in_instalments(problem, most=1000, **options):
    """The results of a run and of each that resumes the one before, up to the first proof."""
    results, checkpoint = [], None
    while len(results) < most and not (results and results[-1].termination == "optimal"):
        _, result, checkpoint = completed(problem, checkpoint, **options)
        results.append(result)
    return results


def presolved_with_monitor(presolve, problem):
    presolved = presolve(validated(Request, {"problem": problem}).problem.columns())
    return presolved, Monitor(presolved.instance, Options(gap=0), Clock())


def outcome_of(task):
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value
