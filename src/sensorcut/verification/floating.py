"""The check of a float cut, by an eigenpair that the sensors left miss."""

from __future__ import annotations

import numbers
from collections.abc import Mapping

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..runtime import limits
from ..runtime.arrays import Array
from . import exact
from .claim import Claim, Remainder, singular


def is_blind(left: Remainder, claim: Claim) -> bool:
    """Test the witness's eigenpair, then the best vector at each eigenvalue, and last the numbers as written."""
    A, C, E, tol = left.A, left.C, left.E, _tolerance(claim)
    limits.check_numeric(A.shape[0])
    if not len(C.data):
        return True
    try:
        a = A.array() if E is None else np.linalg.solve(E.array(), A.array())
    except np.linalg.LinAlgError:
        raise singular() from None
    scale = _scales(a, left.sensors.array())
    a = a * scale / scale[:, None]
    lengths = np.hypot.reduce((left.sensors if left.blocked else C).array() * scale, axis=1, keepdims=True)
    c, norm = C.array() * scale / np.where(lengths != 0, np.abs(lengths), 1), np.linalg.norm(a, 2) or 1.0

    def certifies(x: Array) -> bool:
        x = x / np.linalg.norm(x)
        residual = np.linalg.norm(a @ x - np.vdot(x, a @ x) * x) / norm
        return bool(max(residual, np.abs(c @ x).max(initial=0)) <= tol + 4 * np.finfo(float).eps)

    x = _direction(left.witness)
    if x.shape == scale.shape and x.any() and certifies(x / scale):
        return True
    values = np.linalg.eigvals(a)
    centres = [values[np.abs(values - v) <= radius * norm].mean() for v in values for radius in (0, 1e-6, 1e-3)]
    stacks = (np.vstack([(a - v * np.eye(len(a))) / norm, c]) for v in np.unique([0, *centres]) if v.imag >= 0)
    best = (np.linalg.svd(stack, full_matrices=False)[2][-1].conj() for stack in stacks)
    return any(map(certifies, best)) or exact.is_blind(left, claim)


def _scales(a: Array, c: Array) -> Array:
    """The balancing that float mode is defined by: blind to dust, and cut back if it buries a state that is seen."""

    def small(matrix: Array) -> Array:
        return np.abs(matrix) < 1e-14 * np.linalg.norm(matrix, 2)

    def gains(powers: Array) -> Array:
        rows = c * 2 ** (powers - powers.max())
        lengths = np.abs(np.hypot.reduce(rows, axis=1, keepdims=True))
        return np.abs(rows / np.where(lengths > 0, lengths, 1))

    def clarity(powers: Array) -> Array:
        return gains(powers).max(axis=0, initial=0)

    def stays_small(powers: Array) -> Array:
        return small(a) & small(a * 2 ** (powers - powers[:, None]))

    def balanced(dust: Array) -> Array:
        powers = np.log2(linalg.lapack.dgebal(np.where(dust, 0, a), scale=1, permute=0)[3])
        before = clarity(0 * powers)
        seen, most = before > 1e-14, 1e4
        while (most * clarity(powers)[seen] < before[seen]).any():
            powers, most = np.trunc(powers / 2), 1e2
        return powers

    first = balanced(small(a))
    second = balanced(stays_small(first))
    before, after = gains(0 * second), gains(second)
    real = (np.maximum(before, after) > 1e-14) & (after > 0)
    if np.log2(before[real] / after[real]).sum() <= real.sum():
        return 2**second
    while (stays_small(first) != small(a)).any():
        first = np.trunc(first / 2)
    return 2**first


def _tolerance(claim: Claim) -> float:
    tol = claim.tol or 1e-12
    if not isinstance(tol, numbers.Real) or not 0 < float(tol) < 1:
        raise InputError(f"The result's tol is {tol!r}. Give one that sensorcut wrote.")
    return float(tol)


def _direction(witness: object) -> Array:
    """The vector of a witness or of its JSON, or an empty one."""
    direction = witness.get("direction") if isinstance(witness, Mapping) else getattr(witness, "direction", None)
    if direction is None:
        return np.zeros(0)
    try:
        return np.array([complex(*entry) if isinstance(entry, list) else complex(entry) for entry in direction])
    except (TypeError, ValueError):
        return np.zeros(0)
