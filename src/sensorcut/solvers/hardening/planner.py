"""From a question and an offer to a plan."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...field import primes
from ...field.primes import PrimeField
from ...model.system import parts_of
from ...modes.problem import Incumbent, Problem
from ...modes.second_opinion import SecondOpinion
from ...question.costs import Costs, GivenCosts
from ...question.failures import FailureModel
from ...question.question import Question
from ...results.base import Subject
from ...results.cut import Cut, make_cut, witnesses
from ...results.plan import Goal, Plan
from ...runtime.arrays import Ints
from ...runtime.budget import Budget, Expired
from ...search.blocks import FIXED, GONE
from .covering import Covering
from .offer import Offer


class Planner:
    """Units are the model's own, then one for each candidate. A plan says how many of each candidate to add."""

    def __init__(self, question: Question, tolerate: int, offer: Offer, costs: GivenCosts | None) -> None:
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
        self.obstacle: Cut | None = None

    @property
    def weights(self) -> Ints:
        return self.costs.weights[: len(self.most)] if self.costs else np.ones_like(self.most)

    def _with(self, added: Ints) -> Problem:
        problem = self.question.problem
        pair = replace(problem.pair, C=problem.pair.C.above(self.offer.rows.take(added)))
        return replace(problem, pair=pair, unit_of=np.append(problem.unit_of, self.own + np.arange(len(added))))

    def run(self) -> None:
        """Search until the plan is the cheapest or the current budget is spent."""
        with suppress(Expired):
            self._run()

    def _run(self) -> None:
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
        subject = replace(Subject.of(self.question), priced=self.costs is not None)
        return Plan(
            Goal(subject, self.tolerate, self.obstacle),
            added=tuple(added),
            names=names,
            cost=cost,
            lower_bound=lower,
            status=status,
            system=system,
            witness=witnesses(self.obstacle)[0] if self.obstacle else None,
        )
