"""The follower's problem: the shortest schedule of one selection."""

import math
from collections import Counter
from itertools import islice

import numpy as np

from tightbound.arrays import as_ints, ints
from tightbound.machines import auto as machines
from tightbound.machines.shop import Plan, Row, Shop
from tightbound.problems.base import MAX_ADDED_COPIES
from tightbound.search.grid import MAX_TOTAL
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Task
from tightbound.workload import loads
from tightbound.workload.long_numbers import pack
from tightbound.workload.market import Market, Rows, Selection, selection_of

_FIRST_NODE_LIMIT = 20_000
_MAX_QUICK_TYPES = 200  # the cheap schedules and bounds take time quadratic in the types


class Follower:
    def __init__(self, market: Market, monitor: Monitor[Rows]) -> None:
        self.market, self.monitor = market, monitor
        monitor.stats |= {"followers": 0, "follower_searches": 0}

    def prove_users_selections(self) -> Steps:
        market = self.market
        for rows in market.unproven:
            enough = market.whole(self.monitor.incumbent)
            yield from self.offer(selection_of(rows), "initial_solution", enough, rows)

    def offer(
        self, selection: Selection, found_by: str, enough: int = 0, known: Rows | None = None
    ) -> Task[Rows]:
        """Returns a schedule that ends by `enough`, or else offers and returns an optimal one."""
        market = self.market
        self.monitor.stats["followers"] += 1
        best = known or loads.rows_of(loads.lpt(market, selection))
        if market.makespan(best) > enough:
            best = yield from self._improve(selection, best, enough)
        if market.makespan(best) > enough:
            self.monitor.offer(best, found_by)
        yield 15_000 * len(selection)
        return best

    def _improve(self, selection: Selection, best: Rows, enough: int) -> Task[Rows]:
        market = self.market
        floor = max(quick_bound(market, selection), enough)
        if market.makespan(best) <= floor:
            return best
        if len(selection) > _MAX_QUICK_TYPES:
            return (yield from self._search(selection, best, floor))
        for heuristic in (loads.fullest_first, loads.first_fit_decreasing):
            if packed := heuristic(market, selection, floor):
                return loads.rows_of(packed)
        job_type, each = _on_every_machine(market, selection)
        duration = market.duration[job_type]
        rest = {**selection, job_type: selection[job_type] - each * market.machines}
        start = loads.rows_of(loads.lpt(market, rest)) if each else best
        rows = yield from self._search(rest, start, floor - each * duration)
        groups = loads.groups_of(market, rows)
        return loads.rows_of(
            [group.plus(group.copies, job_type, duration, each) for group in groups]
        )

    def _search(self, selection: Selection, best: Rows, floor: int) -> Task[Rows]:
        """A schedule that is optimal or ends by `floor`."""
        market = self.market
        self.monitor.stats["follower_searches"] += 1
        if market.work(selection) <= MAX_TOTAL:
            best, proven = yield from self._ask_machine_solver(selection, best, floor)
            if proven:
                return best
        while market.makespan(best) > floor:
            better = yield from pack(market, selection, market.makespan(best) - 1)
            if better is None:
                break
            best = better
        return best

    def _ask_machine_solver(
        self, selection: Selection, best: Rows, floor: int
    ) -> Task[tuple[Rows, bool]]:
        """It starts again with ever more nodes, so that other tactics get their turns."""
        view, node_limit = _ShopView(self.market, selection, floor), _FIRST_NODE_LIMIT
        plan, bound = view.plan(best), view.shop.first_bound()
        while True:
            inner = self.monitor.inner(view.shop)
            inner.options = inner.options.model_copy(update={"node_limit": node_limit})
            inner.threads = 1 if node_limit == _FIRST_NODE_LIMIT else self.monitor.threads
            inner.offer(plan, "start")
            inner.prove(bound)
            machines.solve(view.shop, inner)
            assert inner.best is not None
            plan, bound = inner.best, inner.bound
            if inner.value == bound or inner.stopped is None:
                return view.rows(plan), inner.value == bound
            yield 1_000_000 + 500 * inner.nodes
            node_limit *= 4


def quick_bound(market: Market, selection: Selection) -> int:
    """For the longest jobs: their area, and the shortest few of them that must share a machine."""
    bound = work = jobs = divisor = 0
    longer: list[tuple[int, int]] = []
    for job_type, count in islice(selection.items(), _MAX_QUICK_TYPES):
        duration = market.duration[job_type]
        work, jobs, divisor = work + duration * count, jobs + count, math.gcd(divisor, duration)
        longer.append((duration, count))
        each = (jobs - 1) // market.machines
        # Of the longest each × machines + 1 jobs, some machine has each + 1.
        skip, take, shared = jobs - each * market.machines - 1, each + 1, 0
        for its_duration, available in reversed(longer):
            taken = min(max(available - skip, 0), take)
            skip, take, shared = (
                max(skip - available, 0),
                take - taken,
                shared + taken * its_duration,
            )
            if take == 0:
                break
        bound = max(bound, shared, -(work // -(market.machines * divisor)) * divisor)
    return bound


def _on_every_machine(market: Market, selection: Selection) -> tuple[int, int]:
    """A type and a number of its jobs that every machine has in some optimal schedule.

    Wherever the others are, it is best to give these jobs one by one to the least loaded machine.
    """
    job_type = max(selection, key=lambda t: market.duration[t] * selection[t])
    duration, work = market.duration[job_type], market.work(selection)
    others = work - duration * selection[job_type]
    return job_type, max((work // market.machines - others) // duration - 1, 0)


class _ShopView:
    """A selection as an instance of the identical-machine solver."""

    def __init__(self, market: Market, selection: Selection, floor: int) -> None:
        types, counts = as_ints(list(selection)), as_ints(list(selection.values()))
        jobs = sum(selection.values())
        self._used = min(market.machines, jobs)
        machine_count = as_ints([self._used])
        if jobs - len(selection) <= MAX_ADDED_COPIES:
            types, counts = np.repeat(types, counts), ints(jobs, 1)
            machine_count = ints(self._used, 1)
        self._types = types
        self._divisor = math.gcd(*(market.duration[t] for t in selection))
        work = as_ints([market.duration[t] // self._divisor for t in types.tolist()])
        self.shop = Shop(
            work=work.reshape(-1, 1),
            job_count=counts,
            kind=np.zeros_like(machine_count),
            speed=[1] * len(machine_count),
            offset=np.zeros_like(machine_count),
            machine_count=machine_count,
            floor=max(floor, 0) // self._divisor,
        )

    def plan(self, rows: Rows) -> Plan:
        if self.shop.counted:
            job_of = {job_type: job for job, job_type in enumerate(self._types.tolist())}
            return [row._replace(jobs=[(job_of[t], n) for t, n in row.jobs]) for row in rows]
        singles = (row for row in rows for _ in range(row.copies))
        slots = sorted((t, i, n) for i, row in enumerate(singles) for t, n in row.jobs)
        _, machine, count = as_ints(slots).T
        return np.repeat(machine, count)

    def rows(self, plan: Plan) -> Rows:
        types = self._types.tolist()
        if isinstance(plan, list):
            return [row._replace(jobs=[(types[job], n) for job, n in row.jobs]) for row in plan]
        held: list[Counter[int]] = [Counter() for _ in range(self._used)]
        for job_type, machine in zip(types, plan.tolist(), strict=True):
            held[machine][job_type] += 1
        alike = Counter(tuple(jobs.items()) for jobs in held if jobs)
        return [Row(0, copies, list(jobs)) for jobs, copies in alike.items()]
