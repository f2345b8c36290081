"""Damke's two methods: complete enumeration (C.1), and branch and bound (C.2 to C.4, D.3)."""

from itertools import accumulate

from tightbound.search import portfolio
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Task
from tightbound.search.tree import OPEN, PRUNED, SOLVED
from tightbound.workload import loads
from tightbound.workload.depth_first import DepthFirst, Node
from tightbound.workload.follower import Follower
from tightbound.workload.loads import Groups
from tightbound.workload.market import Market, Rows, Selection
from tightbound.workload.staircase import MAX_STEPS, best_rates, nothing

_MAX_TOTAL_STEPS = 1_000_000


class CeilingKnapsack:
    """The table of C.3: the most Σ duration × ⌈count / machines⌉ that the last types can add."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._tables = [nothing(market.budget)]  # by the number of last types
        self._rates = best_rates(market.duration, market.price)
        self._one_of_each = [0, *accumulate(reversed(market.duration))]

    def fill(self) -> Steps:
        """The first job of a type adds its duration, and so does each further round of them."""
        market, table = self.market, self._tables[0]
        steps = _steps_a_table(market)
        for duration, price in zip(market.duration[::-1], market.price[::-1], strict=True):
            rounds = table.with_any_number_of(market.machines * price, duration, steps)
            table = table.or_one_more(rounds, price, duration, steps)
            self._tables.append(table)
            yield 1000 * len(table.cost)

    def most(self, first: int, budget: int) -> int:
        """Beyond the table's horizon, ⌈count / m⌉ is relaxed to (count + m - 1) / m."""
        types, machines = len(self.market.duration) - first, self.market.machines
        if budget <= self._tables[types].horizon:
            return self._tables[types].most_work(budget)
        work = self._rates[first].most_work(budget)
        return (work + (machines - 1) * self._one_of_each[types]) // machines


class Enumeration(DepthFirst[Groups]):
    """Algorithm 1. It solves the follower of every selection."""

    name = "workload enumeration 1"

    def __init__(self, market: Market, monitor: Monitor[Rows]) -> None:
        super().__init__(market, monitor, range(len(market.duration)))
        self.follower = Follower(market, monitor)
        monitor.stats["pruned"] = {"budget_infeasible": 0, "bound_dominated": 0}

    def run(self) -> None:
        monitor = self.monitor
        monitor.offer([], monitor.options.algorithm)
        if not monitor.should_stop():
            self.resume()
            portfolio.finish(monitor, self._all_steps())
            self.save()
        if not monitor.best:
            monitor.offer(self.market.greedy(), "greedy")

    def prepare(self) -> Steps:
        return self.follower.prove_users_selections()

    def root(self) -> Node[Groups]:
        return self._branch(0, {}, self.market.budget, loads.empty(self.market))

    def child(self, parent: Node[Groups], level: int) -> Task[Node[Groups] | None]:
        bought, budget = self.buy(parent, level)
        if level == self.types[-1]:
            rows = yield from self.follower.offer(bought, self.monitor.options.algorithm)
            value = self.market.value(rows)
            self.log(parent, level, SOLVED, value, value)
            return None
        groups, bound = self.bound(parent, level, budget)
        shown = self.monitor.bound if bound is None else bound * self.market.unit
        if bound is not None and bound <= self.limit:
            self.log(parent, level, PRUNED, shown)
            self.count_pruned("bound_dominated")
            return None
        child = self._branch(level + 1, bought, budget, groups)
        child.logged = self.log(parent, level, OPEN, shown)
        return child

    def bound(self, parent: Node[Groups], level: int, budget: int) -> tuple[Groups, int | None]:
        """The child's schedule so far, and what nothing below it can pass."""
        return parent.state, None

    def _all_steps(self) -> Steps:
        yield from self.prepare()
        yield from self.steps()

    def _branch(self, level: int, bought: Selection, budget: int, groups: Groups) -> Node[Groups]:
        self.count_pruned("budget_infeasible")  # the child with one job more than these
        return Node(bought, budget, budget // self.market.price[level], 0, groups)


class BranchAndBound(Enumeration):
    """Algorithm 2."""

    name = "workload bnb 1"

    def __init__(self, market: Market, monitor: Monitor[Rows]) -> None:
        super().__init__(market, monitor)
        self._table = CeilingKnapsack(market)

    def prepare(self) -> Steps:
        market = self.market
        yield from super().prepare()
        yield from self._table.fill()
        self.monitor.prove(self._table.most(0, market.budget) * market.unit)
        selection = yield from most_work(market)
        yield from self.follower.offer(selection, "bnb")

    def bound(self, parent: Node[Groups], level: int, budget: int) -> tuple[Groups, int]:
        """Equation C.3, with the LPT schedule carried on from the parent's (C.4)."""
        duration = self.market.duration[level]
        groups = loads.least_loaded_first(parent.state, level, duration, parent.count)
        return groups, loads.makespan(groups) + self._table.most(level + 1, budget)


def _steps_a_table(market: Market) -> int:
    return min(max(_MAX_TOTAL_STEPS // max(len(market.duration), 1), 2), MAX_STEPS)


def most_work(market: Market) -> Task[Selection]:
    """The first incumbent of D.3.2. What the table does not reach goes to the best rate."""
    tables, steps = [nothing(market.budget)], _steps_a_table(market)
    for job_type in market.undominated:
        price, duration = market.price[job_type], market.duration[job_type]
        tables.append(tables[-1].with_any_number_of(price, duration, steps))
        yield 500 * len(tables[-1].cost)
    rate = best_rates(market.duration, market.price)[0]
    bulk = min(-((market.budget - tables[-1].horizon) // -rate.price), market.budget // rate.price)
    budget = min(market.budget - bulk * rate.price, tables[-1].horizon)
    selection = {}
    for job_type in reversed(market.undominated):
        with_it, count = tables.pop(), 0
        while with_it.most_work(budget) > tables[-1].most_work(budget):
            budget, count = budget - market.price[job_type], count + 1
        if count := count + bulk * (market.duration[job_type] == rate.duration):
            selection[job_type] = count
        yield 1000
    return dict(reversed(selection.items()))


def enumerate_all(market: Market, monitor: Monitor[Rows]) -> None:
    Enumeration(market, monitor).run()


def branch_and_bound(market: Market, monitor: Monitor[Rows]) -> None:
    BranchAndBound(market, monitor).run()
