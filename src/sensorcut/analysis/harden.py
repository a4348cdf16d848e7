"""The cheapest sensors to add so that a given number of failures is survived."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..field import primes
from ..field.primes import PrimeField
from ..model.matrix import Matrix
from ..model.names import Names, distinct
from ..model.system import Parts, System, parts_of, system_of
from ..modes.problem import Incumbent, Problem
from ..modes.second_opinion import SecondOpinion
from ..question.costs import Costs
from ..question.failures import FailureModel
from ..question.options import LISTING, count_of
from ..question.question import Question
from ..results.plan import Plan
from ..runtime.arrays import Ints
from ..runtime.budget import Budget, Expired, Progress
from ..search.blocks import FIXED, GONE
from ..search.covering import Covering
from .packaging import make_cut


def harden(
    system: Any,
    tolerate: int,
    *,
    candidates: Any = None,
    names: Iterable[str] | None = None,
    costs: Sequence[float] | Mapping[Any, float] | None = None,
    mode: str = "exact",
    target: str = "sensors",
    protected: Iterable[int | str] = (),
    groups: Mapping[str, Iterable[int | str]] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Find the cheapest sensors to add so that the system survives any ``tolerate`` failures.

    Parameters
    ----------
    system
        A System or a state-space object. With no sensors and ``tolerate=0`` this is minimum sensor placement.
    tolerate : int
        Failures to survive. To survive ``s`` lying sensors, give ``2s``.
    candidates : matrix, optional
        A row for each sensor or actuator on offer, to be used at most once. By default a dedicated one may go on any
        state, any number of times; for a grid, the default is the meters not yet installed.
    names, costs : optional
        Those of the candidates. Costs are a sequence, or a mapping by name with 1 where not given.
    mode : {"exact", "structural"}
    target : {"sensors", "actuators"}
    protected, groups
        Among the sensors already there, as for ``min_cut``.
    method, time_limit, workers, executor, progress
        As for ``min_cut``, but without the method ``"milp"``.

    Returns
    -------
    Plan

    Examples
    --------
    >>> from sensorcut import load
    >>> harden(load("example:quadrotor"), 2).names
    ('yaw',)
    """
    budget, tolerate = Budget(time_limit, progress), count_of("tolerate", tolerate)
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
    planner = _Planner(question, tolerate, Offer(question.model, target, candidates, names), costs)
    budget.bounds = planner.bounds
    with suppress(Expired), budget:
        planner.run()
    budget.report(*planner.bounds())
    return planner.result()


class Offer:
    """The candidates: their rows and names, and whether each may be used again and again."""

    def __init__(self, model: Parts, target: str, candidates: Any = None, names: Any = None) -> None:
        n, default = model.states.count, None
        self.model, self.target = model, target
        self.repeatable = candidates is None and not (model.grid and target == "sensors")
        if self.repeatable:
            self.rows, default = Matrix.selector(np.arange(n), n), model.states.all
        elif candidates is None and model.grid:
            default = tuple(meter for meter in model.grid.meters if meter not in model.sensors.positions)
            self.rows = model.grid.rows(default)
        else:
            self.rows = (
                Matrix.parse("candidates", candidates) if np.shape(candidates)[:1] != (0,) else Matrix.zeros(0, n)
            )
        if self.rows.shape[1] != n:
            raise InputError(
                f"The candidates have {self.rows.shape[1]} columns. Give a row for each, "
                f"with {n} entries, one for each state."
            )
        self.names = Names("candidate", "candidate", self.rows.shape[0], default if names is None else names)

    def installed(self, added: Sequence[int]) -> tuple[System, tuple[str, ...]]:
        """The model with these candidates after its own sensors or actuators, and the names that they got."""
        model, rows, own = self.model, self.rows.take(added), getattr(self.model, self.target)
        new = tuple(distinct((self.names[i] for i in added), own.all))
        names = Names(own.kind, own.prefix, own.count + len(new), own.all + new)
        if self.target == "sensors":
            D = model.D and model.D.above(Matrix.zeros(len(new), model.D.shape[1]))
            grid = model.grid if model.grid and model.grid.describes(new, rows) else None
            if grid and grid.shifters and tuple(grid.shifters) == model.actuators.all:
                D = model.D and model.D.above(grid.feedthrough(new))
            return system_of(model, C=model.C.above(rows), D=D, sensors=names, grid=grid), new
        D = model.D and model.D.T.above(Matrix.zeros(len(new), model.D.shape[0])).T
        return system_of(model, B=model.B.T.above(rows).T, D=D, actuators=names), new


class _Planner:
    """Units are the model's own, then one for each candidate. A plan says how many of each candidate to add."""

    def __init__(self, question: Question, tolerate: int, offer: Offer, costs: Any) -> None:
        self.question, self.tolerate, self.offer = question, tolerate, offer
        shop, self.own = FailureModel(offer.names, costs), len(question.problem.unit_of)
        copies = tolerate + 1 if offer.repeatable else 1
        self.most = np.where(shop.unit_of == FIXED, 0, copies)  # An infinite cost rules a candidate out.
        self.costs = shop.costs and Costs(shop.costs.values * copies)
        problem = self._with(np.arange(len(self.most)))
        self.problem = replace(
            problem, unit_of=np.where(np.append(np.ones(self.own), self.most) > 0, problem.unit_of, GONE)
        )
        self.plan: Ints | None = self.most if offer.repeatable and self.most.all() else None
        self.covering: Covering | None = None
        self.obstacle: Any = None

    @property
    def weights(self) -> Ints:
        return self.costs.weights[: len(self.most)] if self.costs else np.ones_like(self.most)

    def _with(self, added: Ints) -> Problem:
        problem = self.question.problem
        pair = replace(problem.pair, C=problem.pair.C.above(self.offer.rows.take(added)))
        return replace(problem, pair=pair, unit_of=np.append(problem.unit_of, self.own + np.arange(len(added))))

    def run(self) -> None:
        if self.plan is None:
            with Budget.grace():
                self._try_everything()
        while self.plan is not None:
            best = next(primes.under(primes.for_search(), self._search))
            if not (self.costs and self.costs.too_coarse(added := self._added() or ())):
                return
            self.plan, self.costs, self.covering = best, self.costs.around(added), None

    def _try_everything(self) -> None:
        added = np.repeat(np.arange(len(self.most)), self.most)
        problem, question = self._with(added), self.question
        incumbent = Incumbent.start(problem, np.ones(len(problem.unit_of), dtype=np.int64), self.tolerate)
        question.mode.cheapest_cut(problem, question.search, incumbent)
        if incumbent.best is None:
            self.plan = self.most
            return
        model = parts_of(self.offer.installed(added.tolist())[0])
        failures = FailureModel(getattr(model, question.target))
        failures.groups = question.failures.groups
        self.obstacle = make_cut(
            replace(question, model=model, failures=failures, problems=(problem,)),
            incumbent.best,
            len(incumbent.best),
            "optimal",
        )

    def _search(self, field: PrimeField) -> Ints:
        assert self.plan is not None
        mode, present = (
            self.question.proving_mode,
            np.isin(np.arange(self.own), self.question.problem.unit_of).astype(np.int64),
        )
        blocks, opinion = mode.linear_blocks(self.problem, field), SecondOpinion(self.problem, mode)
        self.covering = Covering(
            blocks, present, self.most, self.weights, self.tolerate, self.question.search, opinion.require, self.plan
        )
        self.covering.run()
        return self.covering.best

    def _added(self) -> list[int] | None:
        plan = self.covering.best if self.covering else self.plan
        return None if plan is None else np.repeat(np.arange(len(plan)), plan).tolist()

    def bounds(self) -> tuple[float, float]:
        added, lower = self._added(), self.covering.lower if self.covering else 0
        if added is None:
            return (math.inf if self.obstacle else 0), math.inf
        cost = float(self.costs.cost(added)) if self.costs else len(added)
        if lower >= self.weights[added].sum() and not (self.costs and self.costs.too_coarse(added)):
            return cost, cost
        return min(self.costs.floor(lower) if self.costs else lower, cost), cost

    def result(self) -> Plan:
        added, (lower, cost) = self._added() or [], self.bounds()
        system, names = self.offer.installed(added)
        status = "infeasible" if self.obstacle else "optimal" if lower == cost else "limit"
        witness = self.obstacle and self.obstacle.witness
        return Plan(
            tuple(added),
            names,
            cost,
            lower,
            status,
            system,
            witness,
            self.obstacle,
            self.tolerate,
            self.question.target,
            self.question.mode.qualifier,
            bool(self.costs),
        )
