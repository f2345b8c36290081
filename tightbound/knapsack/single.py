"""`auto` for one knapsack."""

from tightbound.knapsack.cardinality import cardinality_bounds
from tightbound.knapsack.cargo import Cargo, Load
from tightbound.knapsack.core import CoreSearch
from tightbound.knapsack.depth_first import depth_first
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Tactic


def tactics(cargo: Cargo, monitor: Monitor[Load]) -> list[Tactic]:
    exact = Tactic("exact_search", _exact_search(cargo, monitor))
    if cargo.counted:
        return [exact]
    return [
        exact,
        Tactic("bounds", cardinality_bounds(cargo, monitor), effort=100_000 + 50 * cargo.items),
    ]


def _exact_search(cargo: Cargo, monitor: Monitor[Load]) -> Steps:
    yield from CoreSearch(cargo, monitor).run()
    yield 0
    yield from depth_first(cargo, monitor)
