"""Integer programs through HiGHS, within the budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...runtime.arrays import Array, Ints, ints, offsets
from ...runtime.budget import remaining, run_native
from ..walk import UNBOUNDED

_LARGEST = 1e7  # Costs are scaled down to this, so that the solver's absolute tolerances stay far below them.


class Solution(NamedTuple):
    """The best point found, if any; a bound on the cost of every point; and whether the solver finished."""

    x: Ints | None
    bound: int
    finished: bool


def minimise(
    costs: Ints,
    matrix: sparse.sparray,
    floor: Array,
    *,
    most: int | Ints = 1,
    whole: int | Ints = 1,
    nodes: int | None = None,
) -> Solution:
    """The cheapest ``0 ≤ x ≤ most`` with ``matrix · x ≥ floor``, integer where ``whole``."""
    from scipy import optimize  # A third of a second that most runs never need.

    scale = max(1.0, float(costs.max(initial=0)) / _LARGEST)
    options: dict[str, float] = {"mip_rel_gap": 0}
    if (seconds := remaining()) < math.inf:
        options["time_limit"] = max(0.9 * seconds, 0.01)
    if nodes is not None:
        options["node_limit"] = nodes
    problem = {
        "constraints": optimize.LinearConstraint(matrix, floor),
        "integrality": whole,
        "bounds": optimize.Bounds(0, most),
    }
    result = run_native(lambda: optimize.milp(costs / scale, options=options, **problem), endless=seconds > 60)
    if result.status == 2:
        return Solution(None, UNBOUNDED + 1, True)
    x = None if result.x is None else ints(np.rint(result.x))
    if result.status == 0 and x is not None:
        return Solution(x, int(costs @ x), True)
    bound = result.get("mip_dual_bound")
    return Solution(x, math.ceil((bound - 1e-4) * scale) if bound and 0 < bound < math.inf else 0, False)


def incidence(sets: Sequence[Sequence[int] | Ints], width: int) -> sparse.csr_array:
    """A row of ones for each set."""
    idx = np.concatenate([ints([]), *map(ints, sets)])
    return sparse.csr_array((np.ones(len(idx)), idx, offsets(ints([len(s) for s in sets]))), shape=(len(sets), width))
