"""`auto`'s search for a selection that no schedule fits under a limit.

It fixes the counts of the undominated types, longest first, and keeps a schedule of what is bought
so far. It is enough to look for such a selection with the fewest jobs. That one has no bundle
which a single job dominates, since merging jobs never shortens the best schedule.
"""

from bisect import bisect_left
from typing import NamedTuple

from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Task
from tightbound.search.tree import OPEN, PRUNED, SOLVED
from tightbound.workload import loads
from tightbound.workload.depth_first import DepthFirst, Node
from tightbound.workload.follower import Follower
from tightbound.workload.loads import Groups
from tightbound.workload.market import Market, Rows, Selection
from tightbound.workload.threats import Threats

_MAX_BUNDLE = 64
_FEW_CHILDREN = 4


class _Schedule(NamedTuple):
    groups: Groups
    threats: range
    limit: int  # for which those are the threats


class Leader(DepthFirst[_Schedule]):
    name = "workload auto 1"

    def __init__(
        self, market: Market, monitor: Monitor[Rows], follower: Follower, threats: Threats
    ) -> None:
        super().__init__(market, monitor, market.undominated)
        self.follower, self.threats = follower, threats
        self._worth_buying = range(0)

    def root(self) -> Node[_Schedule] | None:
        self.threats.effort = 0
        self._worth_buying = self.threats.worth_buying(self.limit, range(len(self.types)))
        return self._node(0, {}, self.market.budget, loads.empty(self.market), self._worth_buying)

    def narrow(self, parent: Node[_Schedule], level: int) -> None:
        """Threats hold only while first fit goes on under the same limit, so it finds them anew."""
        if parent.state.limit == self.limit or parent.count < parent.least:
            return
        self.threats.effort = 0
        self._worth_buying = self.threats.worth_buying(self.limit, self._worth_buying)
        groups = parent.state.groups
        if node := self._node(level, parent.bought, parent.budget, groups, self._worth_buying):
            parent.count, parent.least = (
                min(parent.count, node.count),
                max(parent.least, node.least),
            )
            parent.state = node.state
        else:
            parent.least = parent.count + 1

    def child(self, parent: Node[_Schedule], level: int) -> Task[Node[_Schedule] | None]:
        market, value = self.market, None
        bought, budget = self.buy(parent, level)
        (groups, suspects, _), duration = parent.state, self.threats.duration[level]
        if parent.count <= loads.places(groups, duration, self.limit):
            groups = loads.first_fit(groups, self.types[level], duration, parent.count, self.limit)
        else:
            rows = yield from self.follower.offer(bought, "exact_search", self.limit)
            value = market.value(rows) if market.makespan(rows) > self.limit else None
            self.follow_incumbent()
            groups, suspects = loads.groups_of(market, rows), self._worth_buying
        self.threats.effort = 0
        child = self._node(level + 1, bought, budget, groups, suspects)
        yield self.threats.effort
        # A pruned node may hold dominated selections above the limit, so the limit is no bound.
        state = OPEN if child else PRUNED if value is None else SOLVED
        logged = self.log(parent, level, state, self.monitor.bound, value)
        if child:
            child.logged = logged
        elif value is None:
            self.count_pruned("bound_dominated")
        return child

    def _node(
        self, level: int, bought: Selection, budget: int, groups: Groups, suspects: range
    ) -> Node[_Schedule] | None:
        threats = self.threats.among(suspects, level, groups, budget, self.limit)
        if not threats or self._is_safe_when_repacked(level, bought, budget):
            return None
        schedule = _Schedule(groups, threats, self.limit)
        node = Node(bought, budget, self._most_undominated(level, bought, budget), 0, schedule)
        if level == self._worth_buying[-1]:
            node.least = node.count  # more jobs never make the best schedule shorter
        else:
            self._keep_counts_with_enough_work(node, level)
            self._keep_counts_with_a_threat(node, level)
        return node

    def _is_safe_when_repacked(self, level: int, bought: Selection, budget: int) -> bool:
        """Machines that are filled to the limit waste more of the leader's money."""
        if len(bought) < 2 or self.types[level - 1] not in bought:
            return False
        self.threats.effort += 10_000 * len(bought)
        groups = loads.fullest_first(self.market, bought, self.limit)
        if groups is None:
            return False
        return not self.threats.among(self._worth_buying, level, groups, budget, self.limit)

    def _most_undominated(self, level: int, bought: Selection, budget: int) -> int:
        """More jobs would be a dominated bundle, by themselves or with one that is bought."""
        market, durations, prices = self.market, self.threats.duration, self.threats.price
        duration, price, own = durations[level], prices[level], self.types[level]
        most = budget // price
        for other in (own, *bought):
            room = (durations[0] - market.duration[other]) // duration
            for copies in range(1, min(most, room, _MAX_BUNDLE) + 1):
                cost = market.price[other] + copies * price
                longest = durations[bisect_left(prices, -cost, key=int.__neg__)]
                if longest >= market.duration[other] + copies * duration:
                    most = min(most, copies if other == own else copies - 1)
                    break
        return most

    def _keep_counts_with_enough_work(self, node: Node[_Schedule], level: int) -> None:
        """First fit fails only once every machine is within one job of the limit."""
        duration, price = self.threats.duration[level], self.threats.price[level]
        groups, threats, limit = node.state
        if threats[-1] == level:
            node.least = loads.places(groups, duration, limit) + 1
            return
        missing = self.market.machines * (limit + 1 - duration) + duration
        missing -= self.market.work(node.bought)
        # With the rest of the budget spent at the best rate: count × gain ≥ shortfall.
        rate = self.threats.rate(level + 1, threats[-1])
        shortfall = missing * rate.price - node.budget * rate.duration
        gain = duration * rate.price - price * rate.duration
        if gain > 0:
            node.least = max(-(shortfall // -gain), 0)
        elif gain < 0:
            node.count = min(node.count, shortfall // gain)

    def _keep_counts_with_a_threat(self, node: Node[_Schedule], level: int) -> None:
        """Bisects for a count that leaves no threat, even if more of the type are bought."""
        duration, price = self.threats.duration[level], self.threats.price[level]
        groups, threats, limit = node.state
        low, high = node.least, min(node.count, loads.places(groups, duration, limit))
        while high - low >= _FEW_CHILDREN:
            count = (low + high) // 2
            placed = loads.first_fit(groups, self.types[level], duration, count, limit)
            if self.threats.among(threats, level, placed, node.budget - count * price, limit):
                low = count
            else:
                node.count = high = count - 1
