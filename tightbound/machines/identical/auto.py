"""`auto` for one kind of machine."""

from functools import cached_property, partial

from tightbound.arrays import Ints
from tightbound.machines import probing
from tightbound.machines.covering import Covering
from tightbound.machines.identical.balance import balance
from tightbound.machines.identical.bounds import QuickTests, raise_bound
from tightbound.machines.pattern_search import pattern_search, pattern_share
from tightbound.machines.shop import Plan, Shop
from tightbound.numbers import Exact
from tightbound.packing.completion import bin_label, complete_bins
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Tactic, Task


class OneKind:
    def __init__(self, shop: Shop, monitor: Monitor[Plan], start: Ints) -> None:
        self.shop, self.monitor, self.start = shop, monitor, start
        self._head_start = min(200 * shop.jobs**2, 200_000 + 600 * shop.jobs)
        self._covering = Covering(shop, monitor)

    def tactics(self) -> list[Tactic]:
        from_above = probing.from_above(self.shop, self.monitor, self._decide)
        return [
            *self.deciding_tactics(),
            *self._covering.tactics(probing.from_above, share=1),
            Tactic("exact_search", from_above, effort=300_000 + self._head_start),
        ]

    def deciding_tactics(self) -> list[Tactic]:
        shop, monitor, head_start = self.shop, self.monitor, self._head_start
        return [
            self._local_search(0),
            *self._covering.tactics(probing.from_below, share=2),
            Tactic("bounds", self._bounds(), effort=head_start / 4),
            Tactic(
                "exact_search",
                probing.from_below(shop, monitor, self._decide),
                effort=head_start,
            ),
            Tactic(
                "pattern_lp",
                pattern_search(shop, monitor, self._covering),
                share=pattern_share(shop),
                effort=2_000_000 + 6 * head_start,
            ),
        ]

    def reinforcement(self, stream: int) -> Tactic:
        return self._local_search(stream)

    def _local_search(self, stream: int) -> Tactic:
        return Tactic("local_search", balance(self.shop, self.monitor, self.start, stream))

    @cached_property
    def _tests(self) -> QuickTests:
        return QuickTests(self.shop, self.monitor.incumbent)

    def _bounds(self) -> Steps:
        yield from raise_bound(self._tests, self.monitor)

    def _decide(self, makespan: Exact, node: int) -> Task[bool]:
        shop, monitor = self.shop, self.monitor
        label = bin_label(partial(monitor.tree.name, "machine"), partial(monitor.tree.name, "work"))
        capacities = self._tests.capacities(makespan)
        (bins,) = yield from complete_bins(shop.least_work, capacities, monitor, node, label)
        if bins is not None:
            monitor.offer(bins, "exact_search")
        return bins is not None
