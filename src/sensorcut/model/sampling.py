"""A continuous model with white noise, at its sampling instants."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..runtime.arrays import Array

_GROWTH = 10_000


def van_loan(A: Array, Q: Array, period: float) -> tuple[Array, Array]:
    """The transition over a period, and the covariance that noise of intensity ``Q`` adds in it. Both are found for a
    step so short that nothing overflows, which is then doubled."""
    n, (A, (scale, _)) = len(A), linalg.matrix_balance(A, permute=False, separate=True)
    Q, halvings = Q / np.outer(scale, scale), max(math.ceil(math.log2(np.linalg.norm(A, 1) * period + 1e-300)), 0)
    size = np.abs(Q).max() or 1.0
    both = linalg.expm(np.block([[-A, Q / size], [np.zeros((n, n)), A.T]]) * (period / 2**halvings))
    step = both[n:, n:].T
    added = step @ both[:n, n:] * size
    with np.errstate(all="ignore"):
        for _ in range(halvings):
            step, added = step @ step, step @ added @ step.T + added
    # A mode that grows much in one period swamps what the disturbance adds to the others.
    if not (np.abs(step).max() < 1e100 and np.abs(np.linalg.eigvals(step)).max() < _GROWTH):
        raise InputError(
            f"In one period of {period:g} a mode grows over {_GROWTH:,} times, and floats then lose the other modes' "
            "noise. Check the unit of dt, or give a shorter one."
        )
    return step * scale[:, None] / scale, (added + added.T) / 2 * np.outer(scale, scale)


def square_root(covariance: Array, negligible: float) -> Array:
    """``S`` with ``S Sᵀ`` the covariance, less the directions with a ``negligible`` share of its correlations."""
    spreads = np.sqrt(np.abs(covariance.diagonal()))
    values, vectors = np.linalg.eigh(covariance / np.outer(*[np.where(spreads > 0, spreads, 1)] * 2))
    return spreads[:, None] * vectors * np.sqrt(np.where(values > negligible * values[-1], values, 0))
