"""All the minimal cuts up to a size."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ..field import primes
from ..field.primes import PrimeField
from ..modes.second_opinion import SecondOpinion
from ..question.question import Question
from ..results.base import NOUN
from ..results.cut import make_cut
from ..results.weak_spots import MinimalCuts, Scope
from ..runtime.arrays import Ints
from ..runtime.budget import Expired, Progress
from ..search.blocks import Units, as_units
from ..search.bounds import Collector, Enough, Family


class _Confirmed(Collector):
    """A false cut could mask true ones. If every cut listed is true, none was masked."""

    def __init__(self, weights: Ints, size: int, known: Family, most: float, confirm: Callable[[Units], None]) -> None:
        super().__init__(weights, size, known, most)
        self.confirm = confirm

    def offer(self, units: Units) -> None:
        if self.is_new(units):
            self.confirm(units)
            super().offer(units)


class CutLister:
    """Goes size by size, so that a new cut is minimal if it holds no known one."""

    def __init__(self, question: Question, up_to: int, most: float) -> None:
        self.question, self.up_to, self.most = question, up_to, most
        self.largest = min(up_to, len(as_units(question.problem.unit_of)))
        self.known = Family()
        self.size = 0
        self.complete = False
        self.opinion = SecondOpinion(question.problem, question.proving_mode)

    def run(self, report: Progress) -> None:
        """List until done, or stopped by the count or the current budget. Each new size is reported."""
        with suppress(Expired, Enough):
            next(primes.under(primes.for_search(), partial(self._extend, report)))
            self.complete = True

    def result(self) -> MinimalCuts:
        found = self.known.members
        smallest = len(found[0]) if found else 0
        cuts = []
        for units in found:
            assurance = "" if len(units) == smallest else "Minimal: no part of it is a cut."
            cuts.append(make_cut(self.question, units, smallest, "optimal", assurance=assurance))
        return MinimalCuts(
            tuple(cuts), Scope(NOUN[self.question.target], self.up_to, self.size), complete=self.complete
        )

    def _extend(self, report: Progress, field: PrimeField) -> None:
        question, known = self.question, self.known
        blocks = question.proving_mode.blocks(question.problem, field)

        def confirm(units: Units) -> None:
            if question.proving_mode.may_err(field):
                self.opinion.require(units)

        while self.size <= self.largest and () not in known.members[:1]:
            report(self.size, self.largest)
            level = _Confirmed(question.failures.weights, self.size, known, self.most - len(known.members), confirm)
            try:
                question.search(blocks, level, field)
            finally:
                for units in sorted(level.found):
                    known.add(units)
            self.size += 1
