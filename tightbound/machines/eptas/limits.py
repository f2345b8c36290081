"""The ways in which work on a guess is broken off, from however deep inside it."""

from tightbound.machines.shop import Plan
from tightbound.search.monitor import Monitor


class Stopped(Exception):
    """The run is over."""


class TooLarge(Exception):
    """At this δ, a model or a table would pass its limit on memory."""


class Unsolved(Exception):
    """HiGHS lost its way in an LP, which leaves the guess undecided."""


def check(monitor: Monitor[Plan]) -> None:
    if monitor.should_stop():
        raise Stopped
