"""Proven counts of the eigenvalues beyond a line or a circle, from a Lyapunov equation solved in floats."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import linalg

from ..runtime.arrays import Array

_EPS = float(np.finfo(float).eps)


def count_beyond(A: Array, E: Array | None, level: float, discrete: bool) -> int | None:
    """How many eigenvalues have a real part, or if ``discrete`` a modulus, above ``level``. None if floats cannot tell.

    By the inertia theorem, that is the number of positive eigenvalues of any symmetric ``P`` that makes
    ``(A − level·E)ᵀPE`` plus its transpose, or ``AᵀPA − level²·EᵀPE``, positive definite. So ``P`` may be inexact.
    The test allows for the rounding of the entries and of every product.
    """
    n, identity = len(A), np.eye(len(A))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            P = _solution(A if E is None else np.linalg.solve(E, A), level, discrete)
            P = P if E is None else np.linalg.solve(E.T, np.linalg.solve(E.T, P).T)
        except (np.linalg.LinAlgError, ValueError):
            return None
        P, E = (P + P.T) / 2, identity if E is None else E
        if discrete:
            form = A.T @ P @ A - level**2 * (E.T @ P @ E)
            sizes = abs(A).T @ abs(P) @ abs(A) + level**2 * (abs(E).T @ abs(P) @ abs(E))
        else:
            half = (A - level * E).T @ P @ E
            form, sizes = half + half.T, 2 * (abs(A) + abs(level * E)).T @ abs(P) @ abs(E)
        if not np.linalg.norm(form - identity) + (2 * n + 10) * _EPS * np.linalg.norm(sizes) < 0.9:
            return None
    values = np.linalg.eigvalsh(P)
    return int((values > 0).sum()) if abs(values).min() > 10 * n * _EPS * abs(values).max() else None


def _solution(A: Array, level: float, discrete: bool) -> Array:
    identity = np.eye(len(A))
    if discrete:
        return linalg.solve_discrete_lyapunov(A.T / level, -identity / level**2, method="bilinear")
    return linalg.solve_continuous_lyapunov((A - level * identity).T, identity)
