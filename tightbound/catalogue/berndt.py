"""Berndt, Brinkop, Jansen, Mnich and Stamm."""

from tightbound.search.algorithm import Algorithm

ALGORITHMS: tuple[Algorithm, ...] = ()
