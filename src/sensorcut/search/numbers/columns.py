"""Column operations on a block, in residues or in floats.

``y[c, i]`` is what row ``i`` reads along direction ``c``. Keeping a row leaves only the directions that it cannot see.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...field.arithmetic import inverse, subtract, times
from ...field.dense import reduce_rows
from ...runtime.arrays import Ints, IntTable, Numbers
from ...runtime.jit import kernel, step, step_by_type

BLIND, SEES_ALL = -1, -2
"""Keys of a unit that sees none of the directions left, or every one. Other keys name what it leaves unseen."""


class Arithmetic(NamedTuple):
    """Residues have a ``prime`` and a ``tol`` of 0. ``degree`` divides every rank."""

    prime: int
    tol: float
    degree: int


def _residue_reciprocal(y: IntTable, column: int, row: int, p: int) -> int:
    return inverse(y[column, row], p)


def _float_reciprocal(y: Numbers, column: int, row: int, p: int) -> complex:
    return 1 / y[column, row]


reciprocal = step_by_type(_residue_reciprocal, _float_reciprocal)
"""``1 / y[column, row]``."""


def _clear_residues(y: IntTable, column: int, pivot: int, row: int, scale: int, p: int) -> None:
    subtract(y[column], y[pivot], times(y[column, row], scale, p), p)


def _clear_floats(y: Numbers, column: int, pivot: int, row: int, scale: complex, p: int) -> None:
    factor = y[column, row] * scale
    for i in range(y.shape[1]):
        y[column, i] -= factor * y[pivot, i]
    y[column, row] = 0


clear = step_by_type(_clear_residues, _clear_floats)
"""Zero ``y[column, row]`` with a multiple of direction ``pivot``, whose reciprocal there is ``scale``."""


@step
def pivot_for(y: Numbers, live: Ints, dimension: int, row: int, tol: float) -> int:
    """The place in ``live`` of the direction that ``row`` sees best, or −1."""
    best, size = -1, tol
    for i in range(dimension):
        if abs(y[live[i], row]) > size:
            best, size = i, abs(y[live[i], row])
    return best


@kernel
def make_systematic(y: Numbers, arithmetic: Arithmetic, halt: Ints) -> Ints:
    """Change the directions, in place, so that each of the earliest independent rows sees just one. Returns those
    rows."""
    live, dimension, rows = np.arange(len(y)), len(y), np.empty(len(y), np.int64)
    for row in range(y.shape[1]):
        place = -1 if halt[0] else pivot_for(y, live, dimension, row, arithmetic.tol)
        if place < 0:
            continue
        rows[len(y) - dimension] = row
        dimension -= 1
        pivot, live[place] = live[place], live[dimension]
        scale = reciprocal(y, pivot, row, arithmetic.prime)
        for column in range(len(y)):
            if column != pivot and y[column, row] != 0:
                clear(y, column, pivot, row, scale, arithmetic.prime)
    return rows[: len(y) - dimension]


@step
def _ratio_keys(a: Ints, b: Ints, start: Ints, p: int, keys: Ints, scratch: Ints) -> None:
    """Keys for two directions: the ratio of a unit's readings. One inversion serves all the rows."""
    product = 1
    for i in range(len(a)):
        scratch[i] = product
        if b[i]:
            product = times(product, b[i], p)
    product = inverse(product, p)
    for unit in range(len(start) - 2, -1, -1):
        key = BLIND
        for i in range(start[unit + 1] - 1, start[unit] - 1, -1):
            ratio = p if a[i] else BLIND
            if b[i]:
                ratio = times(a[i], times(product, scratch[i], p), p)
                product = times(product, b[i], p)
            if ratio != BLIND:
                key = ratio if key == BLIND or key == ratio else SEES_ALL  # noqa: SIM109
        keys[unit] = key


@step
def _span_key(y: IntTable, live: Ints, first: int, last: int, p: int) -> int:
    """The key of rows ``first:last``: a hash of their reduced echelon form."""
    rows, key = np.empty((last - first, len(live)), np.int64), np.uint64(0)
    for i in range(last - first):
        for c in range(len(live)):
            rows[i, c] = y[live[c], first + i]
    rank = reduce_rows(rows, p, np.zeros(1, np.int64))
    for i in range(rank):
        for c in range(len(live)):
            key = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(rows[i, c] + 1)
    return BLIND if rank == 0 else SEES_ALL if rank == len(live) else int(np.int64(key >> np.uint64(2)))


def _residue_keys(y: IntTable, live: Ints, start: Ints, p: int, keys: Ints, scratch: Ints) -> None:
    if len(live) == 2:
        _ratio_keys(y[live[0]], y[live[1]], start, p, keys, scratch)
    else:
        for unit in range(len(start) - 1):
            keys[unit] = _span_key(y, live, start[unit], start[unit + 1], p)


def _no_keys(y: Numbers, live: Ints, start: Ints, p: int, keys: Ints, scratch: Ints) -> None:
    """Floats have no exact ratios to hash, so their tree goes one level deeper."""


parallel_keys = step_by_type(_residue_keys, _no_keys)
"""Key each unit when the dimension left is twice the degree."""
