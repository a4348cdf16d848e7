"""The check of a structural cut, by SciPy's graph algorithms."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from ..errors import InputError
from .claim import Claim, Remainder


def is_blind(left: Remainder, claim: Claim) -> bool:
    A, C, E, n = left.A, left.C, left.E, left.A.shape[0]
    if E is not None and not (E.diagonal and len(E.idx) == n):
        raise InputError("Structural mode takes only a nonsingular diagonal E. Check the cut in exact mode.")
    pattern = A.above(C).csr()
    pattern.data[:] = 1
    # Row v lists the states that drive v, so searching from the measured states runs against the arrows.
    steps = csgraph.dijkstra(pattern[:n], indices=np.unique(C.idx), min_only=True) if len(C.idx) else np.inf
    return bool(np.isinf(steps).any() or (csgraph.maximum_bipartite_matching(pattern, perm_type="row") < 0).any())
