"""Damke."""

from tightbound.search.algorithm import Algorithm

ALGORITHMS: tuple[Algorithm, ...] = ()
