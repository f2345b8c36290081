"""Encz, Mastrolilli and Vercesi."""

from tightbound.search.algorithm import Algorithm

ALGORITHMS: tuple[Algorithm, ...] = ()
