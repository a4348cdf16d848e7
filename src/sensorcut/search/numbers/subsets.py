"""The search for state blocking where blocking more can restore observability, so that no bound prunes a superset."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from ...field.dense import echelon_form
from ...field.krylov import products
from ...field.primes import PrimeField
from ...runtime.arrays import Array, Ints, IntTable, Sparse
from ...runtime.budget import checkpoint
from ..blocks import Units
from ..bounds import Bounds
from ..walk import UNBOUNDED

_HALVES = 42  # Units up to which both halves' subset sums fit in memory.


def rising(weights: Ints, units: Sequence[int]) -> Iterator[tuple[int, Units]]:
    """Every subset of ``units`` with its cost, cheapest first."""
    order = sorted(units, key=lambda unit: weights[unit])
    costs = [int(weights[unit]) for unit in order]
    yield 0, ()
    heap: list[tuple[int, Units]] = [(costs[0], (0,))] if order else []
    while heap:
        cost, places = heapq.heappop(heap)
        yield cost, tuple(order[i] for i in places)
        if (last := places[-1]) + 1 < len(order):
            heapq.heappush(heap, (cost + costs[last + 1], (*places, last + 1)))
            heapq.heappush(heap, (cost + costs[last + 1] - costs[last], (*places[:-1], last + 1)))


class SubsetSearch(Protocol):
    def attempts(self, bounds: Bounds) -> Iterator[int]:
        """Offer cuts to ``bounds``, and yield now and then a cost below which none is left."""


def search_subsets(spaces: Sequence[SubsetSearch], bounds: Bounds) -> None:
    """Advance whichever eigenspace has the lowest bound, until the bounds meet. Raises ``Expired``."""
    runs = [space.attempts(bounds) for space in spaces]
    heap = [(0, i) for i in range(len(runs))]
    while heap and heap[0][0] <= bounds.ceiling:
        bounds.lower = heap[0][0]
        checkpoint()
        i = heap[0][1]
        heapq.heapreplace(heap, (next(runs[i], UNBOUNDED + 1), i))
    bounds.lower = bounds.ceiling + 1


def _subset_sums(values: Array) -> Array:
    sums = np.zeros(1, dtype=values.dtype)
    for value in values:
        checkpoint()
        sums = np.concatenate([sums, sums + value])
    return sums


def matching_halves(values: Array, target: float, slack: float, p: int, units: Ints, bounds: Bounds) -> Iterator[Units]:
    """Subsets whose values add up to ``target``, within ``slack`` or modulo ``p``, roughly cheapest first.

    Meets in the middle. Those above the ceiling at the time are left out.
    """
    half, weights = len(values) // 2, bounds.weights[units]
    left, right = target - _subset_sums(values[:half]), _subset_sums(values[half:])
    left, right = (left % p, right % p) if p else (left, right)
    left_cost, right_cost = _subset_sums(weights[:half]), _subset_sums(weights[half:])
    order = np.argsort(right)
    checkpoint()
    right, by_value = right[order], np.argsort(left)
    low, high = np.empty(len(left), dtype=int), np.empty(len(left), dtype=int)
    low[by_value] = np.searchsorted(right, left[by_value] - slack)
    high[by_value] = np.searchsorted(right, left[by_value] + slack, "right")
    hits = np.flatnonzero(high > low)
    for i in hits[np.argsort(left_cost[hits], kind="stable")].tolist():
        checkpoint()
        partners = order[low[i] : high[i]]
        partners = partners[right_cost[partners] <= bounds.ceiling - left_cost[i]]
        for j in partners[np.lexsort((partners, right_cost[partners]))].tolist():
            if left_cost[i] + right_cost[j] > bounds.ceiling:
                break
            yield tuple(int(unit) for bit, unit in enumerate(units) if (i | j << half) >> bit & 1)


class ExactSpace:
    """An eigenspace modulo a prime. ``terms[u]`` is what the states of ``units[u]`` add to the sensors' readings,
    a column for each direction, and ``total`` is the sum with the protected states."""

    def __init__(self, terms: Array, total: IntTable, units: Ints, field: PrimeField) -> None:
        self.terms, self.total, self.units, self.field = terms, total, units, field

    def attempts(self, bounds: Bounds) -> Iterator[int]:
        return self._by_equations(bounds) if self.total.shape[1] == 1 else self._by_rank(bounds)

    def _by_rank(self, bounds: Bounds) -> Iterator[int]:
        p, place = self.field.prime, {unit: i for i, unit in enumerate(self.units.tolist())}
        for cost, units in rising(bounds.weights, list(place)):
            yield cost
            left = (self.total - self.terms[[place[unit] for unit in units]].sum(axis=0)) % p
            if len(echelon_form(left, p)) < left.shape[1]:
                bounds.offer(tuple(sorted(units)))

    def _by_equations(self, bounds: Bounds) -> Iterator[int]:
        """With one eigenvector, the blocked terms must add up to the total: linear equations in zeros and ones."""
        p, count = self.field.prime, len(self.units)
        equations = echelon_form(np.concatenate([self.terms[:, :, 0], self.total[None, :, 0]]).T, p)
        solved = (equations != 0).argmax(axis=1)
        if count in solved:
            return
        free = np.setdiff1d(np.arange(count), solved)
        for tried, (cost, chosen) in enumerate(rising(bounds.weights[self.units], free.tolist())):
            yield cost
            if tried == 2_000 and count <= _HALVES:
                break
            rest = (equations[:, -1] - equations[:, chosen].sum(axis=1)) % p
            if rest.max(initial=0) <= 1:
                bounds.offer(tuple(sorted(self.units[[*chosen, *solved[rest == 1]]].tolist())))
        else:
            return
        mixed = products(Sparse.from_table(equations.T), self.field.nonzero(1, len(equations)), p)[0]
        for units in matching_halves(mixed[:-1], mixed[-1], 0, p, self.units, bounds):
            if not ((equations[:, -1] - equations[:, :-1][:, np.isin(self.units, units)].sum(axis=1)) % p).any():
                bounds.offer(units)
