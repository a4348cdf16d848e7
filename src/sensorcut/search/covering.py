"""Hardening as a covering program, whose constraints come from the small cuts of each plan tried.

If only the units ``U`` see ``h`` independent eigenvectors of one eigenvalue, then surviving ``t`` failures takes
``t + h`` of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Ints
from ..blocks import FIXED, GONE, Linear, Supports, Units, as_units
from ..budget import checkpoint
from ..field import graphs
from .highs import incidence, minimise
from .portfolio import Search
from .tally import Collector, Enough

_CUTS = 300  # Small cuts to learn from in one round.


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
        self.blocks, self.present, self.most, self.weights = blocks, present, most, weights
        self.tolerate, self.search, self.confirm = tolerate, search, confirm
        self.best, self.lower = best, 0
        self.needs: dict[Units, int] = {}
        self.units = len(present) + len(most)

    def run(self) -> None:
        """Raises ``Expired``, with ``best`` and ``lower`` up to date."""
        for block in self.blocks:
            if isinstance(block, Supports):
                for i in range(block.sets.height):
                    self._learn(block.cut(i), 1)
            else:
                self._learn_from(block, np.append(self.present, np.zeros_like(self.most)), ())
        plan = np.zeros_like(self.most)
        while True:
            self._repair(plan)
            if self.lower >= self.weights @ self.best:
                return
            if self.needs:
                solution = minimise(self.weights, *self._constraints(), most=self.most)
                self.lower = max(self.lower, solution.bound)
                plan = plan if solution.x is None else solution.x

    def _constraints(self) -> tuple[Any, Ints]:
        return incidence(list(self.needs), len(self.most)), np.array(list(self.needs.values()), dtype=np.int64)

    def _repair(self, plan: Ints) -> None:
        """Complete a plan greedily until it works. That gives an upper bound, and many constraints on the way."""
        while self.lower < self.weights @ self.best:
            plan = self._completed(plan)
            if not self._separate(plan):
                if self.weights @ plan < self.weights @ self.best:
                    self.best = plan
                return

    def _completed(self, plan: Ints) -> Ints:
        (matrix, floor), plan = self._constraints(), plan.copy()
        columns = matrix.T.tocsr()
        while (short := matrix @ plan < floor).any():
            checkpoint()
            plan[np.argmax((columns @ short) * (plan < self.most) / self.weights)] += 1
        return plan

    def _separate(self, plan: Ints) -> bool:
        """Learn from the cuts that this plan leaves. Returns whether there were any."""
        counts, failed = np.append(self.present, plan), False
        unit_of = np.where(counts > 0, np.arange(self.units), GONE)
        for block in self.blocks:
            if isinstance(block, Linear):
                collector = Collector(np.maximum(counts, 1), self.tolerate, most=_CUTS)
                with suppress(Enough):
                    self.search([block.relabel(unit_of)], collector)
                for lost in sorted(collector.found):
                    self._learn_from(block, counts, lost)
                    failed = True
        return failed

    def _learn_from(self, block: Linear, counts: Ints, lost: Units) -> None:
        """Constrain what sees the directions that go dark when ``lost`` fail, one by one and in connected sets."""
        unit_of = np.where(counts > 0, FIXED, np.arange(self.units))
        unit_of[list(lost)] = lost
        for seers, directions in _subspaces(block.relabel(unit_of)):
            self._learn(seers, directions)

    def _learn(self, seers: Units, directions: int) -> None:
        checkpoint()
        own = len(self.present)
        candidates = tuple(unit - own for unit in seers if unit >= own)
        need = self.tolerate + directions - (len(seers) - len(candidates))
        if need > self.needs.get(candidates, 0):
            self.confirm(seers, directions)
            self.needs[candidates] = need


def _subspaces(block: Linear) -> Iterator[tuple[Units, int]]:
    """Who sees each column, and who sees each connected set of columns, with its dimension."""
    owner, columns = block.owner[block.rows.row_of], block.rows.idx
    units = int(block.owner.max(initial=0)) + 1
    singles = Supports.of(block.width, units, columns, owner, np.ones(block.width, dtype=np.int64))
    for column in range(block.width):
        yield singles.cut(column), 1
    label = graphs.linked_columns(block.rows) if block.step == 1 else np.zeros(block.width, dtype=np.int64)
    for root in np.flatnonzero(np.bincount(label) > block.step):
        inside = as_units(owner[label[columns] == root])
        if np.bincount(block.owner)[list(inside)].max(initial=0) <= block.step:  # A group may see several at once.
            yield inside, int((label == root).sum()) // block.step
