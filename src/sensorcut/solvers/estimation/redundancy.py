"""How many liars the sensors of a log are proven to tolerate."""

from __future__ import annotations

from contextlib import suppress

from ...field import primes
from ...field.polynomials import minimal
from ...modes.problem import Incumbent, Problem
from ...question.question import Question
from ...runtime.budget import Budget, Expired, remaining
from ...search.blocks import as_units
from ...search.walk import UNBOUNDED
from .log import Log
from .response import aliased

_PROOF_SECONDS = 10.0
_SECONDS_PER_CUBE = 3e-9  # What the characteristic polynomial takes besides, for each state cubed.


def tolerated_liars(question: Question, problem: Problem, attacks: int | None, log: Log) -> tuple[int, str]:
    """How many liars the reporting sensors are proven to tolerate, and any reason why that does not carry over to
    this log.

    It comes from the model's own ``A``: a rounded exponential would split repeated eigenvalues and inflate it.
    """
    samples, period = log.samples, log.period
    pair, units = problem.pair, len(as_units(problem.unit_of))
    incumbent = Incumbent.start(problem, question.failures.weights, UNBOUNDED if attacks is None else 2 * attacks)
    with suppress(Expired), Budget(min(max(remaining(), 0) / 2, _PROOF_SECONDS + _SECONDS_PER_CUBE * pair.n**3)):
        question.mode.cheapest_cut(problem, question.search, incumbent)
    if incumbent.lower == 0:
        return (
            0,
            "the sensors that reported do not observe the whole state" if incumbent.finished else "the time ran out",
        )
    tolerated = (incumbent.lower - 1) // 2
    if incumbent.finished and incumbent.best is None:
        tolerated = units if attacks is None else attacks
    # By Cayley and Hamilton, samples past the degree of the minimal polynomial tell nothing new about the state.
    needed = 1 if pair.static else pair.n
    if 1 < needed > samples:
        degrees = primes.under(
            primes.for_checks(), lambda field: minimal(pair.residues(field.prime)[0], field).degree()
        )
        needed = max(next(degrees), next(degrees))
    if samples < needed:
        return tolerated, f"the proof needs {needed} samples and the log has {samples}"
    if period and not question.model.dt and aliased(pair.dynamics.floats(), period):
        return tolerated, f"two modes look alike when sampled every {period:g}"
    return tolerated, ""
