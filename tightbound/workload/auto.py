"""`auto` for the worst-case workload: one search, aimed at the incumbent and at the upper bound."""

from functools import partial

from tightbound.numbers import Exact
from tightbound.search import portfolio
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps, Tactic
from tightbound.search.tree import ROOT, SOLVED, Tree
from tightbound.workload.follower import Follower
from tightbound.workload.leader import Leader
from tightbound.workload.market import Market, Rows
from tightbound.workload.threats import Threats

_HEAD_START = 5_000_000


def solve(market: Market, monitor: Monitor[Rows]) -> None:
    monitor.phase = "first_solution"
    monitor.stats["pruned"] = {"bound_dominated": 0}
    follower = Follower(market, monitor)
    monitor.offer(market.greedy(), "greedy")
    if monitor.should_stop():
        return
    threats = Threats(market)
    leader = Leader(market, monitor, follower, threats)
    leader.resume()
    tactics = [
        Tactic("initial_solution", follower.prove_users_selections(), share=4),
        Tactic("exact_search", leader.steps()),
        Tactic("bounds", _from_above(Leader(market, monitor, follower, threats)), 0.5, _HEAD_START),
    ]
    # The tactics are Python, so more threads help only the follower.
    portfolio.finish(monitor, portfolio.take_turns(monitor, tactics))
    leader.save()


def _from_above(leader: Leader) -> Steps:
    """A high limit is quick to prove, and whatever passes it is a good selection."""
    market, monitor, tree = leader.market, leader.monitor, leader.monitor.tree
    while True:
        low, high = market.whole(monitor.sufficient_bound), market.whole(monitor.bound)
        limit = high - 1 - (high - low) // 4
        if limit <= low:
            return
        leader.parent = tree.add(ROOT, partial(_in_words, tree, limit * market.unit), monitor.bound)
        yield from leader.steps(limit)
        tree.close(leader.parent, SOLVED)
        yield 50_000


def _in_words(tree: Tree, makespan: Exact) -> str:
    return f"makespan > {tree.amount(makespan)}"
