"""The check of a cut within the precision, from its eigenpair."""

from __future__ import annotations

import numpy as np

from ..model.precision import Precision
from ..runtime.arrays import Array


def entrywise_change(A: Array, C: Array, E: Array | None, value: complex, x: Array, precision: Precision) -> float:
    """The least relative change to the entries that makes ``x`` an eigenvector which ``C`` misses, by the theorem of
    Oettli and Prager. If the precision is about the identity, ``value`` is the eigenvalue less 1."""
    if not x.any():
        return np.inf
    mass, play = np.eye(len(A)) if E is None else E, np.abs(A)
    if precision.about_identity:
        play = np.where(A == 0, 0, np.maximum(np.abs(A - mass), play * precision.rounding / precision.relative))
        A = A - mass
    if E is not None:
        play = play + abs(value) * np.abs(E)
    residuals = np.abs(np.append(A @ x - value * (mass @ x), C @ x))
    room = np.append(play @ np.abs(x), np.abs(C) @ np.abs(x))
    with np.errstate(divide="ignore", over="ignore"):
        return float((residuals[residuals != 0] / room[residuals != 0]).max(initial=0))
