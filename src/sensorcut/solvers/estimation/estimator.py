"""From a question and a log to an estimate."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ...errors import InputError
from ...model.names import counted
from ...model.system import Parts
from ...modes.problem import Problem
from ...question.question import Question
from ...results.estimate import Estimate, Workings
from ...results.firmness import Firmness
from ...runtime.arrays import Array
from ...runtime.budget import Expired
from ...search.blocks import Units
from .fit import Fit
from .liars import Suspects
from .log import Log
from .redundancy import tolerated_liars
from .response import respond, sampled


class Estimator:
    """Works on the sensors that reported. ``doubt`` says why the answer is not proven unique, or is empty."""

    def __init__(self, question: Question, log: Log, attacks: int | None) -> None:
        if question.problem.pair.dynamics.singular:
            raise InputError("E is singular, and estimate takes no algebraic states. Eliminate them from the model.")
        self.question, self.log, self.attacks = question, log, attacks
        self.failed = log.failed
        pair, unit_of = question.problem.pair, question.problem.unit_of
        self.problem = Problem(pair.without_rows(np.flatnonzero(self.failed)), unit_of[~self.failed])
        D = question.model.D
        self.fed_through = np.zeros(log.outputs.shape) if D is None else D.csr() @ log.inputs
        self.assumed = attacks or 0
        self.doubt = "the time ran out"
        self.suspects: Suspects | None = None

    def run(self) -> None:
        """Search until the fewest liars are found or the current budget is spent."""
        with suppress(Expired):
            tolerated, self.doubt = tolerated_liars(self.question, self.problem, self.attacks, self.log)
            self.assumed = tolerated if self.attacks is None else self.attacks
            self.suspects = Suspects(self._fit(), self.problem.unit_of, self.assumed, 0 if self.doubt else tolerated)
            if not self.doubt and self.assumed > tolerated:
                self.doubt = f"the sensors are proven to tolerate only {counted(tolerated, 'liar')}"
            self.suspects.run()

    def allow_for(self, firmness: Firmness | None) -> None:
        """Doubt an answer whose tolerance of liars rests on rounding."""
        if self.doubt or firmness is None:
            return
        if firmness.fragile and firmness.nearby is not None and firmness.nearby.cost <= 2 * self.assumed:
            self.doubt = f"the tolerance rests on rounding, and in floats a cut of {firmness.nearby.cost} exists"

    def bounds(self) -> tuple[float, float]:
        if self.suspects is None:
            return 0, math.inf
        return self.suspects.lower, math.inf if self.suspects.liars is None else len(self.suspects.liars)

    def result(self) -> Estimate:
        model, failures, suspects, doubt = self.question.model, self.question.failures, self.suspects, self.doubt
        liars: Units = ()
        trajectory = fitted = None
        if suspects is not None and suspects.liars is not None and suspects.z is not None:
            liars = suspects.liars
            if not doubt and not suspects.fit.determines(suspects.sensors(np.setdiff1d(suspects.units, liars))):
                doubt = "the honest sensors see part of the state too faintly to fix it in floating point"
            trajectory = suspects.fit.response.trajectory(suspects.z)
            trajectory.flags.writeable = False
            fitted = model.C.csr() @ trajectory + self.fed_through
        return Estimate(
            Workings(model, self.log.period, self.log.outputs, fitted, doubt),
            state=None if trajectory is None else trajectory[:, 0],
            trajectory=trajectory,
            attacked=tuple(sensor for sensor in failures.expand(liars) if not self.failed[sensor]),
            names=tuple(map(failures.name, liars)),
            unique=trajectory is not None and not doubt,
            status=self._status(),
            attacks=self.assumed,
            failed=tuple(np.flatnonzero(self.failed).tolist()),
        )

    def _status(self) -> str:
        if self.suspects is None or not self.suspects.finished:
            return "limit"
        return "infeasible" if self.suspects.liars is None else "optimal"

    def _fit(self) -> Fit:
        log, reported = self.log, ~self.failed
        A, B = _discrete(self.question.model, self.problem, log.period)
        response, C = respond(A, (B @ log.inputs).T), self.problem.pair.C.array()
        return Fit(response, C, log.outputs[reported], self.fed_through[reported], log.noise[reported], self.assumed)


def _discrete(model: Parts, problem: Problem, period: float | None) -> tuple[Array, Array]:
    A = problem.pair.dynamics.floats()
    B = model.B.array() if model.E is None else np.linalg.solve(model.E.array(), model.B.array())
    if model.dt:
        return A, B
    if period is None:
        return np.eye(len(A)), 0 * B
    with np.errstate(all="ignore"):
        A, B = sampled(A, B, period)
    if not np.isfinite(A).all():
        raise InputError(f"Over a period of {period:g} the model grows past 1e308. Check the unit of dt.")
    return A, B
