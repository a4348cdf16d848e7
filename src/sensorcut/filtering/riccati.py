"""The steady-state Kalman filter, by doubling. Each round takes the filter twice as many steps from its start."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..runtime.arrays import Array
from ..runtime.budget import checkpoint

ROUNDS = 62
_FORGOTTEN = 1e-6  # What is left of the start. The error of the answer goes with its square.
_RESIDUAL = 1e-11  # Of one step of the filter, beside the standard deviations.
_CORRECTIONS = 3


class Filter(NamedTuple):
    """The covariance after the measurement update, and the ``loop`` that carries its error to the next one."""

    covariance: Array
    loop: Array
    rounds: int


def steady_filter(A: Array, c: Array, Q: Array) -> Filter | None:
    """From a wide prior, for sensors ``c`` with unit noise. None if the error does not settle.

    Doubling starts from no error at all, and stays there along an unstable mode that no disturbance reaches. The
    solution with a little noise on every state is then close, and is corrected.
    """
    G = c.T @ c
    with np.errstate(all="ignore"):
        prior, rounds = _doubled(A, G, Q)
        if prior is None:
            prior, rounds = _doubled(A, G, Q + 1e-8 * np.eye(len(A)) * (Q.diagonal().max() or 1))
        for correction in range(_CORRECTIONS + 1):
            if prior is None:
                return None
            rest = _inverse(np.eye(len(A)) + prior @ G)
            gain = rest @ (prior @ c.T)
            covariance = rest @ prior @ rest.T + gain @ gain.T
            residual = A @ covariance @ A.T + Q - prior
            spreads = np.sqrt(np.abs(prior.diagonal()))
            error = (np.abs(residual) / (spreads[:, None] * spreads + 1e-24)).max()
            if correction == _CORRECTIONS or error <= _RESIDUAL:
                break
            # The distance to the solution obeys an equation of the same form, whose loop is stable.
            change = _doubled(A @ rest, G @ rest, (residual + residual.T) / 2)[0]
            if change is None:
                break
            prior = prior + change
    return Filter(covariance, rest @ A, rounds) if error <= 1e3 * _RESIDUAL else None


def influence(filtered: Filter, row: Array, tolerance: float) -> Array:
    """The matrix ``M`` for which more of a sensor ``c`` lowers the variance along ``row`` at the rate ``c M cᵀ``.

    Its relative error is about ``tolerance``.
    """
    loop, total = filtered.loop, np.outer(row, row)
    for _ in range(filtered.rounds + 2):
        total += loop.T.dot(total).dot(loop)
        loop = loop.dot(loop)
        if np.vdot(loop, loop) < tolerance:
            break
    return filtered.covariance @ total @ filtered.covariance


def _doubled(A: Array, G: Array, H: Array) -> tuple[Array | None, int]:
    """The solution of ``P = H + A (I + PG)⁻¹ P Aᵀ`` that is reached from 0, and the rounds that it took."""
    identity, large = np.eye(len(A)), len(A) > 100
    for rounds in range(1, ROUNDS + 1):
        if large:
            checkpoint()
        rest = _inverse(identity + H.dot(G))
        moved = A.dot(rest)
        H = H + moved.dot(H).dot(A.T)
        G = G + A.T.dot(G.dot(rest)).dot(A)
        A = moved.dot(A)
        if not (size := np.vdot(A, A)) < 1e60:
            break
        if size < _FORGOTTEN**2:
            return (H + H.T) / 2, rounds
    return None, ROUNDS


def _inverse(matrix: Array) -> Array:
    """Straight from LAPACK, since NumPy's own checks take as long at the sizes of most plants."""
    factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    return lapack.dgetri(factors, pivots, overwrite_lu=True)[0].T
