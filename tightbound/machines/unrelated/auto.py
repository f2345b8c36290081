"""`auto` for several kinds of machine."""

from tightbound.arrays import Ints
from tightbound.machines import probing
from tightbound.machines.pattern_search import pattern_search
from tightbound.machines.shop import Plan, Shop
from tightbound.machines.unrelated import branching
from tightbound.machines.unrelated.annealing import Annealer
from tightbound.machines.unrelated.prices import Prices
from tightbound.numbers import Exact
from tightbound.search import portfolio
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Tactic, Task


class SeveralKinds:
    def __init__(self, shop: Shop, monitor: Monitor[Plan], start: Ints) -> None:
        self.shop, self.monitor, self.start = shop, monitor, start
        self.prices = Prices(shop, monitor)

    def tactics(self) -> list[Tactic]:
        """All need prices, so rough ones are found first."""
        shop, monitor = self.shop, self.monitor
        monitor.phase = "bounds"
        portfolio.finish(monitor, self.prices.improve(0.001, 12))
        head_start = 300_000 + 6000 * shop.jobs
        tactics = [
            self.local_search(0),
            Tactic("bounds", self.prices.improve(1e-6, 60), effort=head_start / 2),
            Tactic(
                "pattern_lp", pattern_search(shop, monitor), share=self._pattern_share, effort=2e7
            ),
        ]
        if shop.jobs * shop.machines <= branching.MAX_PAIRS:
            above = probing.from_above(shop, monitor, self._decide)
            below = probing.from_below(shop, monitor, self._decide)
            tactics += [
                Tactic("exact_search", above, share=0.5, effort=head_start),
                Tactic("exact_search", below, effort=head_start),
            ]
        return tactics

    def local_search(self, stream: int) -> Tactic:
        return Tactic("local_search", self._anneal(stream), share=1.5)

    @property
    def _pattern_share(self) -> float:
        """The pattern LP is at its best where the exact search is at its worst: equal machines."""
        return 2 if 2 * len(self.shop.classes) <= self.shop.machines else 0.2

    def _anneal(self, stream: int) -> Steps:
        yield from Annealer(self.shop, self.monitor, self.prices, stream).run(self.start)

    def _decide(self, makespan: Exact, node: int) -> Task[bool]:
        return branching.decide(self.shop, self.monitor, self.prices.best, makespan, node)
