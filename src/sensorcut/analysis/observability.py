"""Whether the state can be reconstructed, and how much of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ..model.system import parts_of
from ..modes.floating.modal_cuts import modal_cuts
from ..question.question import Question
from ..results.base import Subject
from ..results.observability import Observability
from ..results.witness import Witness
from ..solvers.fragility import RoundingCheck


def observability(
    system: Any,
    C: Any = None,
    *,
    mode: str = "exact",
    lost: Iterable[int | str] = (),
    tol: float | None = None,
    check_rounding: bool = True,
) -> Observability:
    """Find the observable dimension and the states that cannot be reconstructed.

    Parameters
    ----------
    system, C, mode, tol, check_rounding
        As for ``min_cut``.
    lost
        Sensors to leave out, by name or index.

    Returns
    -------
    Observability

    Examples
    --------
    >>> observability([[0, 1], [0, 0]], [[1, 0], [0, 1]], lost=[0])
    Observability(observable=False, dimension=1, hidden_states=(0,))
    """
    question = Question.parse(parts_of(system, C), mode=mode, tol=tol)
    gone = tuple(question.model.sensors.indices(lost))
    evidence, left = question.mode.evidence(question.problem, gone, None), question.problem.without(gone)
    hidden, pair = evidence.hidden, left.pair
    check = RoundingCheck(replace(question, problems=(left,)), check_rounding and hidden.dimension == pair.n)
    check.run()
    result = Observability(
        Subject.of(question),
        Witness(evidence, question.model.states),
        partial(modal_cuts, pair, question.mode.tol),
        observable=hidden.dimension == pair.n,
        dimension=hidden.dimension,
        hidden_states=tuple(hidden.states.tolist()),
    )
    return check.applied(result)
