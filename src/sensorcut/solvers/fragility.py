"""Whether an exact answer would survive rounding."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import FragileWarning
from ..field.residues import decimals_of
from ..model.matrix import Matrix
from ..model.names import listed
from ..modes.exact.mode import ExactMode
from ..modes.floating.mode import TOLERANCE
from ..modes.floating.search import FloatSearch
from ..modes.problem import Incumbent, Problem
from ..question.question import Question
from ..reduce.spectrum import Spectrum
from ..runtime.budget import Expired
from ..search.blocks import Units
from ..search.portfolio import Search

_STATIC_STATES = 300  # Past this, one eigenspace of full dimension would cost many eigendecompositions.


def looks_computed(matrix: Matrix | None) -> bool:
    """Whether any entry is a decimal with 15 significant digits or more."""
    if matrix is None:
        return False
    digits = np.abs(decimals_of(matrix)[0])
    if matrix.exact is not None:  # A whole number or a true fraction, such as 1/3, was not rounded.
        digits = digits[[q is None or (q.denominator > 1 and 10**60 % q.denominator == 0) for q in matrix.exact]]
    for part in (digits[:100], digits[100:]):
        for _ in range(3):  # They have at most 17 digits, counting trailing zeros.
            part = part[part >= 10**14]
            if (part % 10).any():
                return True
            part = part // 10
    return False


def cheaper_in_floats(problem: Problem, exact: Incumbent, search: Search) -> Units | None:
    """A certified float cut that is cheaper than the exact one, if a bounded search finds any."""
    pair = problem.pair
    if exact.lower == 0 or (pair.static and pair.n > _STATIC_STATES):
        return None
    floats = Incumbent(exact.weights, min(exact.ceiling, exact.lower - 1))
    with suppress(Expired, np.linalg.LinAlgError):
        if any(map(looks_computed, (pair.A, pair.C, pair.E))):
            FloatSearch(
                problem, Spectrum(pair.dynamics()), TOLERANCE, replace(search, method="auto"), floats, quick=True
            ).run()
    return floats.best


def warn_if_fragile(question: Question, incumbents: list[Incumbent]) -> None:
    if not isinstance(question.mode, ExactMode):
        return
    failures = question.failures
    for problem, exact in zip(question.problems, incumbents):
        floats = cheaper_in_floats(problem, exact, question.search)
        if floats is None:
            continue
        measure = "size" if failures.costs is None else "cost"
        was = "there is no cut" if exact.best is None else f"the cut has {measure} {failures.cost(exact.best):g}"
        names = (
            listed(map(failures.name, floats))
            or f"it is already {'uncontrollable' if problem.dual else 'unobservable'}"
        )
        warnings.warn(
            f"The exact answer is fragile and may rest on rounding: for the numbers as written {was}, but a relative "
            f"change of {TOLERANCE:g} gives a cut of {measure} {failures.cost(floats):g} ({names}). "
            "If the matrices came out of a computation, rely on the float mode.",
            FragileWarning,
            stacklevel=3,
        )
