"""Matrices modulo a prime, with each float taken as its shortest decimal."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np

from ..model.matrix import Matrix
from ..runtime.arrays import Floats, Ints, IntTable, Sparse
from ..runtime.budget import checkpoint, run_native
from ..runtime.jit import kernel, step
from .arithmetic import inverse, times
from .primes import Unlucky

_UNSURE = 9999
_MARGIN = 1e-9
_BIAS = 1075  # A normal float is its 53-bit significand times 2 ** (exponent field − _BIAS).


@cache
def _scale(field: int) -> tuple[int, int, int]:
    """``k`` with ``10ᵏ ≤ ulp < 10ᵏ⁺¹``, and ``ulp / 10ᵏ`` in two limbs of fixed point, with 56 and 116 fraction
    bits."""
    ulp = Fraction(2) ** (field - _BIAS)
    k = math.floor((field - _BIAS) * math.log10(2))
    fixed = math.floor(ulp / Fraction(10) ** k * 2**116)
    return k, fixed >> 60, fixed & (2**60 - 1)


@step
def _wide(a: int, b: int) -> tuple[int, int]:
    """The product of two numbers below 2⁶⁰, in limbs of 60 bits."""
    mask = 2**30 - 1
    middle = (a >> 30) * (b & mask) + (a & mask) * (b >> 30)
    low = (a & mask) * (b & mask) + ((middle & mask) << 30)
    return (a >> 30) * (b >> 30) + (middle >> 30) + (low >> 60), low & (2**60 - 1)


@kernel
def _shortest(values: Floats, bits: Ints, scales: IntTable) -> tuple[Ints, Ints]:
    """Digits and powers of ten. The power is ``_UNSURE`` where a tie or an uneven interval needs exact treatment.

    In units of 10ᵏ the interval that rounds to a float is under ten wide. So it holds at most one multiple of ten,
    which is then the shortest decimal; otherwise the nearest integer is.
    """
    digits, powers = np.zeros(len(values), np.int64), np.zeros(len(values), np.int64)
    for i in range(len(values)):
        if abs(values[i]) < 2.0**53 and values[i] == np.floor(values[i]):
            digits[i] = int(values[i])
            continue
        field, fraction = (bits[i] >> 52) & 2047, bits[i] & (2**52 - 1)
        high, low = _wide(fraction + 2**52, scales[field, 1])
        low += _wide(fraction + 2**52, scales[field, 2])[0]
        whole, part = (high << 4) + (low >> 56), (low & (2**56 - 1)) / 2.0**56
        above, reach = whole % 10 + part, scales[field, 1] / 2.0**57
        if above < reach:
            whole -= whole % 10
        elif 10 - above < reach:
            whole += 10 - whole % 10
        elif part > 0.5:
            whole += 1
        close = min(abs(above - reach), abs(10 - above - reach), abs(part - 0.5)) < _MARGIN
        digits[i] = whole if values[i] > 0 else -whole
        powers[i] = _UNSURE if close or field == 0 or fraction == 0 else scales[field, 0]
    return digits, powers


def decimals(values: Floats) -> tuple[Ints, Ints]:
    """``digits · 10 ** powers``: the shortest decimals that round to ``values``."""
    bits = values.view(np.int64)
    scales = np.zeros((2048, 3), dtype=np.int64)
    for field in np.flatnonzero(np.bincount((bits >> 52) & 2047)).tolist():
        scales[field] = _scale(field)
    digits, powers = run_native(lambda: _shortest(values, bits, scales), 20 * len(values))
    unsure = np.flatnonzero(powers == _UNSURE)
    if len(unsure):
        distinct, where = np.unique(values[unsure], return_inverse=True)
        exact = [Decimal(repr(value)).as_tuple() for value in distinct.tolist()]
        digits[unsure] = np.array([int(Decimal((d.sign, d.digits, 0))) for d in exact])[where]
        powers[unsure] = np.array([d.exponent for d in exact])[where]
    return digits, powers


def decimals_of(matrix: Matrix) -> tuple[Ints, Ints]:
    if matrix.decimals is None:
        matrix.decimals = decimals(matrix.data)
    return matrix.decimals


@kernel
def _reduce(digits: Ints, powers: Ints, p: int) -> Ints:
    tens, tenth = np.ones(801, np.int64), inverse(10 % p, p)
    for k in range(1, 401):
        tens[400 + k] = times(tens[399 + k], 10 % p, p)
        tens[400 - k] = times(tens[401 - k], tenth, p)
    out = np.empty(len(digits), np.int64)
    for i in range(len(digits)):
        out[i] = times(digits[i] % p, tens[400 + powers[i]], p)
    return out


def residue(number: Fraction, p: int) -> int:
    if number.denominator % p == 0:
        raise Unlucky
    return number.numerator * pow(number.denominator, -1, p) % p


def residues(matrix: Matrix, p: int) -> Sparse:
    """The matrix modulo ``p``, with no stored zero."""
    digits, powers = decimals_of(matrix)
    if 10 % p == 0 and (powers < 0).any():
        raise Unlucky
    values = run_native(lambda: _reduce(digits, powers, p), 10 * len(digits))
    if matrix.exact is not None:
        for i in np.flatnonzero(matrix.exact).tolist():
            checkpoint()
            values[i] = residue(matrix.exact[i], p)
    result = Sparse(matrix.ptr, matrix.idx, values, matrix.shape[1])
    return result if values.all() else result.only(values != 0)
