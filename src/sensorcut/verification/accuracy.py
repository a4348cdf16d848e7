"""The check of a cut that breaks a specification of accuracy, by SciPy's Riccati solver or a pseudo-inverse."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..model.figures import Figures, error_limits
from ..model.noise import checked_figures, checked_noise
from ..model.system import Parts
from ..model.watch import Watch, checked_watch, watched_rows
from ..runtime.arrays import Array, Flags, Floats

_SLACK = 1e-7  # The share by which two solvers may differ.
_NONE = 1e-7  # SciPy gives an error of 0 as this share of the largest, or less.


def watch_of(model: Parts, keep: Mapping[str, Any]) -> tuple[Watch | None, Floats]:
    error = checked_figures("The limit on the error", keep.get("error"))
    return error_limits(model, keep.get("growth"), error, checked_watch(keep.get("watch")))


def too_inaccurate(model: Parts, keep: Mapping[str, Any], kept: Flags) -> bool:
    """For sensors that leave every watched error finite."""
    (watch, most), figures = watch_of(model, keep), Figures(model, checked_noise(keep.get("noise")), keep.get("dt"))
    c, states = model.C.array() / figures.sigma(model.C)[:, None], np.eye(model.states.count)
    rows = states if watch is None else watched_rows(watch, model.states).array()

    def errors(covariance: Array, rows: Array) -> Floats:
        return np.sqrt(np.abs(((rows @ covariance) * rows).sum(axis=1)))

    def covariance(c: Array) -> Array:
        return (root := np.linalg.pinv(c, 1e-13)) @ root.T if model.grid else _filtered(*figures.sampled, c)

    after = covariance(c[kept])
    if (errors(after, states) > most * (1 - _SLACK)).any():
        return True
    if keep.get("growth") is None:
        return False
    whole = covariance(c)
    before, growth = errors(whole, rows), float(keep["growth"])
    disturbed = before > _NONE * errors(whole, states).max() if _has_quiet_modes(figures) else before > 0
    limits = growth * before * (1 + _SLACK if growth == 1 else 1 - _SLACK)
    return bool((disturbed & (errors(after, rows) > limits)).any())


def _has_quiet_modes(figures: Figures) -> bool:
    """Whether the disturbance may miss some mode, whose error is then 0."""
    if figures.model.grid:
        return False
    A, Q = figures.sampled
    spreads = np.sqrt(np.abs((Q := Q + A @ Q @ A.T).diagonal()))
    return not spreads.all() or np.linalg.eigvalsh(Q / np.outer(spreads, spreads))[0] < 1e-12


def _filtered(A: Array, Q: Array, c: Array) -> Array:
    """The covariance after the update. Where SciPy fails, it gets the model less its hidden lasting modes, and then
    with a trace of noise on every state."""
    A, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    Q, c = Q / np.outer(scale, scale), c * scale
    for basis, trace in ((np.eye(len(A)), 0), *((_not_hidden_and_lasting(A, c), trace) for trace in (0, 1e-30, 1e-20))):
        a, sensors, q = basis.T @ A @ basis, np.vstack([c @ basis, np.zeros(basis.shape[1])]), basis.T @ Q @ basis
        if not len(a):
            return 0 * A
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                q = (q + q.T) / 2 + trace * (np.abs(q).max() or 1) * np.eye(len(a))
                prior = linalg.solve_discrete_are(a.T, sensors.T, q, np.eye(len(sensors)))
        except (np.linalg.LinAlgError, ValueError):
            continue
        rest = np.linalg.inv(np.eye(len(a)) + prior @ sensors.T @ sensors)
        if np.abs(np.linalg.eigvals(a @ rest)).max() < (1 + 1e-6 if trace else 1 - 1e-9):
            return basis @ rest @ prior @ basis.T * np.outer(scale, scale)
    raise InputError("SciPy's Riccati solver fails on this model, so the cut cannot be checked independently.")


def _not_hidden_and_lasting(A: Array, c: Array) -> Array:
    """An orthonormal basis of the complement of those modes."""
    lengths, step = np.linalg.norm(c, axis=1, keepdims=True), A - np.eye(len(A))
    hidden = linalg.null_space(np.vstack([c / np.where(lengths > 0, lengths, 1), np.zeros(len(A))]), 1e-10)
    while hidden.size:
        _, sizes, directions = np.linalg.svd(step @ hidden - hidden @ (hidden.T @ step @ hidden), full_matrices=False)
        if (staying := sizes <= 1e-10 * np.linalg.norm(step)).all():
            break
        hidden = hidden @ directions[staying].T
    if not hidden.size:
        return np.eye(len(A))
    near = 1 - 1e-3 * min(float(np.linalg.norm(step)), 1)
    _, vectors, count = linalg.schur(hidden.T @ A @ hidden, sort=lambda x, y: np.hypot(x, y) >= near)
    return linalg.null_space((hidden @ vectors[:, :count]).T) if count else np.eye(len(A))
