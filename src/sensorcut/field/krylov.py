"""Repeated products with a matrix modulo a prime: sequences, polynomials in it, and invariant subspaces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Ints, IntTable, Sparse, flags
from ..runtime.budget import run_kernel
from ..runtime.jit import kernel
from .arithmetic import copy, dot, inverse, minus, multiply, scale, subtract
from .primes import PrimeField


@kernel
def _transpose(matrix: Sparse) -> Sparse:
    height, entries = len(matrix.ptr) - 1, len(matrix.idx)
    ptr = np.zeros(matrix.width + 2, np.int64)
    for column in matrix.idx:
        ptr[column + 2] += 1
    for column in range(matrix.width):
        ptr[column + 2] += ptr[column + 1]
    idx, val = np.empty(entries, np.int64), np.empty(entries, np.int64)
    for row in range(height):
        for i in range(matrix.ptr[row], matrix.ptr[row + 1]):
            slot = ptr[matrix.idx[i] + 1]
            idx[slot], val[slot] = row, matrix.val[i]
            ptr[matrix.idx[i] + 1] += 1
    return Sparse(ptr[:-1], idx, val, height)


def transpose(matrix: Sparse) -> Sparse:
    return run_kernel(lambda _: _transpose(matrix), work=10 * len(matrix.idx))


@kernel
def _sequence(a: Sparse, c: Sparse, start: Ints, terms: int, p: int, halt: Ints) -> IntTable:
    out, x, y = np.empty((terms, len(c.ptr) - 1), np.int64), np.empty(a.width, np.int64), np.empty(a.width, np.int64)
    copy(x, start)
    for t in range(terms):
        if halt[0]:
            break
        multiply(c, x, out[t], p)
        multiply(a, x, y, p)
        x, y = y, x
    return out


def sequence(a: Sparse, c: Sparse, start: Ints, terms: int, p: int) -> IntTable:
    """Row ``t`` is ``C Aᵗ start``."""
    return run_kernel(_sequence, a, c, start, terms, p, work=terms * (len(a.idx) + len(c.idx) + 10 * a.width))


@kernel
def _evaluate(coefficients: Ints, a: Sparse, vectors: IntTable, p: int, halt: Ints) -> IntTable:
    out, image = np.zeros(vectors.shape, np.int64), np.zeros(a.width, np.int64)
    for i in range(len(vectors)):
        for k in range(len(coefficients) - 1, -1, -1):
            if halt[0]:
                return out
            multiply(a, out[i], image, p)
            subtract(image, vectors[i], minus(0, coefficients[k], p), p)
            copy(out[i], image)
    return out


def evaluate(coefficients: Ints, a: Sparse, vectors: IntTable, p: int) -> IntTable:
    """``f(A) v`` for each row ``v`` of ``vectors``. Coefficients run from the constant term up."""
    return run_kernel(
        _evaluate, coefficients, a, vectors, p, work=len(coefficients) * len(vectors) * (len(a.idx) + a.width)
    )


class Basis(NamedTuple):
    """Row ``k`` of ``rows`` is 1 at ``pivots[k]`` and 0 at every earlier pivot."""

    rows: IntTable
    pivots: Ints


@kernel
def _close(a: Sparse, starts: Sparse, basis: Basis, p: int, halt: Ints) -> int:
    rows, pivots = basis
    rank = 0
    for start in range(len(starts.ptr) - 1):
        if rank == len(rows):
            break
        for i in range(starts.ptr[start], starts.ptr[start + 1]):
            rows[rank, starts.idx[i]] = starts.val[i]
        while not halt[0]:
            x = rows[rank]
            for k in range(rank):
                if x[pivots[k]]:
                    subtract(x[pivots[k] :], rows[k, pivots[k] :], x[pivots[k]], p)
            lead = 0
            while lead < len(x) and x[lead] == 0:
                lead += 1
            if lead == len(x):
                break
            scale(x, inverse(x[lead], p), p)
            pivots[rank] = lead
            rank += 1
            if rank == len(rows):
                break
            multiply(a, x, rows[rank], p)
    return rank


def invariant_span(a: Sparse, starts: Sparse, p: int, most: int | None = None) -> Basis:
    """The smallest subspace that holds the rows of ``starts`` and that ``a`` maps into itself.

    ``most`` is a known bound on its dimension.
    """
    most = a.width if most is None else most
    basis = Basis(np.zeros((most, a.width), dtype=np.int64), np.zeros(most, dtype=np.int64))
    rank = run_kernel(_close, a, starts, basis, p, work=(most + starts.height) * most * a.width)
    return Basis(basis.rows[:rank], basis.pivots[:rank])


@kernel
def _annihilate(basis: Basis, x: Ints, p: int) -> None:
    for k in range(len(basis.pivots) - 1, -1, -1):
        x[basis.pivots[k]] = minus(0, dot(basis.rows[k], x, p), p)


def orthogonal_vector(basis: Basis, field: PrimeField) -> Ints:
    """A random vector on which the basis vanishes."""
    width = basis.rows.shape[1]
    x = field.nonzero(width) * ~flags(width, basis.pivots)
    _annihilate(basis, x, field.prime)
    return x


@kernel
def _products(matrix: Sparse, vectors: IntTable, p: int, halt: Ints) -> IntTable:
    out = np.zeros((len(vectors), len(matrix.ptr) - 1), np.int64)
    for i in range(len(vectors)):
        if not halt[0]:
            multiply(matrix, vectors[i], out[i], p)
    return out


def products(matrix: Sparse, vectors: IntTable, p: int) -> IntTable:
    """``matrix · v`` for each row ``v`` of ``vectors``."""
    return run_kernel(_products, matrix, vectors, p, work=len(vectors) * (len(matrix.idx) + matrix.height))
