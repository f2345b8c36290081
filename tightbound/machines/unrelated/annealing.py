"""Simulated annealing for several kinds of machine.

A schedule's energy is its work at the kinds' prices, plus a penalty on each machine's work beyond
a target makespan. The penalty of a machine rises while it overflows. A move takes a job to one of
its cheapest kinds and, if that machine overflows, sends one of its jobs back or onwards.
"""

import os
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tightbound.arrays import Floats, IntMatrix, Ints, Words, ints, starts_of
from tightbound.machines.shop import FORBIDDEN, Plan, Shop
from tightbound.machines.unrelated.prices import Prices, cheapest_kinds
from tightbound.numbers import Exact
from tightbound.search.jit import kernel, step
from tightbound.search.monitor import Monitor
from tightbound.search.portfolio import Steps
from tightbound.search.randomness import below, random_bits, random_state

T = lambda k, d: float(os.environ.get(k, d))
_WIDTH = int(T("WIDTH", 10))
_SCANNED = 12  # jobs of a machine that are tried in a swap
_SLICE = 200_000  # moves
_A_MOVE = 40  # effort
_THRESHOLDS = -np.log((np.arange(1024) + 0.5) / 1024)
_LATE = 0  # in the tally: machines that do not end before the record
_RECORD, _TEMPERATURE, _COOLING, _RISE, _FLOOR = range(5)


class _Moves(NamedTuple):
    """The pairs worth trying, sorted by job, and the machines of each kind."""

    job: Ints
    kind: Ints
    first_of_job: Ints
    machines: Ints
    first_of_kind: Ints


class _State(NamedTuple):
    work: IntMatrix
    kind: Ints  # this and the next seven by machine
    speed: Floats
    offset: Ints
    price: Floats
    penalty: Floats
    capacity: Ints
    load: Ints
    size: Ints
    first: Ints  # of the machine's segment in `jobs`, which has room to grow
    jobs: Ints
    place: Ints  # by job: where it is in `jobs`
    assignment: Ints
    best: Ints
    tally: Ints
    gauge: Floats
    thresholds: Floats
    random: Words


@step
def _end_of(s: _State, machine: int) -> float:
    return (s.offset[machine] + s.load[machine]) / s.speed[machine] if s.size[machine] else 0.0


@step
def _cost_of(s: _State, machine: int, change: int) -> float:
    """What the energy gains if the machine's load changes."""
    over = s.load[machine] - s.capacity[machine]
    return s.price[machine] * change + s.penalty[machine] * (max(over + change, 0) - max(over, 0))


@step
def _put(s: _State, job: int, machine: int) -> None:
    s.tally[_LATE] -= _end_of(s, machine) >= s.gauge[_RECORD]
    s.place[job] = s.first[machine] + s.size[machine]
    s.jobs[s.place[job]], s.assignment[job] = job, machine
    s.size[machine] += 1
    s.load[machine] += s.work[job, s.kind[machine]]
    s.tally[_LATE] += _end_of(s, machine) >= s.gauge[_RECORD]


@step
def _lift(s: _State, job: int) -> None:
    machine = s.assignment[job]
    s.tally[_LATE] -= _end_of(s, machine) >= s.gauge[_RECORD]
    s.size[machine] -= 1
    last = s.jobs[s.first[machine] + s.size[machine]]
    s.jobs[s.place[job]], s.place[last] = last, s.place[job]
    s.load[machine] -= s.work[job, s.kind[machine]]
    s.tally[_LATE] += _end_of(s, machine) >= s.gauge[_RECORD]


@step
def _has_space(s: _State, machine: int) -> bool:
    return s.first[machine] + s.size[machine] < s.first[machine + 1]


@step
def _machine_for(s: _State, moves: _Moves, pair: int) -> int:
    first, end = moves.first_of_kind[moves.kind[pair]], moves.first_of_kind[moves.kind[pair] + 1]
    return moves.machines[first + below(s.random, end - first) if end - first > 1 else first]


@step
def _best_swap(s: _State, source: int, target: int, freed: int, added: int) -> tuple[float, int]:
    best, partner = np.inf, -1
    scanned = min(s.size[target], _SCANNED)
    first = s.first[target] + below(s.random, s.size[target] - scanned + 1)
    for other in s.jobs[first : first + scanned]:
        back = s.work[other, s.kind[source]]
        cost = _cost_of(s, target, added - s.work[other, s.kind[target]])
        cost += _cost_of(s, source, back - freed)
        if cost < best and back < FORBIDDEN:
            best, partner = cost, other
    return best, partner


@step
def _try_a_move(s: _State, moves: _Moves) -> None:
    pair = below(s.random, len(moves.job))
    job, target = moves.job[pair], _machine_for(s, moves, pair)
    source = s.assignment[job]
    if source == target:
        return
    bits = random_bits(s.random)
    allowed = s.gauge[_TEMPERATURE] * s.thresholds[bits & 1023]
    freed, added = s.work[job, s.kind[source]], s.work[job, s.kind[target]]
    relief = _cost_of(s, source, -freed)
    if relief + _cost_of(s, target, added) <= allowed and _has_space(s, target):
        _lift(s, job)
        _put(s, job, target)
        return
    if s.size[target] == 0:
        return
    if bits & 3072:
        other = s.jobs[s.first[target] + below(s.random, s.size[target])]
        first = moves.first_of_job[other]
        onward = _machine_for(
            s, moves, first + below(s.random, moves.first_of_job[other + 1] - first)
        )
        if onward == target or not _has_space(s, onward):
            return
        moved = s.work[other, s.kind[onward]]
        cost = _cost_of(s, target, added - s.work[other, s.kind[target]])
        cost += (
            _cost_of(s, source, moved - freed)
            if onward == source
            else relief + _cost_of(s, onward, moved)
        )
    else:
        onward = source
        cost, other = _best_swap(s, source, target, freed, added)
    if cost <= allowed:
        _lift(s, job)
        _lift(s, other)
        _put(s, job, target)
        _put(s, other, onward)


@step
def _count_late(s: _State) -> None:
    s.tally[_LATE] = 0
    for machine in range(len(s.load)):
        s.tally[_LATE] += _end_of(s, machine) >= s.gauge[_RECORD]


@step
def _keep_record(s: _State) -> None:
    s.gauge[_RECORD] = 0.0
    for machine in range(len(s.load)):
        s.gauge[_RECORD] = max(s.gauge[_RECORD], _end_of(s, machine))
    for job in range(len(s.best)):
        s.best[job] = s.assignment[job]
    _count_late(s)


@step
def _adapt_penalties(s: _State) -> bool:
    """Returns whether any machine overflows."""
    overflows = False
    for machine in range(len(s.load)):
        if s.load[machine] > s.capacity[machine]:
            s.penalty[machine] = min(s.penalty[machine] * (1 + s.gauge[_RISE]), 1e6)
            overflows = True
        else:
            s.penalty[machine] = max(
                s.penalty[machine] * (1 - s.gauge[_RISE] * s.gauge[5]),
                s.gauge[_FLOOR] * s.price[machine],
            )
    return overflows


@kernel
def _anneal(s: _State, moves: _Moves, sweeps: int, length: int) -> int:
    """Returns how many sweeps of `length` moves it made; fewer if the target was met."""
    _count_late(s)
    for sweep in range(sweeps):
        for _ in range(length):
            _try_a_move(s, moves)
            if s.tally[_LATE] == 0:
                _keep_record(s)
        s.gauge[_TEMPERATURE] *= s.gauge[_COOLING]
        if not _adapt_penalties(s):
            return sweep
    return sweeps


@kernel
def _start_from(s: _State, assignment: Ints) -> None:
    for machine in range(len(s.load)):
        s.load[machine] = s.size[machine] = 0
    for job in range(len(assignment)):
        _put(s, job, assignment[job])


class Annealer:
    def __init__(
        self, shop: Shop, monitor: Monitor[Plan], prices: Prices, start: Ints, stream: int
    ) -> None:
        self.shop, self.monitor, self.prices, self.start = shop, monitor, prices, start
        jobs, machines = shop.jobs, shop.machines
        self.state = _State(
            *(
                shop.work,
                shop.kind,
                shop.float_speed,
                shop.offset,
                np.zeros(machines),
                np.zeros(machines),
            ),
            *(ints(machines), ints(machines), ints(machines), ints(machines + 1)),
            *(ints(3 * jobs + 16 * machines), ints(jobs), start.copy(), start.copy()),
            *(ints(1), np.zeros(6), _THRESHOLDS, random_state(monitor.seed, stream)),
        )
        self.machines = np.argsort(shop.kind, kind="stable")
        self.first_of_kind = starts_of(np.bincount(shop.kind, minlength=shop.kinds))

    def run(self) -> Steps:
        """Cools again and again, each time more slowly."""
        sweeps = T("S0", 30)
        cycle = 0
        while True:
            yield from self._cool(int(sweeps), cycle)
            sweeps = min(sweeps * T("GROW", 1.5), T("SMAX", 20000))
            cycle += 1

    def _cool(self, sweeps: int, cycle: int) -> Steps:
        shop, monitor, s = self.shop, self.monitor, self.state
        price = self.prices.best
        choices = cheapest_kinds(shop, price, monitor.incumbent, _WIDTH)
        typical = float(choices.cost[:, 0].mean()) + 1e-30
        regret = choices.cost - choices.cost[:, :1]
        s.price[:] = price[shop.kind]
        gap = float(monitor.incumbent - monitor.bound) * float((s.price * s.speed).mean())
        unit = float(s.price.mean())
        hot = max(min(T("HOT", 0.05) * typical, T("HG", 1) * gap), T("HU", 0.4) * unit)
        cold = max(min(hot * T("COLD", 0.1), gap * T("CG", 0.1)), T("CU", 0.12) * unit)
        job, at = np.nonzero(regret <= T("CUT", 10) * hot)
        first_of_job = starts_of(np.bincount(job, minlength=shop.jobs))
        moves = _Moves(
            job.copy(), choices.kind[job, at], first_of_job, self.machines, self.first_of_kind
        )
        assignment = s.assignment.copy()
        s.first[:] = starts_of(
            2 * np.bincount(assignment, minlength=shop.machines) + 16 + shop.jobs // shop.machines
        )
        _start_from(s, assignment)
        s.gauge[_TEMPERATURE], s.gauge[_COOLING] = hot, (cold / hot) ** (1 / sweeps)
        s.gauge[_RISE], s.gauge[_FLOOR], s.gauge[5] = (
            T("RISE", 0.05),
            T("FLOOR", 0.3),
            T("FALL", 0.3),
        )
        s.penalty[:] = s.price
        length = max(len(job), 2 * shop.jobs, 4 * shop.machines)
        yield 100_000 + 2 * shop.work.size
        self._aim(cycle)
        while sweeps > 0:
            record = s.gauge[_RECORD] = float(monitor.incumbent)
            asked = min(sweeps, max(_SLICE // length, 1))
            made = _anneal(s, moves, asked, length)
            sweeps -= made + (made < asked)
            if s.gauge[_RECORD] < record:
                monitor.offer(s.best, "local_search")
            if not monitor.bound <= self.target < monitor.incumbent:
                self._aim(cycle)
            yield _A_MOVE * length * min(made + 1, asked) + 30_000

    def _aim(self, cycle: int) -> None:
        shop, monitor = self.shop, self.monitor
        share = Fraction(1, 8) if cycle == 0 else (Fraction(3, 4), Fraction(1, 2))[cycle % 2]
        self.target: Exact = shop.at_most(
            monitor.bound + share * (monitor.incumbent - monitor.bound)
        )
        self.state.capacity[:] = np.maximum(shop.capacities(self.target), 0)
