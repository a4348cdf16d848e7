"""Sparse Gaussian elimination modulo a prime, and the dependencies among rows that it finds."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Flags, Ints, IntTable, Sparse, flags
from ..runtime.budget import checkpoint, run_kernel
from ..runtime.jit import kernel
from .arithmetic import inverse, minus, subtract, times
from .lists import empty_list, to_array
from .markowitz import markowitz
from .primes import PrimeField


class Echelon(NamedTuple):
    """The outcome of an elimination.

    ``rows`` holds each pivot row as it was when chosen, and every other row reduced by them all. Row ``t`` of
    ``steps`` lists the pivot rows subtracted from row ``t``, with their factors.
    """

    pivots: Ints
    columns: Ints
    rows: Sparse
    steps: Sparse
    p: int

    @property
    def rank(self) -> int:
        return len(self.pivots)

    @property
    def free(self) -> Flags:
        return ~flags(self.rows.width, self.columns)

    @property
    def dependent(self) -> Ints:
        return np.flatnonzero(~flags(self.rows.height, self.pivots))


def eliminate(matrix: Sparse, p: int, tier: Ints | None = None) -> Echelon:
    """Eliminate with pivots from lower tiers of rows first. A row of tier −1 is never a pivot."""
    tier = np.zeros(matrix.height, dtype=np.int64) if tier is None else tier
    pivots, columns, rows, log = run_kernel(markowitz, matrix, tier, p, work=matrix.height * matrix.width**2)
    steps = Sparse.from_entries(matrix.height, matrix.height, log[0::3], log[1::3], log[2::3])
    return Echelon(pivots, columns, rows, steps, p)


@kernel
def _back_substitute(echelon: Echelon, x: Ints) -> None:
    ptr, idx, val, _ = echelon.rows
    for k in range(len(echelon.pivots) - 1, -1, -1):
        row, column, total, lead = echelon.pivots[k], echelon.columns[k], 0, 1
        for i in range(ptr[row], ptr[row + 1]):
            if idx[i] == column:
                lead = val[i]
            else:
                total = minus(total, times(val[i], x[idx[i]], echelon.p), echelon.p)
        x[column] = times(total, inverse(lead, echelon.p), echelon.p)


def null_vector(echelon: Echelon, field: PrimeField) -> Ints:
    """A random vector on which the pivot rows vanish."""
    x = field.nonzero(echelon.rows.width)
    _back_substitute(echelon, x)
    return x


def null_basis(echelon: Echelon) -> IntTable:
    """A basis, as rows, of the vectors on which the pivot rows vanish."""
    free = np.flatnonzero(echelon.free)
    basis = np.zeros((len(free), echelon.rows.width), dtype=np.int64)
    for x, column in zip(basis, free):
        checkpoint()
        x[column] = 1
        _back_substitute(echelon, x)
    return basis


@kernel
def _unwind(echelon: Echelon, latest_first: Ints, weights: IntTable, halt: Ints) -> None:
    ptr, idx, val, _ = echelon.steps
    for row in latest_first:
        for i in range(ptr[row], ptr[row] if halt[0] else ptr[row + 1]):
            subtract(weights[idx[i]], weights[row], val[i], echelon.p)


def sketch(echelon: Echelon, count: int, field: PrimeField) -> IntTable:
    """``count`` random dependencies among the rows, as columns.

    Deleting a set of rows lowers the rank by as much as the same rows of the sketch fall short of independence.
    A sketch can only overstate that loss, and does so with probability about ``1/p`` for sets of under ``count``.
    """
    weights = field.nonzero(echelon.rows.height, count)
    weights[echelon.pivots] = 0
    order = np.concatenate([echelon.dependent, echelon.pivots[::-1]])
    run_kernel(_unwind, echelon, order, weights, work=len(echelon.steps.idx) * count)
    return weights


@kernel
def _circuits(echelon: Echelon, dependent: Ints, effort: int, halt: Ints) -> Sparse:
    ptr, idx, val, height = echelon.steps
    age, weight, queued = np.zeros(height, np.int64), np.zeros(height, np.int64), np.zeros(height, np.int64)
    for k in range(len(echelon.pivots)):
        age[echelon.pivots[k]] = len(echelon.pivots) - k
    starts, rows, values, queue = [0], empty_list(), empty_list(), empty_list()
    for last in dependent:
        weight[last], spent = 1, 0
        queue.append(last)
        while len(queue):
            row = heapq.heappop(queue) % height
            factor, weight[row], queued[row] = weight[row], 0, 0
            if factor == 0 or spent > effort or halt[0]:
                continue
            rows.append(row)
            values.append(factor)
            spent += 20 + ptr[row + 1] - ptr[row]
            for i in range(ptr[row], ptr[row + 1]):
                weight[idx[i]] = minus(weight[idx[i]], times(val[i], factor, echelon.p), echelon.p)
                if not queued[idx[i]]:
                    queued[idx[i]] = 1
                    heapq.heappush(queue, age[idx[i]] * height + idx[i])
        if spent <= effort:
            starts.append(len(rows))
        while len(rows) > starts[-1]:
            rows.pop()
            values.pop()
    return Sparse(to_array(starts), to_array(rows), to_array(values), height)


def circuits(echelon: Echelon, every: bool = False) -> Sparse:
    """The dependency that ties each dependent row, which comes first in it, to the pivot rows.

    Unless ``every`` one is wanted, those too long to be worth having are left out.
    """
    dependent = echelon.dependent
    effort = 2**60 if every else max(2_000, 200_000_000 // max(len(dependent), 1))
    return run_kernel(_circuits, echelon, dependent, effort, work=10 * len(dependent) * len(echelon.steps.idx))
