"""Hardening: a covering program gives the lower bound, and learns its constraints from the plans that it proposes.

Its optima are many and mostly do not work, so plans come from repairing them, and from tearing out part of a good
plan and repairing that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import sparse

from ...field.primes import Unlucky
from ...runtime.arrays import Ints
from ...runtime.budget import checkpoint
from ...search.blocks import Linear, Supports, Units
from ...search.portfolio import Search
from ...search.programs.highs import incidence, minimise
from .shortfall import Shortfall

Needs = dict[Units, int]
"""For sets of candidates, how many of them a plan must have."""

_RESHUFFLES = 30


class Covering:
    """Units are those ``present`` already, then the candidates, of which up to ``most`` copies may be added.

    ``best`` is a plan that works, and none weighs less than ``lower``. ``confirm`` checks each new constraint.
    """

    def __init__(
        self,
        blocks: Sequence[Supports | Linear],
        present: Ints,
        most: Ints,
        weights: Ints,
        tolerate: int,
        search: Search,
        confirm: Callable[[Units, int], None],
        best: Ints,
    ) -> None:
        self.present, self.most, self.weights = present, most, weights
        self.tolerate, self.search, self.confirm = tolerate, search, confirm
        self.supports = [block for block in blocks if isinstance(block, Supports)]
        self.linear = [block for block in blocks if isinstance(block, Linear) and block.width]
        self.best = self.current = best
        self.lower, self.rng = 0, np.random.default_rng(0)
        self.needs: Needs = {}
        self.simple: Needs = {}

    @property
    def finished(self) -> bool:
        return self.lower >= int(self.weights @ self.best)

    def run(self) -> None:
        """Raises ``Expired``, with ``best`` and ``lower`` up to date."""
        if any(block.echelon.rank < block.width for block in self.linear):
            raise Unlucky
        self._learn((block.cut(i), 1) for block in self.supports for i in range(block.sets.height))
        self.simple = dict(self.needs)
        plan, reshuffles = np.zeros_like(self.most), 0
        while True:
            before = self.best
            self._repair(plan, learn=True)
            for _ in range(reshuffles if self.linear else 0):
                if not self.finished:
                    self._repair(self._torn(self.current), learn=False)
            if self.finished:
                return
            # A candidate dearer than the best plan is in no better one. Capping it keeps the solver's scale sound.
            weights = np.minimum(self.weights, self.weights @ self.best + 1)
            solution = minimise(weights, *self._program(self.needs), most=self.most)
            # While plans improve, the effort goes there; once they stall, it goes to the bound.
            reshuffles = _RESHUFFLES if self.best is not before else max(reshuffles * 2 // 3, 3)
            self.lower = max(self.lower, solution.bound)
            plan = plan if solution.x is None else solution.x
            if self.finished:
                return

    def _program(self, needs: Needs) -> tuple[sparse.csr_array, Ints]:
        return incidence(list(needs), len(self.most)), np.array(list(needs.values()), dtype=np.int64)

    def _needs(self, shortfalls: Iterable[tuple[Units, int]]) -> Iterable[tuple[Units, int, Units, int]]:
        own = len(self.present)
        for seers, directions in shortfalls:
            checkpoint()
            candidates = tuple(unit - own for unit in seers if unit >= own)
            yield candidates, self.tolerate + directions - (len(seers) - len(candidates)), seers, directions

    def _learn(self, shortfalls: Iterable[tuple[Units, int]]) -> None:
        for candidates, need, seers, directions in self._needs(shortfalls):
            if need > self.needs.get(candidates, 0):
                self.confirm(seers, directions)
                self.needs[candidates] = need

    def _torn(self, plan: Ints) -> Ints:
        added = self.rng.permutation(np.repeat(np.arange(len(plan)), plan))
        return np.bincount(added[1 + self.rng.integers(self.rng.choice([2, 6, len(added)])) :], minlength=len(plan))

    def _repair(self, plan: Ints, learn: bool) -> None:
        """Add candidates until the plan works: first for rank, then against cuts of each size in turn."""
        plan = self._covered(plan, self.simple)
        for block in self.linear:
            liking = self._liking(block)
            shortfall = Shortfall(block, np.append(self.present, plan), liking)
            if learn:
                self._learn(shortfall.of_rank())
            if shortfall.completion:
                plan[np.array(shortfall.completion) - len(self.present)] = 1
                shortfall = Shortfall(block, np.append(self.present, plan), liking)
            for size in range(1, self.tolerate + 1):
                while cuts := shortfall.cuts(size, self.search):
                    found = [pair for lost in cuts for pair in shortfall.of_cut(lost)]
                    if learn:
                        self._learn(found)
                    slack = self.tolerate - size
                    plan = self._covered(
                        plan, {candidates: need - slack for candidates, need, *_ in self._needs(found)}
                    )
                    shortfall = Shortfall(block, np.append(self.present, plan), liking)
        if self.weights @ plan <= self.weights @ self.current:
            self.current = plan
        if self.weights @ plan < self.weights @ self.best:
            self.best = plan

    def _liking(self, block: Linear) -> Ints:
        """Cheap candidates first, and among those the ones that read much, whose dependencies then reach far."""
        own = len(self.present)
        reach = np.bincount(block.owner, block.rows.sizes, own + len(self.most))[own:]
        order = np.lexsort((-reach * self.rng.uniform(1, self.rng.choice([1.1, 2, 5]), len(reach)), self.weights))
        return np.append(np.zeros(own, dtype=np.int64), np.argsort(order))

    def _covered(self, plan: Ints, needs: Needs) -> Ints:
        """The plan with whichever candidates meet the most needs for their weight, until all are met."""
        (matrix, floor), plan = self._program(needs), plan.copy()
        columns, chance = matrix.T.tocsr(), self.rng.uniform(1, 1.001, len(plan)) / self.weights
        while (short := matrix @ plan < floor).any():
            checkpoint()
            gains = (columns @ short) * (plan < self.most) * chance
            if not gains.any():
                raise Unlucky  # All the candidates together are known to suffice.
            plan[gains.argmax()] += 1
        return plan
