"""Float mode behind the interface of a mode."""

from __future__ import annotations

import numbers
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...reduce.pair import Pair
from ...reduce.spectrum import Spectrum
from ...runtime.arrays import Ints
from ...search.blocks import Units
from ...search.portfolio import Search
from ..base import Evidence, Hidden, Mode
from ..exact.mode import ExactMode
from ..problem import Eigenpair, Incumbent, Problem
from .hidden import hidden_in_floats
from .search import FloatSearch

TOLERANCE = 1e-12


class FloatMode(Mode):
    """One of these serves one model, whose eigenvectors it keeps for reuse."""

    name = "float"
    tol: float

    def __init__(self, tol: object = None) -> None:
        tol = TOLERANCE if tol is None else tol
        if not (isinstance(tol, numbers.Real) and 1e-15 <= float(tol) < 1):
            raise InputError(
                f"tol is {tol!r}. Give a relative tolerance between 1e-15 and 1, or for none use the exact mode."
            )
        self.tol = float(tol)
        self._spectra: dict[bool, Spectrum] = {}

    def at(self, tol: float) -> FloatMode:
        """The mode at another tolerance, for the same model."""
        other = FloatMode(tol)
        other._spectra = self._spectra
        return other

    @property
    def basis(self) -> str:
        return f"a search in floats at tolerance {self.tol:g}"

    def check(self, pair: Pair) -> None:
        pair.check_size()
        pair.check_nonsingular()

    def spectrum(self, problem: Problem) -> Spectrum:
        if problem.dual not in self._spectra:
            self._spectra[problem.dual] = Spectrum(problem.pair.dynamics())
        return self._spectra[problem.dual]

    def cheapest_cut(self, problem: Problem, search: Search, incumbent: Incumbent) -> None:
        FloatSearch(problem, self.spectrum(problem), self.tol, search, incumbent).run()

    def hidden(self, pair: Pair) -> Hidden:
        return hidden_in_floats(pair, self.tol)

    def evidence(self, problem: Problem, units: Units, certificate: Eigenpair | None) -> Evidence:
        """Only an exact cut, such as the loss of every sensor, comes without a certificate."""
        if certificate is None:
            return ExactMode().evidence(problem, units, None)
        return _FloatEvidence(problem, units, certificate, self.tol)


class _FloatEvidence(Evidence):
    def __init__(self, problem: Problem, units: Units, certificate: Eigenpair, tol: float) -> None:
        super().__init__(problem, units)
        self.certificate, self.tol = certificate, tol

    @cached_property
    def states(self) -> Ints:
        moved = np.abs(self.certificate.vector) > min(self.tol, 1e-6) ** 0.5
        return np.union1d(np.flatnonzero(moved), hidden_in_floats(self.pair, self.tol).states)

    @cached_property
    def eigenpair(self) -> Eigenpair:
        return self.certificate
