"""Every inclusion-minimal cut up to a size."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..field import primes
from ..field.primes import PrimeField
from ..model.system import parts_of
from ..modes.second_opinion import SecondOpinion
from ..question.options import LISTING, count_of
from ..question.question import Question
from ..results.weak_spots import MinimalCuts
from ..runtime.budget import Budget, Expired, Progress
from ..search.blocks import Units, as_units
from ..search.bounds import Collector, Enough, Family
from .packaging import make_cut


def minimal_cuts(
    system: Any,
    up_to: int,
    *,
    max_count: int | None = None,
    mode: str = "exact",
    target: str = "sensors",
    protected: Iterable[int | str] = (),
    groups: Mapping[str, Iterable[int | str]] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MinimalCuts:
    """List the cuts of at most ``up_to`` sensors that hold no smaller cut. In a grid: the critical k-tuples.

    Parameters
    ----------
    system
        A System or a state-space object.
    up_to : int
        The largest size, a group counting as one.
    max_count : int, optional
        Stop after this many.
    mode : {"exact", "structural"}
    target : {"sensors", "actuators"}
    protected, groups, method, time_limit, workers, executor
        As for ``min_cut``, but without the method ``"milp"``.
    progress : callable, optional
        Called as ``progress(size, up_to)`` when the search turns to a new size.

    Returns
    -------
    MinimalCuts
        Smallest first. ``complete`` is false if a limit stopped the search; what is listed is still minimal.

    Examples
    --------
    >>> from sensorcut import load
    >>> [cut.names for cut in minimal_cuts(load("example:tanks"), 2)]
    [('gauge 1', 'outflow'), ('gauge 2', 'outflow')]
    """
    budget, up_to = Budget(time_limit, progress), count_of("up_to", up_to)
    most = math.inf if max_count is None else count_of("max_count", max_count)
    question = Question.parse(
        parts_of(system),
        LISTING,
        target=target,
        mode=mode,
        protected=protected,
        groups=groups,
        method=method,
        workers=workers,
        executor=executor,
    )
    listing = _Listing(question, min(up_to, len(as_units(question.problem.unit_of))), most, budget)
    complete = False
    with suppress(Expired, Enough), budget:
        complete = next(primes.under(primes.for_search(), listing.extend))
    found = listing.known.members
    smallest = len(found[0]) if found else 0
    cuts = [make_cut(question, units, smallest, "optimal") for units in found]
    cuts = [cut if cut.size == smallest else replace(cut, _claim="Minimal: no part of it is a cut.") for cut in cuts]
    return MinimalCuts(tuple(cuts), complete, up_to, listing.size, target)


class _Confirmed(Collector):
    """A false cut could mask true ones. If every cut listed is true, none was masked."""

    opinion: SecondOpinion
    field: PrimeField

    def offer(self, units: Units) -> None:
        if self.is_new(units):
            if self.opinion.mode.may_err(self.field):
                self.opinion.require(units)
            super().offer(units)


class _Listing:
    """Goes size by size, so that a new cut is minimal if it holds no known one."""

    def __init__(self, question: Question, up_to: int, most: float, budget: Budget) -> None:
        self.question, self.up_to, self.most, self.budget = question, up_to, most, budget
        self.known, self.size = Family(), 0
        self.opinion = SecondOpinion(question.problem, question.proving_mode)

    def extend(self, field: PrimeField) -> bool:
        question, known = self.question, self.known
        blocks = question.proving_mode.blocks(question.problem, field)
        while self.size <= self.up_to and () not in known.members[:1]:
            self.budget.report(self.size, self.up_to)
            level = _Confirmed(question.failures.weights, self.size, known, self.most - len(known.members))
            level.opinion, level.field = self.opinion, field
            try:
                question.search(blocks, level, field)
            finally:
                for units in sorted(level.found):
                    known.add(units)
            self.size += 1
        return True
