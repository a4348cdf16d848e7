"""The arguments of a public function, checked and put into one form."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.names import suggestion
from ..model.system import Parts
from ..reduce.pair import Pair
from ..runtime.arrays import Ints
from ..search.blocks import Units
from ..search.portfolio import METHODS, Search
from ..search.runner import Runner
from .failures import FailureModel

MODES = ("exact", "float", "structural")
TARGETS = ("sensors", "states", "actuators", "both")
ROWS = ("sensors", "actuators")
_LISTING = ("auto", "tree", "tree-dm", "branch")
_PROVABLE = ("exact", "structural")


def choice(option: str, value: Any, allowed: Sequence[str], everywhere: Sequence[str] = ()) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    choices = f"Choose from: {', '.join(allowed)}."
    if isinstance(value, str) and value in everywhere:
        raise InputError(f"The {option} {value!r} does not apply to this analysis. {choices}")
    hint = suggestion(str(value), allowed)
    raise InputError(f"There is no {option} {value!r}. " + (hint if hint == choices else f"{hint} {choices}"))


def count_of(option: str, value: Any) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"{option} is {value!r}. Give a whole number, 0 or more.")
    return int(value)


def tolerance(mode: str, tol: Any) -> float | None:
    if mode != "float":
        if tol is not None:
            raise InputError(
                f"tol does not suit the {mode} mode, which has no tolerance. Drop it, or use mode 'float'."
            )
        return None
    if tol is not None and not (isinstance(tol, numbers.Real) and 1e-15 <= float(tol) < 1):
        raise InputError(
            f"tol is {tol!r}. Give a relative tolerance between 1e-15 and 1, or for none use the exact mode."
        )
    return 1e-12 if tol is None else float(tol)


def pair_of(model: Parts, target: str) -> Pair:
    """Controllability is the observability of the transposed system."""
    if target == "actuators":
        return Pair(model.A.T, model.B.T, model.E and model.E.T)
    return Pair(model.A, model.C, model.E)


@dataclass(frozen=True)
class Problem:
    """One observability problem. ``unit_of`` is by row of ``C`` or, for state ``blocking``, by column."""

    pair: Pair
    unit_of: Ints
    blocking: bool = False
    dual: bool = False

    def members(self, units: Units) -> Ints:
        return np.flatnonzero(np.isin(self.unit_of, units))

    def after(self, units: Units) -> Pair:
        lost = self.members(units)
        return self.pair.without_columns(lost) if self.blocking else self.pair.without_rows(lost)


@dataclass(frozen=True)
class Question:
    """``problems`` has two entries for ``target="both"``, and otherwise one."""

    model: Parts
    target: str
    mode: str
    tol: float | None
    failures: FailureModel
    problems: tuple[Problem, ...]
    search: Search

    @staticmethod
    def parse(
        model: Parts,
        *,
        target: Any = "sensors",
        mode: Any = "exact",
        costs: Any = None,
        protected: Any = (),
        groups: Any = None,
        tol: Any = None,
        method: Any = "auto",
        workers: Any = None,
        executor: Any = None,
        narrow: bool = False,
    ) -> Question:
        """``narrow`` is for the analyses that list cuts: they need rows that fail, a proof, and an engine that
        lists."""
        targets, modes, methods = (ROWS, _PROVABLE, _LISTING) if narrow else (TARGETS, MODES, METHODS)
        target, mode = choice("target", target, targets, TARGETS), choice("mode", mode, modes, MODES)
        search = Search(choice("method", method, methods, METHODS), Runner(workers, executor))
        if method == "tree-dm" and mode != "structural":
            raise InputError(
                f"The method 'tree-dm' reduces a zero pattern, so it does not suit the {mode} mode. Use 'tree'."
            )
        tol = tolerance(mode, tol)
        failures = FailureModel(model.members(target), costs, protected, groups)
        if target == "both":
            own, theirs = np.split(failures.unit_of, [model.sensors.count])
            problems = [
                Problem(pair_of(model, "sensors"), own),
                Problem(pair_of(model, "actuators"), theirs, dual=True),
            ]
        else:
            problems = [Problem(pair_of(model, target), failures.unit_of, target == "states", target == "actuators")]
        problems[0].pair.check(mode)
        return Question(model, target, mode, tol, failures, tuple(problems), search)

    @property
    def problem(self) -> Problem:
        return self.problems[0]
