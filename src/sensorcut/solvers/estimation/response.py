"""Every trajectory that the known inputs allow, in a form that stays bounded however long the log is.

Modes that grow are anchored at the last sample and run backwards. Modes that grow at very different rates are
decoupled, or the faster would swamp the slower.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Array
from ...runtime.budget import checkpoint

_GROWTH = 5.0  # The logarithm of the growth over the log that counts as different.
_COUPLING = 1e7  # The worst conditioning accepted in a decoupling.


class Response(NamedTuple):
    """The state at sample ``t`` is ``free[t] @ z + forced[t]``, for some ``z``."""

    free: Array
    forced: Array

    def trajectory(self, z: Array) -> Array:
        """States × samples."""
        return (self.free @ z + self.forced).T


def sampled(A: Array, B: Array, period: float) -> tuple[Array, Array]:
    """The discrete-time matrices, for inputs held between samples."""
    n = len(A)
    both = linalg.expm(np.block([[A, B], [np.zeros((B.shape[1], n + B.shape[1]))]]) * period)
    return both[:n, :n], both[:n, n:]


def aliased(A: Array, period: float) -> bool:
    """Whether two eigenvalues differ by a multiple of ``2πj / period``, so that sampling merges them."""
    turns = np.linalg.eigvals(A) * period / (2j * np.pi)
    gaps = turns[:, None] - turns
    whole = np.rint(gaps.real)
    return bool(((whole != 0) & (np.abs(gaps - whole) < 1e-6)).any())


def _decoupled(A: Array, samples: int) -> Iterator[tuple[Array, Array, Array]]:
    """Triples ``(right, block, left)`` with ``A = Σ right · block · left``, slowest growth first."""
    growth = np.sort(np.log(np.maximum(np.abs(np.linalg.eigvals(A)), 1))) * samples
    right = left = np.eye(len(A))
    for low, high in pairwise(growth):
        if high - low < _GROWTH / 5 or high < _GROWTH:
            continue
        radius = np.exp((low + high) / 2 / samples)
        T, Q, k = linalg.schur(A, sort=lambda re, im, radius=radius: np.hypot(re, im) < radius)
        if 0 < k < len(A) and np.abs(X := linalg.solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:])).max() < _COUPLING:
            yield right @ Q[:, :k], T[:k, :k], (Q[:, :k].T - X @ Q[:, k:].T) @ left
            right, A, left = right @ (Q[:, :k] @ X + Q[:, k:]), T[k:, k:], Q[:, k:].T @ left
    yield right, A, left


def respond(A: Array, drive: Array) -> Response:
    """For ``x[t + 1] = A x[t] + drive[t]``, with ``drive`` shaped samples × states."""
    samples, n = drive.shape
    if samples == 1 or (not drive.any() and np.array_equal(A, np.eye(n))):
        return Response(np.broadcast_to(np.eye(n), (samples, n, n)), np.zeros((samples, n)))
    A, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    frees, forced = [], np.zeros((samples, n))
    for right, block, left in _decoupled(A, samples):
        k, push, moduli = len(block), drive / scale @ left.T, np.abs(np.linalg.eigvals(block))
        backwards = moduli.min() > 0 and np.log(moduli.max()) * samples > max(_GROWTH, -np.log(moduli.min()) * samples)
        if backwards:
            block = np.linalg.inv(block)
            push = -push[-2::-1] @ block.T
        path = np.zeros((samples, k, k + 1))
        path[0, :, :k] = np.eye(k)
        for t in range(samples - 1):
            checkpoint()
            path[t + 1] = block @ path[t]
            path[t + 1, :, k] += push[t]
        path = (scale[:, None] * right) @ (path[::-1] if backwards else path)
        frees.append(path[:, :, :k])
        forced += path[:, :, k]
    return Response(np.concatenate(frees, axis=2), forced)
