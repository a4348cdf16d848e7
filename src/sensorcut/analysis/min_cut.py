"""The main question: the cheapest cut."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.system import parts_of
from ..modes.exact.mode import ExactMode
from ..modes.problem import Eigenpair, Incumbent, Problem
from ..question.question import Question
from ..results.cut import Cut
from ..runtime.budget import Budget, Expired, Progress, watch
from ..search.blocks import FIXED, Units, as_units
from ..search.numbers.subsets import rising
from .fragility import warn_if_fragile
from .packaging import make_cut


def min_cut(
    system: Any,
    C: Any = None,
    *,
    target: str = "sensors",
    mode: str = "exact",
    costs: Sequence[float] | Mapping[Any, float] | None = None,
    protected: Iterable[int | str] = (),
    groups: Mapping[str, Iterable[int | str]] | None = None,
    tol: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    check_rounding: bool = True,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Cut:
    """Find the cheapest set of sensors whose loss makes the system unobservable.

    Parameters
    ----------
    system, C
        A System or a state-space object, or the matrices ``A`` and ``C``.
    target : {"sensors", "states", "actuators", "both"}
        What fails. Blocking a state zeroes its column of ``C``. With ``"both"`` the system must become neither
        observable nor controllable, and actuator ``i`` is member ``r + i``.
    mode : {"exact", "float", "structural"}
        The numbers as written, the numbers up to a relative change of ``tol``, or the zero pattern alone.
    costs : sequence or mapping, optional
        Non-negative, and 1 where not given.
    protected
        Members or groups that cannot fail. A group cannot fail if one of its members cannot.
    groups : mapping, optional
        Disjoint sets of members that fail together. Each counts as one and is priced by its name.
    tol : float, optional
        For float mode, by default 1e-12.
    method : {"auto", "tree", "tree-dm", "branch", "milp"}
        The search engine. All give a cut of the same cost.
    time_limit : float, optional
        Seconds after which to return the best cut so far, with its lower bound.
    check_rounding : bool
        In exact mode, warn with ``FragileWarning`` if the entries look computed and rounding decides the answer.
    workers, executor
        The number of threads, by default one for each core; or any ``concurrent.futures.Executor``.
    progress : callable, optional
        Called now and then as ``progress(lower, upper)``, with bounds on the cost.

    Returns
    -------
    Cut

    Raises
    ------
    InputError
        For a bad model or option. A time-out is returned, not raised.

    Examples
    --------
    >>> cut = min_cut([[0, 1], [0, 0]], [[1, 0], [2, 0], [0, 1]])
    >>> cut.names, cut.tolerated_failures
    (('y[0]', 'y[1]'), 1)
    """
    budget = Budget(time_limit, progress)
    question = Question.parse(
        parts_of(system, C),
        target=target,
        mode=mode,
        costs=costs,
        protected=protected,
        groups=groups,
        tol=tol,
        method=method,
        workers=workers,
        executor=executor,
    )
    with budget:
        cut, incumbents = solve(question)
        if check_rounding and isinstance(question.mode, ExactMode):
            warn_if_fragile(question, incumbents)
        budget.report(cut.lower_bound, cut.cost)
    return cut


def solve(question: Question) -> tuple[Cut, list[Incumbent]]:
    """The answer within the budget, and each problem's share of it."""
    solver = _Solver(question)
    watch(solver.bounds)
    finished = False
    with suppress(Expired):
        solver.run()
        while solver.best is not None and question.failures.sharpen(solver.best):
            solver.run()
        finished = True
    solver.note(solver.incumbents, ())
    lower, upper = solver.bounds()
    finished = finished or lower >= upper
    status = "limit" if not finished else "infeasible" if solver.best is None else "optimal"
    return make_cut(question, solver.best, upper if finished else lower, status, solver.certificates), solver.incumbents


class _Solver:
    """Solves each problem alone. Only a group with both a sensor and an actuator ties two problems together."""

    def __init__(self, question: Question) -> None:
        self.question, self.failures = question, question.failures
        first, *others = question.problems
        self.shared = as_units(np.intersect1d(first.unit_of, others[0].unit_of)) if others else ()
        self.incumbents: list[Incumbent] = []
        self.best: Units | None = None
        self.certificates: list[Eigenpair | None] = []

    def run(self) -> None:
        self.incumbents = self._start(self.question.problems)
        self._solve(self.question.problems, self.incumbents)
        self.note(self.incumbents, ())
        for weight, paid in rising(self.failures.weights, self.shared) if self.shared else ():
            if self.best is None or weight >= self.failures.weights[list(self.best)].sum():
                break
            problems = [
                replace(problem, pair=problem.after(paid), unit_of=np.where(np.isin(left, self.shared), FIXED, left))
                for problem in self.question.problems
                for left in [problem.unit_of[~np.isin(problem.unit_of, paid)]]
            ]
            incumbents = self._start(problems)
            self._solve(problems, incumbents)
            self.note(incumbents, paid)

    def _start(self, problems: Sequence[Problem]) -> list[Incumbent]:
        return [Incumbent.start(problem, self.failures.weights) for problem in problems]

    def _solve(self, problems: Sequence[Problem], incumbents: list[Incumbent]) -> None:
        for problem, incumbent in zip(problems, incumbents):
            self.question.mode.cheapest_cut(problem, self.question.search, incumbent)

    def note(self, incumbents: list[Incumbent], paid: Units) -> None:
        """Keep the union of the problems' cuts if it is the cheapest yet."""
        if incumbents and all(incumbent.best is not None for incumbent in incumbents):
            units = tuple(sorted(set(paid).union(*(incumbent.best or () for incumbent in incumbents))))
            if self.best is None or self.failures.cost(units) < self.failures.cost(self.best):
                self.best, self.certificates = units, [incumbent.certificate for incumbent in incumbents]

    def bounds(self) -> tuple[float, float]:
        lowers, cuts = zip(*(incumbent.so_far() for incumbent in self.incumbents))
        uppers = [math.inf if self.best is None else self.failures.cost(self.best)]
        if None not in cuts:
            uppers.append(self.failures.cost(tuple(set().union(*cuts))))
        return min(self.failures.floor(max(lowers) if self.shared else sum(lowers)), *uppers), min(uppers)
