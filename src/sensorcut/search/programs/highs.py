"""Integer programs through HiGHS, within the budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...runtime.arrays import Array, Ints, ints, offsets
from ...runtime.budget import remaining, run_native
from ..walk import UNBOUNDED

# HiGHS works to about 1e-6, so it tells totals one apart only while the costs stay well below 1e6.
_RESOLVED = 2**16
_BASE = 2**11  # Larger costs are minimised one digit at a time, in this base.


class Solution(NamedTuple):
    """The best point found, if any; a bound on the cost of every point; and whether the solver finished."""

    x: Ints | None
    bound: int
    finished: bool


def minimise(
    costs: Array,
    matrix: sparse.sparray,
    floor: Array,
    *,
    most: int | Ints = 1,
    whole: int | Ints = 1,
    nodes: int | None = None,
    roughly: bool = False,
) -> Solution:
    """The cheapest ``0 ≤ x ≤ most`` with ``matrix · x ≥ floor``, integer where ``whole``.

    The costs are whole numbers of any size, and the bound is exact. ``roughly`` looks only at their leading digits:
    the bound still holds, but may stay below the cost of the point.
    """
    costs, size = costs.astype(object), len(costs)
    unit = math.gcd(*costs) or 1
    costs, place = costs // unit, 1
    if (largest := costs.max(initial=0)) > _RESOLVED:
        place = 2 ** (largest // _BASE).bit_length()
    program = _Program(
        ints(costs // place), sparse.csr_array(matrix), floor, np.broadcast_to(most, size), np.broadcast_to(whole, size)
    )
    best, bound, finished = latest = program.solve(nodes)
    if best is None:
        return Solution(None, bound * place * unit if not finished else UNBOUNDED + 1, finished)
    bound *= place
    while finished and not roughly and (gap := costs @ best - bound) > 0:
        finer = max(place // _BASE, 1)
        program = program.refined(latest.bound, (gap - 1) // place, place // finer, ints(costs % place // finer))
        latest, place = program.solve(nodes), finer
        if latest.x is not None and costs @ latest.x[:size] < costs @ best:
            best = latest.x[:size]
        finished = latest.finished and latest.x is not None
        bound += 0 if latest.x is None else latest.bound * place
    return Solution(best, min(bound, int(costs @ best)) * unit, finished)


class _Program(NamedTuple):
    costs: Ints
    matrix: sparse.csr_array
    floor: Array
    most: Array
    whole: Array

    def solve(self, nodes: int | None) -> Solution:
        from scipy import optimize  # A third of a second that most runs never need.

        options: dict[str, float] = {"mip_rel_gap": 0}
        if (seconds := remaining()) < math.inf:
            options["time_limit"] = max(0.9 * seconds, 0.01)
        if nodes is not None:
            options["node_limit"] = nodes
        rows, box = optimize.LinearConstraint(self.matrix, self.floor), optimize.Bounds(0, self.most)
        call = partial(optimize.milp, self.costs, constraints=rows, integrality=self.whole, bounds=box, options=options)
        result = run_native(call, endless=seconds > 60)
        if result.status == 2:
            return Solution(None, UNBOUNDED + 1, True)
        x = None if result.x is None else ints(np.rint(result.x))
        if result.status == 0 and x is not None:
            return Solution(x, int(self.costs @ x), True)
        bound = result.get("mip_dual_bound")
        return Solution(x, math.ceil(bound * (1 - 1e-9) - 1e-4) if bound and 0 < bound < math.inf else 0, False)

    def refined(self, optimum: int, excess: int, carry: int, digits: Ints) -> _Program:
        """The program of the next digit. One more variable is by how much the digits so far exceed their optimum.

        That is at most ``excess`` in any point better than the best known, and counts ``carry`` times in this digit.
        """
        costs = np.zeros(len(self.costs) + 1, dtype=np.int64)
        costs[: len(digits)], costs[-1] = digits, carry
        matrix = sparse.block_array([[self.matrix, None], [-self.costs[None, :], np.ones((1, 1))]], format="csr")
        return _Program(
            costs, matrix, np.append(self.floor, -optimum), np.append(self.most, excess), np.append(self.whole, 1)
        )


def incidence(sets: Sequence[Sequence[int] | Ints], width: int) -> sparse.csr_array:
    """A row of ones for each set."""
    idx = np.concatenate([ints([]), *map(ints, sets)])
    return sparse.csr_array((np.ones(len(idx)), idx, offsets(ints([len(s) for s in sets]))), shape=(len(sets), width))
