"""From units and bounds to the Cut that users see."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..model.names import printable
from ..modes.problem import Eigenpair
from ..question.question import Question
from ..results.base import amount
from ..results.cut import Cut, Witness
from ..search.blocks import Units


def make_cut(
    question: Question,
    units: Units | None,
    lower: float,
    status: str,
    certificates: Sequence[Eigenpair | None] = (None, None),
    *,
    about: str | None = None,
) -> Cut:
    """With ``about``, the cut attains that member's security index, and ``lower`` bounds the index alone."""
    failures, model = question.failures, question.model
    witnesses = [
        Witness(question.mode.evidence(problem, units, certificate), model.states, problem.dual)
        for problem, certificate in zip(question.problems, certificates)
        if units is not None
    ]
    tolerated = int(lower) - 1 if about is None and failures.costs is None and 0 < lower < math.inf else None
    return Cut(
        members=failures.expand(units or ()),
        names=tuple(map(failures.name, units or ())),
        size=None if units is None else len(units),
        cost=math.inf if units is None else failures.cost(units),
        lower_bound=lower,
        status=status,
        witness=tuple(witnesses) if len(witnesses) > 1 else next(iter(witnesses), None),
        tolerated_failures=tolerated,
        tolerated_attacks=None if tolerated is None else tolerated // 2,
        proven=question.mode.proves,
        mode=question.mode.name,
        target=question.target,
        tol=question.mode.tol,
        _qualifier=question.mode.qualifier,
        _basis=question.mode.basis,
        _claim="" if about is None else f"The security index of {printable(about)} is at least {amount(lower)}.",
        _model=model,
        _priced=failures.costs is not None,
        _grouped=any(unit in failures.groups for unit in units or ()),
    )
