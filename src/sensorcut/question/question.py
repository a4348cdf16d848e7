"""What is asked: of which model, about what, in which mode, and who searches."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.system import Parts
from ..modes.base import Mode
from ..modes.problem import Problem
from ..modes.proving import ProvingMode
from ..reduce.pair import Pair
from ..runtime.arrays import Ints
from ..search.portfolio import METHODS, Search
from ..search.runner import Runner
from .costs import GivenCosts
from .failures import FailureModel
from .options import EVERYTHING, MODES, TARGETS, Accepted, choice


@dataclass(frozen=True)
class Question:
    """``problems`` has two entries for ``target="both"``, and otherwise one."""

    model: Parts
    target: str
    mode: Mode
    failures: FailureModel
    problems: tuple[Problem, ...]
    search: Search

    @staticmethod
    def parse(
        model: Parts,
        accepted: Accepted = EVERYTHING,
        *,
        target: object = "sensors",
        mode: object = "exact",
        costs: GivenCosts | None = None,
        protected: object = (),
        groups: object = None,
        tol: object = None,
        method: object = "auto",
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Question:
        target = choice("target", target, accepted.targets, TARGETS)
        kind = MODES[choice("mode", mode, accepted.modes, EVERYTHING.modes)]
        search = Search(choice("method", method, accepted.methods, METHODS), Runner(workers, executor))
        if method == "tree-dm" and kind.reads_values:
            raise InputError(
                f"The method 'tree-dm' reduces a zero pattern, so it does not suit the {mode} mode. Use 'tree'."
            )
        chosen = kind.for_model(model, target, tol)
        failures = FailureModel(model.members(target), costs, protected, groups)
        problems = _problems(model, target, failures.unit_of)
        chosen.check(problems[0].pair)
        return Question(model, target, chosen, failures, problems, search)

    @property
    def problem(self) -> Problem:
        return self.problems[0]

    @property
    def proving_mode(self) -> ProvingMode:
        """The mode of a question that accepts no other kind."""
        assert isinstance(self.mode, ProvingMode)
        return self.mode


def _problems(model: Parts, target: str, unit_of: Ints) -> tuple[Problem, ...]:
    """Controllability is the observability of the transposed system."""
    if target == "both":
        sensors, actuators = np.split(unit_of, [model.sensors.count])
        return _problems(model, "sensors", sensors) + _problems(model, "actuators", actuators)
    if target == "actuators":
        return (Problem(Pair(model.A.T, model.B.T, model.E and model.E.T), unit_of, dual=True),)
    return (Problem(Pair(model.A, model.C, model.E), unit_of, blocking=target == "states"),)
