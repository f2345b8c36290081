"""`auto` on one thread beside CP-SAT, HiGHS, SCIP and OR-Tools' knapsack solver, on all cores.

Usage: python -m benchmarks.auto [--seconds 10] [FOLDER ...]. Each folder is searched for problem
files of any format that `tightbound solve` reads. Writes the first part of docs/performance.md.
"""

import argparse
import multiprocessing
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from benchmarks import peers, report
from benchmarks.cases import Case, Trace, from_folder, generated, load_kernels
from benchmarks.peers import Interval

_NAMES = {"cpsat": "CP-SAT", "highs": "HiGHS", "scip": "SCIP", "knapsack": "OR-Tools knapsack"}
_RESOLUTION = 0.001  # seconds; shorter times count as this
_TOLERANCE = 1e-6  # of the peers' own arithmetic


class Outcome(NamedTuple):
    family: str
    name: str
    ours: Trace
    theirs: dict[str, Interval]

    @property
    def their_gap(self) -> float:
        return min(interval.gap for interval in self.theirs.values())

    @property
    def their_proof(self) -> float | None:
        return min((i.seconds for i in self.theirs.values() if i.gap == 0), default=None)

    @property
    def is_behind(self) -> bool:
        return self.ours.at(1).gap > self.their_gap + _TOLERANCE

    @property
    def speed_up(self) -> float | None:
        """Over the first peer to a proof. Where we have none, it is a tenth at most."""
        if self.their_proof is None:
            return None
        ratio = max(self.their_proof, _RESOLUTION) / max(self.ours.end.seconds, _RESOLUTION)
        return ratio if self.ours.end.gap == 0 else min(ratio, 0.1)


def measure(case: Case, seconds: float) -> Outcome:
    """Each peer has a new process, since some overrun their limit or their memory."""
    theirs = {}
    for peer in _NAMES if len(case.problem.get("knapsacks", ())) == 1 else peers.PEERS:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                theirs[peer] = pool.apply_async(peers.run, (peer, case.problem, seconds)).get(
                    2 * seconds + 10
                )
            except (multiprocessing.TimeoutError, MemoryError):
                theirs[peer] = Interval(None, None, seconds)
    outcome = Outcome(case.family, case.name, Trace(case.problem, seconds), theirs)
    print(f"{case.name}: {outcome.ours.end}, best peer's gap {outcome.their_gap:.4%}", flush=True)
    return outcome


def _row(family: str, outcomes: Sequence[Outcome]) -> list[object]:
    speed_ups = [o.speed_up for o in outcomes if o.speed_up]
    return [
        family,
        len(outcomes),
        sum(o.ours.at(1).gap == 0 for o in outcomes),
        sum(o.ours.end.gap == 0 for o in outcomes),
        *(sum(o.theirs[peer].gap == 0 for o in outcomes) for peer in peers.PEERS),
        sum(o.their_gap == 0 for o in outcomes),
        f"{geometric_mean(speed_ups):.3g}×" if speed_ups else "",
        sum(o.is_behind for o in outcomes),
    ]


def _losses(outcomes: Iterable[Outcome]) -> str:
    rows = []
    for o in outcomes:
        if o.is_behind or (o.speed_up or 1) < 1:
            peer, best = min(o.theirs.items(), key=lambda item: (item[1].gap, item[1].seconds))
            ours = o.ours.end if o.ours.end.seconds < 1 else o.ours.at(1)._replace(seconds=1)
            rows.append([f"`{o.name}`", _state(ours), f"{_NAMES[peer]}: {_state(best)}"])
    return report.table(["Case", "`auto`", "The best peer"], rows) if rows else "None."


def _state(interval: Interval) -> str:
    reached = f"gap {interval.gap:.3%} at" if interval.gap else "proof in"
    return f"{reached} {report.duration(interval.seconds)}"


def publish(outcomes: Sequence[Outcome], seconds: float) -> None:
    by_family = defaultdict(list)
    for outcome in outcomes:
        by_family[outcome.family].append(outcome)
    header = ["Family", "Cases", "`auto`, 1 s", f"`auto`, {seconds:g} s"]
    header += [*(_NAMES[peer] for peer in peers.PEERS), "Any peer", "Speed-up", "Behind"]
    rows = [*(_row(*family) for family in by_family.items()), _row("**All**", outcomes)]
    text = f"On {report.hardware()}. Each peer had {seconds:g} s.\n\n{report.table(header, rows)}"
    report.publish("performance.md", "peers", text)
    report.publish("performance.md", "losses", _losses(outcomes))
    _plot(outcomes, seconds)


def _plot(outcomes: Sequence[Outcome], seconds: float) -> None:
    figure, (proofs, gaps, pairs) = report.subplots(1, 3)
    times = np.geomspace(_RESOLUTION, seconds, 80)

    def mean_gap(intervals: Iterable[Interval]) -> float:
        return 100 * geometric_mean(min(max(i.gap, _TOLERANCE), 1) for i in intervals)

    ends = {"auto": [o.ours.end for o in outcomes]}
    ends |= {_NAMES[peer]: [o.theirs[peer] for o in outcomes] for peer in peers.PEERS}
    for name, intervals in ends.items():
        proven = [sum(i.gap == 0 and i.seconds <= t for i in intervals) for t in times]
        (line,) = proofs.step(times, proven, label=name, where="post")
        if name != "auto":
            gaps.plot(seconds, mean_gap(intervals), "o", color=line.get_color())
    gaps.plot(times, [mean_gap(o.ours.at(t) for o in outcomes) for t in times], color="C0")
    both = [(o.their_proof, o.ours.end.seconds) for o in outcomes if o.their_proof]
    pairs.scatter([theirs for theirs, _ in both], [ours for _, ours in both], s=14)
    pairs.plot([1e-4, seconds], [1e-4, seconds], color="grey", linewidth=0.8)
    proofs.set(xscale="log", xlabel="seconds", title=f"Cases proven, of {len(outcomes)}")
    proofs.legend()
    gaps.set(xscale="log", yscale="log", xlabel="seconds", title="Gap in %, geometric mean")
    pairs.set(
        xscale="log", yscale="log", xlabel="best peer", ylabel="auto", title="Seconds to a proof"
    )
    report.save(figure, "performance")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    arguments = parser.parse_args()
    cases = list(chain(generated(seed=11), *map(from_folder, arguments.folders)))
    load_kernels()
    publish([measure(case, arguments.seconds) for case in cases], arguments.seconds)


if __name__ == "__main__":
    main()
