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
from .proving import Standing
from .question import Side

_SECONDS = 2.0


def guards(pair: Pair, tol: float | None = None) -> tuple[Array, Array]:
    """The eigenvalues, and for each the fewest sensors found whose loss hides it. Repeated ones get a bounded
    search."""
    pair.check("float")
    spectrum, count = Spectrum(pair.dynamics()), pair.C.shape[0]
    tol, side = tol or TOLERANCE, Side(pair, np.arange(count))
    c, (values, vectors) = spectrum.sensors(pair.C.array()), spectrum.eigen
    values, counts = values.copy(), (np.abs(c @ vectors) > tol).sum(axis=0)
    with suppress(Expired), Budget(_SECONDS):
        for mode in spectrum.shared(tol, quick=pair.n > 300):
            standing = Standing(np.ones(count, dtype=np.int64))
            FloatSearch(side, spectrum, tol, Search(), standing, quick=True).eigenspace(mode, c, side, last=False)
            distance = np.minimum(np.abs(values - mode.value), np.abs(values - np.conj(mode.value)))
            near = distance <= max(2 * np.sort(distance)[mode.vectors.shape[1] - 1], 1e3 * tol)
            if standing.best is not None:
                counts[near] = len(standing.best)
    return values * spectrum.norm, counts
