"""The errors of a plant's Kalman filter, for any number of copies of each sensor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..model.figures import Figures
from ..model.matrix import Matrix
from ..modes.problem import Problem
from ..reduce.pair import Pair
from ..runtime.arrays import Array, Flags, Floats
from .riccati import Filter, influence, steady_filter
from .subspaces import bounded_hidden, complement, lasting_hidden

_SUSPECT_ROUNDS = 45  # A filter that took this long to settle may owe that to rounding.
_TRACE = 1e-9  # A row that sees less than this of a subspace, beside its length, does not see it.


class _Part(NamedTuple):
    """The modes with a finite error, and what reads them. ``endless`` flags the rows that see the others."""

    A: Array
    Q: Array
    c: Array
    rows: Array
    endless: Flags


@dataclass(frozen=True)
class KalmanReading:
    """``errors`` has one for each of the gauge's rows."""

    part: _Part
    filtered: Filter | None
    errors: Floats

    @staticmethod
    def of(part: _Part, counts: Floats) -> KalmanReading:
        errors, filtered, used = np.zeros(len(part.rows)), None, counts > 0
        if len(part.A):
            filtered = steady_filter(part.A, part.c[used] * np.sqrt(counts[used])[:, None], part.Q)
            errors += (
                np.inf if filtered is None else np.abs(((part.rows @ filtered.covariance) * part.rows).sum(axis=1))
            )
        return KalmanReading(part, filtered, np.where(part.endless, np.inf, np.sqrt(errors)))

    def fewer(self, counts: Floats) -> KalmanReading:
        return KalmanReading.of(self.part, counts)

    def slopes(self, row: int, tolerance: float) -> Floats:
        if self.filtered is None:
            return np.zeros(len(self.part.c))
        return np.abs(
            ((self.part.c @ influence(self.filtered, self.part.rows[row], tolerance)) * self.part.c).sum(axis=1)
        )


@dataclass(frozen=True)
class KalmanGauge:
    """The plant in the states ``x / scale``, with sensors ``c`` of unit noise.

    The errors are those of ``rows``, which are in the user's states. ``quiet`` spans the combinations that come to
    be known exactly, since nothing disturbs them and they do not grow.
    """

    problem: Problem
    A: Array
    Q: Array
    c: Array
    rows: Array
    scale: Floats
    quiet: Array
    part: _Part | None = None

    @staticmethod
    def of(problem: Problem, figures: Figures, sigma: Floats, rows: Array, counts: Floats) -> KalmanGauge:
        """In the units in which the sensors ``counts`` leave every state an error of about 1."""
        (A, Q), pair = figures.sampled, problem.pair
        sources, E = Matrix.parse("the disturbance", figures.sources.T), pair.E
        if figures.noise.disturbance is None and len(figures.model.B.data) and E is None:
            sources = figures.model.B.T
        transposed = pair.A.T if E is None else Matrix.parse("E⁻¹A", figures.dynamics.T)
        quiet = bounded_hidden(Problem(Pair.of(transposed, sources), np.arange(sources.shape[0]), dt=problem.dt))
        gauge = KalmanGauge(problem, A, Q, pair.C.array() / sigma[:, None], np.eye(pair.n), np.ones(pair.n), quiet)
        gauge = gauge._rescaled(linalg.matrix_balance(figures.dynamics, permute=False, separate=True)[1][0])
        errors = gauge.read(counts, exactly=True).errors / gauge.scale
        finite = (errors > 0) & (errors < np.inf)
        typical = np.exp(np.log(errors[finite]).mean()) if finite.any() else 1
        gauge = replace(gauge._rescaled(2 ** np.rint(np.log2(np.where(finite, errors, typical)))), rows=rows)
        return replace(gauge, part=gauge._finite_part(np.ones(len(counts))))

    def read(self, counts: Floats, exactly: bool = False) -> KalmanReading:
        """Unless ``exactly``, a hidden mode that nothing disturbs may pass for having no error."""
        if self.part is not None and not exactly:
            reading = KalmanReading.of(self.part, counts)
            if not len(self.part.A) or (reading.filtered and reading.filtered.rounds < _SUSPECT_ROUNDS):
                return reading
        reading = KalmanReading.of(self._finite_part(counts), counts)
        if reading.filtered is None and len(reading.part.A) and counts.all():
            raise InputError(
                "The estimation error does not settle in floating point: some mode that does not die out is all but "
                "hidden, perhaps by the sampling. Look at the smallest cut with --detectable, or change dt."
            )
        return reading

    def _rescaled(self, scale: Floats) -> KalmanGauge:
        A, Q = self.A * scale / scale[:, None], self.Q / np.outer(scale, scale)
        return replace(self, A=A, Q=Q, c=self.c * scale, scale=self.scale * scale)

    def _finite_part(self, counts: Floats) -> _Part:
        """Factor out what is hidden and lasts, and keep of the rest what is disturbed or grows."""
        left = Problem(self.problem.pair.without_rows(np.flatnonzero(counts == 0)), np.zeros(0), dt=self.problem.dt)
        hidden, rows = lasting_hidden(left) / self.scale[:, None], self.rows * self.scale
        basis = complement(hidden)
        if self.quiet.size:
            disturbed = complement(self.quiet * self.scale[:, None])
            basis = basis @ linalg.orth(basis.T @ disturbed, _TRACE) if hidden.size else disturbed
        lengths = np.linalg.norm(rows, axis=1)
        endless = np.abs(rows @ (hidden / np.linalg.norm(hidden, axis=0))).max(axis=1, initial=0) > _TRACE * lengths
        rows = rows @ basis
        rows[np.linalg.norm(rows, axis=1) < _TRACE * lengths] = 0
        return _Part(basis.T @ self.A @ basis, basis.T @ self.Q @ basis, self.c @ basis, rows, endless)
