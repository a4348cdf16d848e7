"""How many sensors guard each eigenvalue, in floats, for the picture of the spectrum."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..reduce.floating import Spectrum
from ..reduce.pair import Pair
from ..runtime.arrays import Array
from ..runtime.budget import Budget, Expired
from ..search.portfolio import Search
from .approximating import FloatSearch
from .fragility import TOLERANCE
from .proving import Incumbent
from .question import Problem

_SECONDS = 2.0


def guards(pair: Pair, tol: float | None = None) -> tuple[Array, Array]:
    """The eigenvalues, and for each the fewest sensors found whose loss hides it. Repeated ones get a bounded
    search."""
    pair.check("float")
    spectrum, count = Spectrum(pair.dynamics()), pair.C.shape[0]
    tol, problem = tol or TOLERANCE, Problem(pair, np.arange(count))
    c, (values, vectors) = spectrum.sensors(pair.C.array()), spectrum.eigen
    values, counts = values.copy(), (np.abs(c @ vectors) > tol).sum(axis=0)
    with suppress(Expired), Budget(_SECONDS):
        for space in spectrum.shared(tol, quick=pair.n > 300):
            incumbent = Incumbent(np.ones(count, dtype=np.int64))
            FloatSearch(problem, spectrum, tol, Search(), incumbent, quick=True).eigenspace(
                space, c, problem, last=False
            )
            distance = np.minimum(np.abs(values - space.value), np.abs(values - np.conj(space.value)))
            near = distance <= max(2 * np.sort(distance)[space.vectors.shape[1] - 1], 1e3 * tol)
            if incumbent.best is not None:
                counts[near] = len(incumbent.best)
    return values * spectrum.norm, counts
