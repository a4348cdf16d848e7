"""The cheapest cut of one problem in float mode. A cut is accepted only with an eigenpair that certifies it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...reduce.spectrum import Eigenspace, Spectrum, weakest
from ...runtime.arrays import Array, Sparse, flags
from ...runtime.budget import Budget, checkpoint
from ...search.blocks import FIXED, Approximate, Supports, Units, as_units
from ...search.bounds import Bounds
from ...search.engine import SLICE
from ...search.numbers.subsets import matching_halves, rising, search_subsets
from ...search.portfolio import Search
from ...search.walk import UNBOUNDED
from ..problem import Eigenpair, Incumbent, Problem, check_blocking_method

# A computed eigenvector is less accurate than its residual, so readings above ``tol`` are tried as zeros first.
_THRESHOLDS = (1e4, 1e2, 1.0, 1e-2)
_HALVES = 32


@dataclass(frozen=True)
class FloatSearch:
    """A ``quick`` search is bounded: it refines no eigenpair, and cuts short the search of a large eigenspace."""

    problem: Problem
    spectrum: Spectrum
    tol: float
    search: Search
    incumbent: Incumbent
    quick: bool = False

    @cached_property
    def c(self) -> Array:
        return self.spectrum.sensors(self.problem.pair.C.array())

    def run(self) -> None:
        problem, spectrum, incumbent = self.problem, self.spectrum, self.incumbent
        rows, general = problem, False
        if problem.blocking:
            rows, sizes = problem.by_rows(), weakest(self.c[:, problem.measured_states])[0]
            general = len(sizes) > 0 and sizes[0] < 1e-3 and problem.pair.C.pattern.sizes.max() > 1 and not self.quick
        if general:
            check_blocking_method(self.search)
        c = spectrum.sensors(rows.pair.C.array()) if problem.blocking else self.c
        if problem.pair.static:
            shared = [Eigenspace(spectrum.a[0, 0], np.eye(spectrum.n))]
        else:
            self._singles(spectrum.readings(c), rows)
            shared = list(spectrum.shared(self.tol, quick=self.quick))
        shared.sort(key=lambda space: space.vectors.shape[1])
        for space in shared:
            self.eigenspace(space, c, rows, last=space is shared[-1] and not general)
        if general:
            singles = [] if problem.pair.static else map(spectrum.single, range(len(spectrum.singles[0])))
            search_subsets([_Blocked(self, space) for space in (*shared, *singles)], incumbent)
        incumbent.lower = incumbent.ceiling + 1

    def accept(self, units: Units, space: Eigenspace, refine: bool = True) -> bool:
        lost = self.problem.members(units)
        left = self.c * ~flags(self.spectrum.n, lost) if self.problem.blocking else np.delete(self.c, lost, axis=0)
        pair = self.spectrum.certificate(space, left, self.tol, 3 if refine and not self.quick else 0)
        if pair is not None and self.incumbent.cost(units) <= self.incumbent.ceiling:
            self.incumbent.offer(units)
            self.incumbent.certificate = Eigenpair(*self.spectrum.restored(pair))
        return pair is not None

    def thresholds(self) -> list[float]:
        return [min(factor * self.tol, max(self.tol, 0.05)) for factor in _THRESHOLDS[2 * self.quick :]]

    def _singles(self, readings: Array, rows: Problem) -> None:
        """Try each eigenvector's support, cheapest first, and from the strictest threshold to the loosest."""
        sizes, incumbent = np.abs(readings).T, self.incumbent
        refinements = 2e11 / self.spectrum.n**3  # Each takes a singular value decomposition.
        for threshold in sorted(set(self.thresholds()[: 1 if self.quick else 3])):
            seen = sizes > threshold
            exposed = np.flatnonzero(~seen[:, rows.unit_of == FIXED].any(axis=1))
            supports = Supports(Sparse.from_table(seen[exposed]), exposed)
            supports = (
                supports if (rows.unit_of == np.arange(len(rows.unit_of))).all() else supports.relabel(rows.unit_of)
            )
            costs = supports.sets.sums(incumbent.weights[supports.sets.idx])
            for i in np.argsort(costs, kind="stable").tolist():
                checkpoint()
                if costs[i] > incumbent.ceiling:
                    break
                refinements -= 1
                self.accept(supports.cut(i), self.spectrum.single(exposed[i]), refinements > 0)

    def eigenspace(self, space: Eigenspace, c: Array, rows: Problem, last: bool) -> None:
        incumbent, readings = self.incumbent, c @ space.vectors if space.vectors.shape[1] < self.spectrum.n else c
        space = space if space.vectors.shape[1] < self.spectrum.n else Eigenspace(space.value, np.eye(self.spectrum.n))
        for threshold in self.thresholds():
            values, vectors = readings, space.vectors
            if (protected := rows.unit_of == FIXED).any():
                strengths, directions = weakest(readings[protected])
                values, vectors = (part @ directions[:, strengths <= threshold] for part in (values, vectors))
            useful = (rows.unit_of >= 0) & (np.abs(values).max(axis=1, initial=0) > threshold)
            block = Approximate(values[useful], rows.unit_of[useful], threshold)
            if not block.width or incumbent.finished:
                return
            # The basis vector that the fewest see is a cut to start from, and needs no decomposition to certify.
            seen = np.abs(block.values) > threshold
            column = int((incumbent.weights[block.owner] @ seen).argmin())
            if block.width > 1 and incumbent.cost(units := as_units(block.owner[seen[:, column]])) <= incumbent.ceiling:
                self.accept(units, Eigenspace(space.value, vectors[:, [column]]), refine=False)
            trial = Bounds(incumbent.weights, incumbent.ceiling)
            trial.effort = SLICE if self.quick else UNBOUNDED
            if block.width == 1 or weakest(block.values)[0][0] <= threshold:
                trial.offer(as_units(block.owner) if block.width == 1 else ())
            accepted = False
            try:
                if block.width > 1 and not trial.finished:
                    self.search([block], trial)
            finally:
                incumbent.lower = max(incumbent.lower, trial.lower if last else 0)
                with Budget.grace():
                    accepted = trial.best is None or self.accept(trial.best, space)
            if accepted:
                return


class _Blocked:
    """One eigenspace, for blocking states whose columns of ``C`` are dependent."""

    def __init__(self, floats: FloatSearch, space: Eigenspace) -> None:
        self.floats, self.space = floats, space

    def attempts(self, bounds: Bounds) -> Iterator[int]:
        floats, X, unit_of = self.floats, self.space.vectors, self.floats.problem.unit_of
        c, loose = floats.c, floats.thresholds()[1]
        units = np.array(
            as_units(unit_of[np.abs(c).max(axis=0, initial=0) * np.abs(X).max(axis=1) > floats.tol / len(X)]), dtype=int
        )
        terms, total = {unit: c[:, unit_of == unit] @ X[unit_of == unit] for unit in units.tolist()}, c @ X
        for tried, (cost, chosen) in enumerate(rising(bounds.weights, list(terms))):
            yield cost
            if tried == 2_000 and X.shape[1] == 1 and len(units) <= _HALVES:
                break
            if weakest(total - sum(terms[unit] for unit in chosen))[0][0] <= loose:
                floats.accept(tuple(sorted(chosen)), self.space)
        else:
            return
        blend = np.exp(1j * np.arange(1, len(c) + 1)) / len(c)
        values = np.array([(blend @ term).real.item() for term in terms.values()])
        for chosen in matching_halves(values, (blend @ total).real.item(), loose, 0, units, bounds):
            if np.abs(total - sum(terms[unit] for unit in chosen)).max() <= loose:
                floats.accept(chosen, self.space)
