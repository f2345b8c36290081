"""Array types. Kernels take their signatures from these: element type and dimensions, C order."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Ints = Annotated[NDArray[np.int64], 1]
Shorts = Annotated[NDArray[np.uint16], 1]
Floats = Annotated[NDArray[np.float64], 1]
Singles = Annotated[NDArray[np.float32], 1]
Flags = Annotated[NDArray[np.bool_], 1]
Words = Annotated[NDArray[np.uint64], 1]
IntMatrix = Annotated[NDArray[np.int64], 2]
FloatMatrix = Annotated[NDArray[np.float64], 2]
SingleMatrix = Annotated[NDArray[np.float32], 2]
FlagMatrix = Annotated[NDArray[np.bool_], 2]
WordMatrix = Annotated[NDArray[np.uint64], 2]


def ints(size: int | tuple[int, int], fill: int = 0) -> NDArray[np.int64]:
    return np.full(size, fill, dtype=np.int64) if fill else np.zeros(size, dtype=np.int64)


def as_ints(values: object) -> NDArray[np.int64]:
    return np.ascontiguousarray(values, dtype=np.int64)


def sums_by(index: Ints, values: Ints, size: int) -> Ints:
    """`np.bincount` with weights, in exact integers."""
    sums = ints(size)
    np.add.at(sums, index, values)
    return sums


def starts_of(sizes: Ints) -> Ints:
    """Where each of some consecutive runs starts, and where the last one ends."""
    starts = ints(len(sizes) + 1)
    np.cumsum(sizes, out=starts[1:])
    return starts


def runs(ordered: Ints) -> tuple[Ints, Ints]:
    """The distinct values of a sorted array that is not empty, and how often each occurs."""
    ends = np.append((ordered[1:] != ordered[:-1]).nonzero()[0] + 1, len(ordered))
    lengths = ends.copy()
    lengths[1:] -= ends[:-1]
    return ordered[ends - 1], lengths
