"""The cheapest cut of one problem in the exact and structural modes: search modulo a prime, confirm, and retry."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..field import graphs, krylov, primes
from ..field.elimination import eliminate
from ..field.primes import PrimeField, Unlucky
from ..field.residues import residues
from ..model.matrix import Matrix
from ..reduce import blocking, exact, structural
from ..runtime import limits
from ..runtime.arrays import Array, Ints, Sparse, flags
from ..runtime.budget import Budget
from ..search.blocks import FIXED, Block, Units, as_units
from ..search.bounds import Bounds
from ..search.numbers.subsets import ExactSpace, search_subsets
from ..search.portfolio import Search
from .hiding import is_blind
from .question import Problem


class TooLarge(InputError):
    """The model is past the limit of this analysis, though not of the cut search."""


class Incumbent(Bounds):
    """Bounds with confirmed cuts only, beside the ``trial`` now running, whose cuts may yet be false alarms."""

    trial: Bounds | None = None
    certificate: tuple[complex, Array] | None = None

    def so_far(self) -> tuple[int, Units | None]:
        if self.trial is None:
            return self.lower, self.best
        return max(self.lower, self.trial.lower), self.best if self.trial.best is None else self.trial.best


def blocks_of(problem: Problem, mode: str, field: PrimeField, *, chains: bool = False) -> list[Block]:
    """The blocks of a problem whose units own rows. With ``chains`` they are all linear or supports."""
    a, c = problem.pair.A.pattern, problem.pair.C.pattern
    blocks: Iterable[Block]
    if mode == "exact":
        blocks = exact.blocks(*problem.pair.residues(field.prime), field, chains=chains)
    elif chains:
        blocks = exact.blocks(structural.valued(a, field), structural.valued(c, field), field, chains=True)
    else:
        blocks = structural.sinks(a, c), structural.matching(a, c)
    return [block.relabel(problem.unit_of) for block in blocks]  # type: ignore[union-attr]


def check_chains(problem: Problem, what: str) -> None:
    """Counting Jordan chains takes numbers even in structural mode, so the limit on numbers applies."""
    if problem.pair.n > (limits.STATIC_STATES if not len(problem.pair.A.data) else limits.NUMERIC_STATES):
        raise TooLarge(
            f"{what} can be found for up to {limits.NUMERIC_STATES:,} states, and the model has {problem.pair.n:,}."
        )


def measured_states(problem: Problem) -> Ints:
    return np.flatnonzero(flags(problem.pair.n, problem.pair.C.idx))


def dedicated(problem: Problem) -> Problem:
    """State blocking as the loss of one sensor on each measured state. Any cut of that is a cut of the original,
    and the two are the same problem where the measured columns of ``C`` are independent."""
    states = measured_states(problem)
    return Problem(replace(problem.pair, C=Matrix.selector(states, problem.pair.n)), problem.unit_of[states])


def independent_columns(problem: Problem, mode: str) -> bool:
    C, count = problem.pair.C, len(measured_states(problem))
    if C.pattern.sizes.max(initial=0) <= 1:
        return True
    if mode == "structural":
        return int((graphs.match(krylov.transpose(C.pattern))[0] >= 0).sum()) == count
    return (
        next(primes.under(primes.for_checks(), lambda field: eliminate(residues(C, field.prime), field.prime).rank))
        == count
    )


def refuse_method(search: Search) -> None:
    if search.method not in ("auto", "branch"):
        raise InputError(
            f"The method {search.method!r} does not apply to blocking states here: the measured columns of C are "
            "dependent, so blocking one more state can restore observability. Use the method 'auto'."
        )


def offer_everything(problem: Problem, incumbent: Bounds) -> None:
    """Losing all that reads anything is a cut, unless some of it is protected."""
    C: Sparse = problem.pair.C.pattern
    reading = problem.unit_of[measured_states(problem) if problem.blocking else C.sizes > 0]
    if not (reading == FIXED).any():
        incumbent.offer(as_units(reading))


def prove(problem: Problem, mode: str, search: Search, incumbent: Incumbent) -> None:
    """Bring the incumbent's bounds together. Raises ``Expired``, with the best confirmed cut in place."""
    rows = dedicated(problem) if problem.blocking else problem
    general = problem.blocking and not independent_columns(problem, mode)
    if general and mode == "exact":
        refuse_method(search)
    if problem.pair.patterned:
        incumbent.offer_all(structural.sinks(problem.pair.A.pattern, rows.pair.C.pattern).relabel(rows.unit_of))

    def attempt(field: PrimeField, trial: Bounds) -> None:
        if mode == "structural":
            own = problem if general else rows
            block = structural.matching(own.pair.A.pattern, own.pair.C.pattern, blocking=general)
            search([block.relabel(own.unit_of)], trial, field)
        elif general:
            _block_states(problem, field, trial)
        else:
            search(blocks_of(rows, mode, field), trial, field)

    def confirmed(units: Units, field: PrimeField) -> bool:
        combinatorial = mode == "structural" and not field.used and search.method != "milp" and problem.pair.n > 100_000
        return combinatorial or is_blind(problem.after(units), mode)

    _until_confirmed(attempt, confirmed, incumbent)


def _until_confirmed(
    attempt: Callable[[PrimeField, Bounds], None], confirmed: Callable[[Units, PrimeField], bool], incumbent: Incumbent
) -> None:
    fields = map(PrimeField, primes.for_search())
    while not incumbent.finished:
        field = next(fields)
        incumbent.trial = trial = Bounds(incumbent.weights, incumbent.ceiling)
        try:
            with suppress(Unlucky):
                attempt(field, trial)
        finally:
            # Rank only falls modulo a prime, so the bound is a proof even if the cut is a false alarm.
            incumbent.lower, incumbent.trial = max(incumbent.lower, trial.lower), None
            with Budget.grace():
                if trial.best is not None and confirmed(trial.best, field):
                    incumbent.offer(trial.best)


def _block_states(problem: Problem, field: PrimeField, trial: Bounds) -> None:
    if exact.hidden(*problem.pair.residues(field.prime), field)[0] < problem.pair.n:
        trial.offer(())
        return
    trial.lower = min(trial.least, trial.ceiling + 1)
    if not trial.finished:
        search_subsets(
            [ExactSpace(*terms, field) for terms in blocking.eigenspace_terms(problem.pair, problem.unit_of, field)],
            trial,
        )
