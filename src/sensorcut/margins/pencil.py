"""A pair in floats, with how far each of its entries may move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.precision import Precision
from ..reduce.balancing import DUST, scaled, unit_rows
from ..reduce.pair import Pair
from ..reduce.spectrum import Spectrum
from ..runtime.arrays import Array, Flags, Floats

_OWN_EIGENVECTORS = 400  # States up to which a second eigendecomposition is cheap.


class Cleaned(NamedTuple):
    """The matrices as written, with rounding dust set to zero."""

    A: Array
    C: Array
    E: Array | None

    @staticmethod
    def of(pair: Pair, spectrum: Spectrum) -> Cleaned:
        """The spectrum knows the dust of ``E⁻¹A``. Where that is not the dust of ``A``, rows and columns tell."""
        A, C, E = pair.A.array(), pair.C.array(), None if pair.E is None else pair.E.array()
        if pair.patterned:
            A[spectrum.dust] = 0
        for matrix in [] if pair.patterned or E is None else [A, E]:
            matrix[_dust_of_rows(matrix) & _dust_of_rows(matrix.T).T] = 0
        return Cleaned(A, without_dust(C), E)


def without_dust(C: Array) -> Array:
    return np.where(_dust_of_rows(C), 0, C)


def _dust_of_rows(matrix: Array) -> Flags:
    return np.abs(unit_rows(matrix)) < DUST


class Pencil:
    """``A − λE`` and ``C``, in coordinates that do not depend on the units of any state or sensor.

    An entry of ``A`` may move by the precision times that of ``play``, and likewise ``E`` by ``mass_play``. In
    discrete time ``A`` is less ``shift`` times ``E``, and so is every eigenvalue. A vector here times ``scale`` is one
    in the user's coordinates.
    """

    def __init__(self, cleaned: Cleaned, precision: Precision, written: Spectrum) -> None:
        A, C, E = cleaned
        self.n, self.shift = len(A), float(precision.about_identity)
        identity = np.eye(self.n)
        shifted = A - (identity if E is None else E) if self.shift else A
        if written.basis is None:
            self._neutralise(shifted if E is None else np.linalg.solve(E, shifted), C, written)
        else:  # Equilibrating a pencil with a singular E has undone its units already.
            self.spectrum, self.scale = written.shifted(self.shift), written.scale
        self.A, self.C = scaled(shifted, self.scale), unit_rows(C * self.scale)
        self.E = identity if E is None else scaled(E, self.scale)
        self.mass_play = None if E is None else np.abs(self.E)
        self.play = np.abs(self.A)
        if self.shift:  # Digits that were cut off are lost from the whole entry, not from its distance to 1.
            whole = np.abs(scaled(A, self.scale))
            self.play = np.maximum(self.play, whole * precision.rounding / precision.relative) * (whole > 0)

    def _neutralise(self, dynamics: Array, C: Array, written: Spectrum) -> None:
        """Set the coordinates, and the spectrum in them."""
        neutral = _neutral_scale(dynamics, C)
        self.spectrum = Spectrum(scaled(dynamics, neutral), C * neutral)
        self.scale = neutral * self.spectrum.scale
        if self.n > _OWN_EIGENVECTORS:
            values, vectors = written.eigen
            vectors = vectors * (written.scale / self.scale)[:, None]
            values = (values * written.norm - self.shift) / self.spectrum.norm
            self.spectrum.eigen = values, vectors / np.linalg.norm(vectors, axis=0)

    @property
    def pins(self) -> tuple[float, ...]:
        """The eigenvalues that zeros in ``A`` can fix exactly."""
        return (0.0, -self.shift) if self.shift else (0.0,)

    def allowance(self, value: complex, sizes: Array) -> Array:
        """How far each row of ``(A − λE)x`` can move, for entries of ``x`` of these sizes and a precision of 1."""
        own = self.play @ sizes
        return own if self.mass_play is None else own + abs(value) * (self.mass_play @ sizes)

    def errors(self, value: complex, vectors: Array, c: Array) -> Floats:
        """For each column, the change that makes it an eigenvector which the sensors ``c`` miss."""
        sizes = np.abs(vectors)
        residuals = product(self.A, vectors) - value * (vectors if self.mass_play is None else product(self.E, vectors))
        dynamics = ratio(np.abs(residuals), self.allowance(value, sizes)).max(axis=0)
        return np.maximum(dynamics, sightings(c, vectors).max(axis=0, initial=0))


def sightings(c: Array, vectors: Array) -> Array:
    """The change to each sensor that blinds it to each vector."""
    return ratio(np.abs(product(c, vectors)), np.abs(c) @ np.abs(vectors))


def ratio(top: Array, bottom: Array) -> Array:
    """With 0/0 as 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return top / np.where(top == 0, 1, bottom)


def product(matrix: Array, vectors: Array) -> Array:
    """A real matrix times columns that may be complex, without a complex copy of the matrix."""
    if np.isrealobj(vectors):
        return matrix @ vectors
    return (matrix @ np.ascontiguousarray(vectors).view(float)).view(complex)


def _neutral_scale(A: Array, C: Array) -> Floats:
    """The scale of the states that brings the logarithms of the entries closest to one level for ``A`` and one for
    each sensor. Rescaling a state or a sensor shifts the solution by just as much, and so leaves the result alone."""
    in_a, in_c = (A != 0).astype(float), (C != 0).astype(float)
    log_a, log_c = (np.log2(np.abs(M), out=np.zeros(M.shape), where=M != 0) for M in (A, C))
    # The normal equations, with each sensor's level eliminated and that of A last.
    counts = np.maximum(in_c.sum(axis=1, keepdims=True), 1)
    links = in_a + in_a.T + in_c.T @ (in_c / counts)
    imbalance = in_a.sum(axis=1) - in_a.sum(axis=0)
    normal = np.block([[np.diag(links.sum(axis=1)) - links, imbalance[:, None]], [imbalance, in_a.sum() + 1]])
    centred = log_c - in_c * log_c.sum(axis=1, keepdims=True) / counts
    right = np.append(log_a.sum(axis=1) - log_a.sum(axis=0) - centred.sum(axis=0), log_a.sum())
    # A common factor is free in each connected part, and a slight ridge fixes it.
    normal[np.diag_indices_from(normal)] += 1e-11 * (1 + normal.diagonal())
    return 2 ** np.clip(np.linalg.solve(normal, right)[:-1], -200, 200)
