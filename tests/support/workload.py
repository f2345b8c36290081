"""Small worst-case workloads, and slow and obvious ways to solve and judge them."""

from functools import cache
from random import Random

from hypothesis import strategies as st

from tests.support import reference
from tests.support.problems import EXACT_NUMBERS
from tests.support.reference import entries, exact

_MOST_JOBS_TO_SCHEDULE = 9


def workload(machines, budget, job_types):
    """From (duration, price) pairs."""
    listed = [{"duration": duration, "price": price} for duration, price in job_types]
    return {
        "type": "worst_case_workload",
        "machines": machines,
        "budget": budget,
        "job_types": listed,
    }


@st.composite
def small(draw, numbers=EXACT_NUMBERS, max_jobs=7):
    """Half of them have prices that follow the durations, so that no type dominates another."""
    durations = draw(st.lists(draw(st.sampled_from(numbers)), max_size=4))
    price = draw(st.sampled_from(numbers)).map(lambda number: number or 1)
    if draw(st.booleans()):
        prices = [min(duration + draw(st.integers(0, 2)), 10**15) or 1 for duration in durations]
    else:
        prices = [draw(price) for _ in durations]
    spent = sum(draw(st.lists(st.sampled_from(prices or [1]), max_size=max_jobs)))
    most = min(min(prices, default=1) * max_jobs, 10**15)
    budget = most if draw(st.booleans()) else min(spent, most)
    return workload(draw(st.integers(1, 4)), budget, zip(durations, prices, strict=True))


def close_rates(rng, most_machines, most_types=5):
    """Whole numbers, and up to about three jobs a machine: the optimum often mixes types."""
    top, machines = rng.choice([9, 15, 30, 100]), rng.randint(1, most_machines)
    durations = [rng.randint(top // 3, top) for _ in range(rng.randint(2, most_types))]
    prices = [duration + rng.randint(0, rng.choice([0, 1, 4])) for duration in durations]
    budget = int(sum(prices) / len(prices) * machines * rng.uniform(1, 3)) + max(prices) // 2
    return workload(machines, budget, zip(durations, prices, strict=True))


def hard(seed=1):
    """Every type has nearly the same duration for its price."""
    rng = Random(seed)
    durations = [rng.randint(10**6, 3 * 10**6) for _ in range(30)]
    return workload(4, 10**9, [(d, d + rng.randint(0, 10**4)) for d in durations])


@cache
def shortest_makespan(machines, durations):
    states = {(0,) * machines}
    for duration in durations:
        states = {
            tuple(sorted((*loads[:i], loads[i] + duration, *loads[i + 1 :])))
            for loads in states
            for i in range(machines)
        }
    return min(loads[-1] for loads in states)


def worst_makespan(problem):
    """Tries every schedule of every selection that leaves no job affordable."""
    job_types = [(exact(t["duration"]), exact(t["price"])) for t in problem["job_types"]]
    job_types = [(duration, price) for duration, price in job_types if duration]

    def worst(first, left, jobs):
        if all(price > left for _, price in job_types):
            return shortest_makespan(problem["machines"], tuple(sorted(jobs, reverse=True)))
        affordable = ((t, d, p) for t, (d, p) in enumerate(job_types) if t >= first and p <= left)
        return max((worst(t, left - p, (*jobs, d)) for t, d, p in affordable), default=0)

    return worst(0, exact(problem["budget"]), ())


def makespan_of(problem, solution):
    """Asserts the budget and the schedule and, for few jobs, that no schedule is shorter."""
    job_types = entries(problem["job_types"])
    bought = [
        {**job_types[row["job_type"]], "id": row["job_type"], "count": row["count"]}
        for row in solution["selection"]
    ]
    assert all(job["count"] >= 1 for job in bought)
    assert sum(exact(job["price"]) * job["count"] for job in bought) <= exact(problem["budget"])
    follower = {"type": "identical_machines", "machines": problem["machines"], "jobs": bought}
    makespan = reference.makespan_of(follower, solution)
    if max(sum(job["count"] for job in bought), problem["machines"]) <= _MOST_JOBS_TO_SCHEDULE:
        jobs = [exact(job["duration"]) for job in bought for _ in range(job["count"])]
        assert makespan == shortest_makespan(problem["machines"], tuple(sorted(jobs)[::-1]))
    return makespan
