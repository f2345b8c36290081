"""`auto` for several kinds of machine."""

from tightbound.arrays import Ints
from tightbound.machines import probing
from tightbound.machines.pattern_search import pattern_search
from tightbound.machines.shop import Plan, Shop
from tightbound.machines.unrelated import branching
from tightbound.machines.unrelated.annealing import Annealer, T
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
        shop, monitor = self.shop, self.monitor
        monitor.phase = "bounds"
        portfolio.finish(monitor, self.prices.improve(0.003, 12))
        head_start = 500_000 + 5000 * shop.jobs
        tactics = [
            self.local_search(0),
            Tactic("bounds", self.prices.improve(1e-5, 60), effort=head_start / 2),
        ]
        if shop.jobs * shop.machines <= branching.MAX_PAIRS and T("EX", 1):
            tactics += [
                Tactic(
                    "exact_search",
                    probing.from_above(shop, monitor, self._decide),
                    share=0.5,
                    effort=head_start,
                ),
                Tactic(
                    "exact_search",
                    probing.from_below(shop, monitor, self._decide),
                    share=0.5,
                    effort=head_start / 2,
                ),
            ]
        if T("PL", 0):
            tactics.append(Tactic("pattern_lp", pattern_search(shop, monitor), effort=20_000_000))
        return tactics

    def local_search(self, stream: int) -> Tactic:
        return Tactic("local_search", self._anneal(stream), share=T("LS", 1))

    def _anneal(self, stream: int) -> Steps:
        yield from Annealer(self.shop, self.monitor, self.prices, self.start, stream).run()

    def _decide(self, makespan: Exact, node: int) -> Task[bool]:
        return branching.decide(self.shop, self.monitor, self.prices.best, makespan, node)
