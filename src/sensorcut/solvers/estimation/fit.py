"""Whether a set of sensors agrees on one trajectory, to within the noise and rounding."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import splu

from ...runtime.arrays import Array, Flags, Floats, Ints
from ...runtime.budget import checkpoint, run_native
from .response import Response

ROUNDING = 1e-8
"""The relative error that every sample is allowed besides the noise."""
_FLOOR = 1e-2  # A sensor's scale is at least this share of the plant's, in case its reading is a cancellation.
_CONDITION = 1e11
_LARGE = 100_000  # Entries from which a sparse fit is worth having.


def _allowances(size: Array, gains: Floats, attacks: int, ahead: int) -> Array:
    """The rounding that each sample may carry, from the running size of its signal and of the plant's.

    The plant's is that of the signal ranked just below the number of liars, which they cannot inflate.
    """
    samples = size.shape[1]
    envelope = np.maximum.accumulate(size, axis=1)[:, np.minimum(np.arange(samples) + ahead, samples - 1)]
    with np.errstate(over="ignore"):
        levels = np.sort(np.minimum(envelope[gains > 0] / gains[gains > 0, None], 1e308), axis=0)
    level = levels[max(len(levels) - 1 - attacks, (len(levels) - 1) // 2)] if len(levels) else np.ones(samples)
    level = np.maximum(level, level[level > 0].min() if level.any() else min(levels[levels > 0].min(initial=1), 1))
    return np.maximum(ROUNDING * np.maximum(envelope, _FLOOR * np.where(gains > 0, gains, 1)[:, None] * level), 1e-280)


def _sparse_least_squares(matrix: sparse.csc_array, target: Floats) -> Floats:
    """By the augmented system, slightly regularised so that a deficient rank does no harm, and then refined."""
    checkpoint()
    (rows, columns), z = matrix.shape, np.zeros(matrix.shape[1])
    blocks = [[1e-8 * sparse.eye_array(rows), matrix], [matrix.T, -1e-12 * sparse.eye_array(columns)]]
    factors = splu(sparse.block_array(blocks, format="csc"))
    for _ in range(3):
        z += factors.solve(np.append(target - matrix @ z, np.zeros(columns)))[rows:]
    return z


class Fit:
    """The log of the sensors that reported. Residuals are scaled so that an honest one is at most 1."""

    def __init__(self, response: Response, C: Array, outputs: Array, known: Array, noise: Floats, attacks: int) -> None:
        """``known`` is the part of the ``outputs`` that does not come through the state."""
        (samples, n), self.response, self.C = response.forced.shape, response, C
        self.wild = ~np.asarray(np.isfinite(outputs).all(axis=1))
        outputs, driven = np.where(self.wild[:, None], 0, outputs), known + C @ response.forced.T
        size = np.maximum(np.abs(outputs), np.maximum(np.abs(known), np.abs(driven)))
        self.weight = 1 / (noise[:, None] + _allowances(size, np.linalg.norm(C, axis=1), attacks, min(n, 10)))
        self.target = (outputs - driven) * self.weight
        # Each sensor's samples are compressed once, so that a fit costs the same however long the log is.
        blocks = []
        for sensor in range(len(C)):
            checkpoint()
            rows = np.column_stack([self._rows(sensor, slice(None)), self.target[sensor]])
            blocks.append(rows if samples <= n + 1 else np.linalg.qr(rows, mode="r"))
        self.blocks = np.array(blocks).reshape(len(C), min(samples, n + 1), n + 1)

    def _rows(self, sensor: int, times: slice | Ints) -> Array:
        free = self.response.free
        readings = self.C[sensor] if len(free) == 1 or free.strides[0] == 0 else self.C[sensor] @ free[times]
        return readings * self.weight[sensor, times, None]

    def _system(self, sensors: Ints, weights: Floats | None = None) -> tuple[Array, Floats, Floats, Flags]:
        """The compressed equations in the unknowns that they involve, scaled by column."""
        rows = self.blocks[sensors] if weights is None else self.blocks[sensors] * weights[:, None, None]
        rows = rows.reshape(-1, rows.shape[2])
        scale = np.abs(rows[:, :-1]).max(axis=0, initial=0)
        return rows[:, :-1][:, scale > 0] / scale[scale > 0], rows[:, -1], scale[scale > 0], scale > 0

    def solve(self, sensors: Ints, weights: Floats | None = None) -> tuple[Floats, int]:
        """The least-squares trajectory, and the rank of the equations or, for a large grid, a bound on it."""
        matrix, target, scale, used = self._system(sensors, weights)
        z, rank = np.zeros(len(used)), 0
        if matrix.size > _LARGE and 50 * np.count_nonzero(matrix) < matrix.size:
            z[used], rank = _sparse_least_squares(sparse.csc_array(matrix), target) / scale, len(scale)
        elif used.any():
            solver = partial(linalg.lstsq, matrix, target, cond=1e-14, lapack_driver="gelsy", check_finite=False)
            solution, _, rank, _ = run_native(solver, matrix.size * len(scale))
            z[used] = solution / scale
        return z, rank

    def determines(self, sensors: Ints) -> bool:
        """Whether these sensors fix the state in floating point, and not just in principle."""
        matrix, _, _, used = self._system(sensors)
        if not used.all() or len(matrix) < len(used):
            return False
        sizes = linalg.svdvals(matrix)
        return bool(sizes[-1] * _CONDITION > sizes[0])

    def misfits(self, z: Floats) -> Floats:
        """Each sensor's root-mean-square residual."""
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = np.linalg.norm(self.blocks @ np.append(z, -1), axis=1) / self.target.shape[1] ** 0.5
        return np.where(self.wild | ~(sizes < 1e150), 1e150, sizes)

    def residuals(self, z: Floats, sensors: Ints) -> Array:
        return self.C[sensors] @ (self.response.free @ z).T * self.weight[sensors] - self.target[sensors]

    def agreement(self, chosen: Iterable[int]) -> Floats | None:
        """A trajectory within the allowance of every sample of these sensors, if there is one."""
        sensors = np.fromiter(chosen, dtype=np.int64)
        z = self.solve(sensors)[0]
        if not len(sensors):
            return z
        if np.mean(self.misfits(z)[sensors] ** 2) > 1:
            return None
        errors = np.abs(self.residuals(z, sensors))
        if errors.max() <= 1:
            return z
        # Least-squares residuals are a dual solution, and bound the least possible largest error.
        return None if (errors**2).sum() > 1.001 * errors.sum() else self._flattest(z, sensors)

    def _flattest(self, start: Floats, sensors: Ints) -> Floats | None:
        """Minimise the largest residual by a linear program, adding the worst samples until the matter is settled."""
        matrix, _, scale, used = self._system(sensors)
        _, sizes, directions = np.linalg.svd(matrix, full_matrices=False)
        moves = np.zeros((len(start), int((sizes > 1e-13 * sizes[0]).sum())))
        moves[used] = (
            (directions.T / scale[:, None])[:, : moves.shape[1]]
            / sizes[: moves.shape[1]]
            * self.target[sensors].size ** 0.5
        )
        base, z = self.residuals(start, sensors), start
        active = np.zeros(base.shape, dtype=bool)
        while (errors := np.abs(self.residuals(z, sensors)) * ~active).max() > 1:
            active.flat[np.argsort(-errors, axis=None)[: 10 * len(start) + 20]] = True
            rows = np.vstack([self._rows(s, np.flatnonzero(times)) for s, times in zip(sensors, active)]) @ moves
            bounded = np.column_stack([np.vstack([rows, -rows]), -np.ones(2 * len(rows))])
            goal, limits = np.append(np.zeros(moves.shape[1]), 1), np.concatenate([-base[active], base[active]])
            result = run_native(partial(linprog, goal, bounded, limits, bounds=(None, None)))
            if result.x is None or result.x[-1] > 1 + 1e-7:
                return None
            z = start + moves @ result.x[:-1]
        return z
