"""The rounding of the surrogate relaxation: Encz, Mastrolilli and Vercesi, 2.1, Proposition 1.

Lay the items end to end in Dantzig's order, and the knapsacks end to end beside them. The items
that lie within one knapsack are one answer. Each item that crosses the end of a knapsack, a
critical item, is another by itself. The best of these m + 1 has 1/(m + 1) of the relaxation.
"""

from itertools import accumulate

import numpy as np

from tightbound.arrays import as_ints
from tightbound.knapsack.cargo import Cargo, Load, Stowage
from tightbound.search.monitor import Monitor


def solve(cargo: Cargo, monitor: Monitor[Load]) -> None:
    item_ends = np.cumsum(cargo.weight * cargo.count)
    item_starts = item_ends - cargo.weight * cargo.count
    ends = as_ints([min(end, cargo.room) for end in accumulate(cargo.capacity.tolist())])
    # Between two neighbouring cuts there is one item entry and one knapsack.
    cuts = np.unique(np.r_[0, ends, item_ends[item_ends < cargo.room]])
    begin, end = cuts[:-1], cuts[1:]
    item = np.searchsorted(item_ends, begin, side="right")
    knapsack = np.searchsorted(ends, begin, side="right")
    first_copy = -((item_starts[item] - begin) // cargo.weight[item])
    last_copy, cut_off = np.divmod(end - item_starts[item], cargo.weight[item])
    answers = [Stowage(knapsack, item, np.maximum(last_copy - first_copy, 0))]
    if len(critical := item[cut_off > 0]):
        best = critical[cargo.profit[critical].argmax()]
        answers.append(Stowage(*as_ints([[cargo.capacity.argmax()], [best], [1]])))
    monitor.offer(max(answers, key=cargo.value), "greedy")
