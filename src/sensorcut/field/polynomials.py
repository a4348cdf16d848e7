"""Characteristic polynomials, and the factors that an output's transfer function cancels.

Coefficient arrays run from the constant term up. Factoring is python-flint's. The two kernels here replace
its ``charpoly`` and ``gcd``, which are slower at these sizes and cannot be interrupted.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from flint import fmpz_mod_poly_ctx, nmod_poly

from ..runtime.arrays import Ints, IntTable, Sparse, ints, offsets
from ..runtime.budget import checkpoint, run_kernel
from ..runtime.jit import kernel
from . import graphs
from .arithmetic import copy, dot, inverse, minus, scale, subtract, times
from .krylov import evaluate, sequence
from .primes import PrimeField


def coefficients(polynomial: nmod_poly) -> Ints:
    return ints([int(c) for c in polynomial.coeffs()])


@kernel
def _hessenberg(h: IntTable, p: int, halt: Ints) -> Ints:
    """The characteristic polynomial, by a similarity to Hessenberg form. Overwrites ``h``."""
    n = len(h)
    factors = np.zeros(n, np.int64)
    for j in range(n - 2):
        pivot = j + 1
        while pivot < n and h[pivot, j] == 0:
            pivot += 1
        if pivot == n or halt[0]:
            continue
        for i in range(n if pivot > j + 1 else 0):
            h[pivot, i], h[j + 1, i] = h[j + 1, i], h[pivot, i]
        for i in range(n if pivot > j + 1 else 0):
            h[i, pivot], h[i, j + 1] = h[i, j + 1], h[i, pivot]
        unit, last = inverse(h[j + 1, j], p), j + 1
        for i in range(j + 2, n):
            factors[i] = times(h[i, j], unit, p)
            if factors[i]:
                subtract(h[i, j:], h[j + 1, j:], factors[i], p)
                last = i
        for i in range(n if last > j + 1 else 0):
            h[i, j + 1] = minus(h[i, j + 1], p - dot(factors[j + 2 : last + 1], h[i, j + 2 :], p), p)
    leading = np.zeros((n + 1, n + 1), np.int64)  # Row m is the polynomial of the leading m × m corner.
    leading[0, 0] = 1
    for m in range(n):
        copy(leading[m + 1, 1:], leading[m, : m + 1])
        chain, i = 1, m
        while i >= 0 and chain and not halt[0]:
            subtract(leading[m + 1], leading[i, : i + 1], times(h[i, m], chain, p), p)
            chain = times(chain, h[i, i - 1], p)
            i -= 1
    return leading[n]


def minimal(a: Sparse, field: PrimeField) -> nmod_poly:
    """The minimal polynomial, or with probability about ``2n/p`` a divisor of it (Wiedemann)."""
    n, p = a.width, field.prime
    return recurrence(sequence(a, Sparse.from_table(field.nonzero(1, n)), field.nonzero(n), 2 * n, p), p)


def recurrence(terms: IntTable, p: int) -> nmod_poly:
    """The shortest linear recurrence of a sequence."""
    return nmod_poly(coefficients(fmpz_mod_poly_ctx(p).minpoly(terms.ravel().tolist())).tolist(), p)


def _of_component(a: Sparse, field: PrimeField) -> nmod_poly:
    n = a.width
    if n > 300 and 20 * len(a.idx) < n * n:
        candidate = minimal(a, field)
        if candidate.degree() == n:  # A divisor of full degree is the characteristic polynomial.
            return candidate
    return nmod_poly(run_kernel(_hessenberg, a.table(), field.prime, work=n**3).tolist(), field.prime)


def characteristic(a: Sparse, field: PrimeField) -> nmod_poly:
    """``det(sI − A)``, as the product over the strong components of ``A``."""
    count, label = graphs.strong_components(a)
    if count == 1:
        return _of_component(a, field)
    order, sizes = np.argsort(label, kind="stable"), np.bincount(label)
    starts, position = offsets(sizes), np.argsort(order)
    inner = a.only(label[a.row_of] == label[a.idx]).take(order)
    lone = Counter(inner.sums(inner.val)[starts[:-1][sizes == 1]].tolist())
    factors = [nmod_poly([-value, 1], field.prime) ** repeats for value, repeats in lone.items()]
    for part in np.flatnonzero(sizes > 1):
        rows = inner.take(np.arange(starts[part], starts[part + 1]))
        factors.append(_of_component(Sparse(rows.ptr, position[rows.idx] - starts[part], rows.val, rows.height), field))
    while len(factors) > 1:
        checkpoint()
        factors = [f * g for f, g in zip(factors[::2], factors[1::2])] + factors[len(factors) // 2 * 2 :]
    return factors[0]


@kernel
def _cancelled(series: IntTable, simple: Ints, p: int, halt: Ints) -> IntTable:
    n = len(simple) - 1
    out, x, y = np.zeros((len(series), len(simple)), np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for j in range(len(series)):
        if halt[0]:
            break
        for k in range(n):
            x[k] = dot(simple[k + 1 :], series[j], p)
        copy(y, simple)
        high, low = n, len(simple)
        while low:  # Euclid's algorithm on x[:high] and y[:low].
            unit = inverse(y[low - 1], p)
            while high >= low or (high and x[high - 1] == 0):
                if x[high - 1]:
                    subtract(x[high - low :], y[:low], times(x[high - 1], unit, p), p)
                high -= 1
            x, y, high, low = y, x, low, high
        scale(x[:high], inverse(x[high - 1], p), p)
        copy(out[j], x[:high])
    return out


def cancelled(a: Sparse, c: Sparse, chi: nmod_poly, simple: nmod_poly, field: PrimeField) -> IntTable:
    """Row ``j`` is the monic gcd of ``simple`` and the numerator of ``c_j (sI − A)⁻¹ v``, for a random ``v`` in
    the span of the simple eigenvectors."""
    n, p = simple.degree(), field.prime
    start = evaluate(coefficients(chi // simple), a, field.nonzero(1, a.width), p)[0]
    series = np.ascontiguousarray(sequence(a, c, start, n, p).T)
    return run_kernel(_cancelled, series, coefficients(simple), p, work=c.height * n * n)
