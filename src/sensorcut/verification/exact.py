"""The check of an exact cut, with Python's integers and FLINT."""

from __future__ import annotations

import heapq
import secrets
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import flint

from ..model.matrix import Matrix
from ..runtime import limits
from . import structural
from .claim import Claim, Remainder, singular

_RATIONAL_STATES = 12  # Up to here the check runs in rationals, and is certain.
_PRIMES = 2

_Entries: TypeAlias = list[tuple[int, int, Fraction]]
_Exact: TypeAlias = flint.fmpq_mat | flint.nmod_mat


def is_blind(left: Remainder, claim: Claim) -> bool:
    n, static = left.A.shape[0], left.A.scalar and left.E is None
    limits.check_numeric(n, static=static)
    if left.E is None and structural.is_blind(left, claim):  # Then no values could do better.
        return True
    matrices = [(m.shape, _entries(m)) for m in (left.A, left.C, left.E) if m is not None]
    if n <= _RATIONAL_STATES:
        return _observed(*(_filled(flint.fmpq_mat(*shape), entries, _fraction) for shape, entries in matrices)) < n
    agreed = 0
    while agreed < _PRIMES:
        p = secrets.randbits(61) | 1 << 61 | 1
        if not flint.fmpz(p).is_prime() or any(q.denominator % p == 0 for _, entries in matrices for *_, q in entries):
            continue
        residue = partial(_residue, p)
        if static:
            dimension = _sparse_rank([(i, j, residue(q)) for i, j, q in matrices[1][1]], p)
        else:
            dimension = _observed(
                *(_filled(flint.nmod_mat(*shape, p), entries, residue) for shape, entries in matrices)
            )
        if dimension == n:
            return False
        agreed += 1
    return True


def _fraction(q: Fraction) -> flint.fmpq:
    return flint.fmpq(q.numerator, q.denominator)


def _residue(p: int, q: Fraction) -> int:
    return q.numerator * pow(q.denominator, -1, p) % p


def _entries(matrix: Matrix) -> _Entries:
    return list(zip(matrix.pattern.row_of.tolist(), matrix.idx.tolist(), matrix.fractions()))


def _filled(matrix: _Exact, entries: _Entries, convert: Callable[[Fraction], object]) -> _Exact:
    for i, j, value in entries:
        matrix[i, j] = convert(value)
    return matrix


def _observed(A: _Exact, C: _Exact, E: _Exact | None = None) -> int:
    """The rank of ``[C; CA; CA²; …]``, doubling the number of terms until it stops growing."""
    if E is not None:
        if E.det() == 0:
            raise singular()
        A = E.solve(A)
    n, modulus = A.nrows(), [A.modulus()] if hasattr(A, "modulus") else []
    if C.nrows() == 0:
        return 0
    seen, rank = C.rref()
    while 0 < rank < n:
        rows = seen.entries()[: rank * n]
        later = (type(A)(rank, n, rows, *modulus) * A).entries()
        seen, wider = type(A)(2 * rank, n, rows + later, *modulus).rref()
        if wider == rank:
            break
        rank, A = wider, A * A
    return int(rank)


def _sparse_rank(entries: list[tuple[int, int, int]], p: int) -> int:
    rows: dict[int, dict[int, int]] = defaultdict(dict)
    users: dict[int, set[int]] = defaultdict(set)
    for i, j, value in entries:
        if value:
            rows[i][j] = value
            users[j].add(i)
    queue, rank = sorted((len(row), i) for i, row in rows.items()), 0
    while queue:
        size, i = heapq.heappop(queue)
        if i not in rows or size != len(rows[i]) or size == 0:
            continue
        pivot, rank = rows.pop(i), rank + 1
        for j in pivot:
            users[j].remove(i)
        column = min(pivot, key=lambda j: len(users[j]))
        unit = pow(pivot[column], -1, p)
        for other in list(users[column]):
            row, factor = rows[other], rows[other][column] * unit
            for j, value in pivot.items():
                row[j] = (row.get(j, 0) - factor * value) % p
                users[j].add(other)
                if not row[j]:
                    del row[j]
                    users[j].remove(other)
            heapq.heappush(queue, (len(row), other))
    return rank
