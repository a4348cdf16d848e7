"""The least that stays observable after losing a given number of sensors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..field import primes
from ..field.elimination import eliminate
from ..field.primes import PrimeField, Unlucky
from ..model.system import parts_of
from ..modes.proving import check_chains
from ..question.options import LISTING, count_of
from ..question.question import Question
from ..results.observability import Damage
from ..runtime.budget import Budget, Expired, Progress
from ..search.blocks import Units, as_units
from ..search.damage import DamageSearch

_WARM_UP = 200  # Nodes for each smaller loss, which only seeds the next and draws the curve.


def worst_damage(
    system: Any,
    lose: int,
    *,
    mode: str = "exact",
    target: str = "sensors",
    protected: Iterable[int | str] = (),
    groups: Mapping[str, Iterable[int | str]] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Damage:
    """Find the loss of at most ``lose`` sensors that leaves the least observable dimension.

    Parameters
    ----------
    system
        A System or a state-space object.
    lose : int
        How many may fail, a group counting as one.
    mode : {"exact", "structural"}
    target : {"sensors", "actuators"}
    protected, groups, method, time_limit, workers, executor
        As for ``min_cut``, but without the method ``"milp"``.
    progress : callable, optional
        Called now and then as ``progress(lower, upper)``, with bounds on the dimension.

    Returns
    -------
    Damage

    Examples
    --------
    >>> from sensorcut import load
    >>> worst_damage(load("example:tanks"), 3).dimension
    2
    """
    budget, lose = Budget(time_limit, progress), count_of("lose", lose)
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
    check_chains(question.problem, "The worst damage")
    worst = _Worst(question, lose)
    budget.bounds = lambda: (worst.lower, worst.dimension)
    with suppress(Expired), budget:
        everything = as_units(question.problem.unit_of)
        worst.confirm(everything if lose >= len(everything) else ())
        if lose == 0 or lose >= len(everything):
            worst.lower = worst.dimension
        else:
            next(primes.under(primes.for_search(), worst.search))
    budget.report(worst.lower, worst.dimension)
    return replace(worst.result(lose, worst.lower), _fewer=tuple(worst.curve))


class _Worst:
    """``dimension`` is confirmed for ``units``. ``lower`` is a proof under any prime, since rank only falls."""

    def __init__(self, question: Question, lose: int) -> None:
        self.question, self.lose, self.n = question, lose, question.problem.pair.n
        self.units: Units = ()
        self.dimension, self.lower = self.n, 0
        self.curve: list[Damage] = []

    def confirm(self, units: Units) -> int:
        dimension = self.question.mode.hidden(self.question.problem.after(units)).dimension
        if dimension < self.dimension:
            self.units, self.dimension = units, dimension
        return dimension

    def search(self, field: PrimeField) -> None:
        question, self.curve = self.question, []
        blocks = question.proving_mode.chain_blocks(question.problem, field)
        search = DamageSearch(blocks, len(question.failures.weights), question.search)
        # What the sensors read at one instant is observable, and each lost row takes at most one dimension of it.
        C = question.problem.pair.C
        instant = eliminate(question.proving_mode.values(C, field), field.prime).rank
        rows = np.sort(np.bincount(question.problem.unit_of[question.problem.unit_of >= 0]))[::-1]

        def most(lose: int) -> int:
            return min(search.most(lose), self.n - max(instant - int(rows[:lose].sum()), 0))

        self.lower = max(self.lower, self.n - most(self.lose))
        for lose in range(self.lose + 1):
            try:
                finished = search.run(lose, most(lose), math.inf if lose == self.lose else _WARM_UP)
            finally:
                with Budget.grace():
                    if self.n - search.hidden < self.dimension and self.confirm(search.worst) != self.n - search.hidden:
                        raise Unlucky
            lower = self.n - (search.hidden if finished else most(lose))
            if lose == self.lose:
                self.lower = lower
            else:
                self.curve.append(self.result(lose, lower))

    def result(self, lose: int, lower: int) -> Damage:
        failures, status = self.question.failures, "optimal" if lower >= self.dimension else "limit"
        names = tuple(map(failures.name, self.units))
        return Damage(
            self.dimension,
            failures.expand(self.units),
            names,
            lower,
            status,
            self.n,
            lose,
            self.question.target,
            self.question.mode.qualifier,
        )
