"""The cheapest cut of one side in the exact and structural modes: search modulo a prime, confirm, and retry."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..field import graphs, krylov, primes
from ..field.elimination import eliminate
from ..field.primes import Draw, Unlucky
from ..field.residues import residues
from ..model.matrix import Matrix
from ..reduce import blocking, exact, structural
from ..runtime import limits
from ..runtime.arrays import Array, Ints, Sparse, flags
from ..runtime.budget import Budget
from ..search.blocks import FIXED, Block, Units, as_units
from ..search.numbers.subsets import ExactSpace, search_subsets
from ..search.portfolio import Search
from ..search.tally import Tally
from .hiding import is_blind
from .question import Side


class TooLarge(InputError):
    """The model is past the limit of this analysis, though not of the cut search."""


class Standing(Tally):
    """A tally of confirmed cuts only, beside the ``trial`` now running, whose cuts may yet be false alarms."""

    trial: Tally | None = None
    certificate: tuple[complex, Array] | None = None

    def bounds(self) -> tuple[int, Units | None]:
        if self.trial is None:
            return self.lower, self.best
        return max(self.lower, self.trial.lower), self.best if self.trial.best is None else self.trial.best


def blocks_of(side: Side, mode: str, draw: Draw, *, chains: bool = False) -> list[Block]:
    """The blocks of a side whose units own rows. With ``chains`` they are all linear or supports."""
    a, c = side.pair.A.pattern, side.pair.C.pattern
    blocks: Iterable[Block]
    if mode == "exact":
        blocks = exact.blocks(*side.pair.residues(draw.prime), draw, chains=chains)
    elif chains:
        blocks = exact.blocks(structural.valued(a, draw), structural.valued(c, draw), draw, chains=True)
    else:
        blocks = structural.sinks(a, c), structural.matching(a, c)
    return [block.relabel(side.unit_of) for block in blocks]  # type: ignore[union-attr]


def check_chains(side: Side, what: str) -> None:
    """Counting Jordan chains takes numbers even in structural mode, so the limit on numbers applies."""
    if side.pair.n > (limits.STATIC_STATES if not len(side.pair.A.data) else limits.NUMERIC_STATES):
        raise TooLarge(
            f"{what} can be found for up to {limits.NUMERIC_STATES:,} states, and the model has {side.pair.n:,}."
        )


def measured_states(side: Side) -> Ints:
    return np.flatnonzero(flags(side.pair.n, side.pair.C.idx))


def dedicated(side: Side) -> Side:
    """State blocking as the loss of one sensor on each measured state. Any cut of that is a cut of the original,
    and the two are the same problem where the measured columns of ``C`` are independent."""
    states = measured_states(side)
    return Side(replace(side.pair, C=Matrix.selector(states, side.pair.n)), side.unit_of[states])


def independent_columns(side: Side, mode: str) -> bool:
    C, count = side.pair.C, len(measured_states(side))
    if C.pattern.sizes.max(initial=0) <= 1:
        return True
    if mode == "structural":
        return int((graphs.match(krylov.transpose(C.pattern))[0] >= 0).sum()) == count
    return (
        next(primes.under(primes.for_checks(), lambda draw: eliminate(residues(C, draw.prime), draw.prime).rank))
        == count
    )


def refuse_method(search: Search) -> None:
    if search.method not in ("auto", "branch"):
        raise InputError(
            f"The method {search.method!r} does not apply to blocking states here: the measured columns of C are "
            "dependent, so blocking one more state can restore observability. Use the method 'auto'."
        )


def offer_everything(side: Side, standing: Tally) -> None:
    """Losing all that reads anything is a cut, unless some of it is protected."""
    C: Sparse = side.pair.C.pattern
    reading = side.unit_of[measured_states(side) if side.blocking else C.sizes > 0]
    if not (reading == FIXED).any():
        standing.offer(as_units(reading))


def prove(side: Side, mode: str, search: Search, standing: Standing) -> None:
    """Bring the standing's bounds together. Raises ``Expired``, with the best confirmed cut in place."""
    rows = dedicated(side) if side.blocking else side
    general = side.blocking and not independent_columns(side, mode)
    if general and mode == "exact":
        refuse_method(search)
    if side.pair.patterned:
        standing.offer_all(structural.sinks(side.pair.A.pattern, rows.pair.C.pattern).relabel(rows.unit_of))

    def attempt(draw: Draw, trial: Tally) -> None:
        if mode == "structural":
            own = side if general else rows
            block = structural.matching(own.pair.A.pattern, own.pair.C.pattern, blocking=general)
            search([block.relabel(own.unit_of)], trial, draw)
        elif general:
            _block_states(side, draw, trial)
        else:
            search(blocks_of(rows, mode, draw), trial, draw)

    def confirmed(units: Units, draw: Draw) -> bool:
        combinatorial = mode == "structural" and not draw.used and search.method != "milp" and side.pair.n > 100_000
        return combinatorial or is_blind(side.after(units), mode)

    _until_confirmed(attempt, confirmed, standing)


def _until_confirmed(
    attempt: Callable[[Draw, Tally], None], confirmed: Callable[[Units, Draw], bool], standing: Standing
) -> None:
    draws = map(Draw, primes.for_search())
    while not standing.finished:
        draw = next(draws)
        standing.trial = trial = Tally(standing.weights, standing.ceiling)
        try:
            with suppress(Unlucky):
                attempt(draw, trial)
        finally:
            # Rank only falls modulo a prime, so the bound is a proof even if the cut is a false alarm.
            standing.lower, standing.trial = max(standing.lower, trial.lower), None
            with Budget.grace():
                if trial.best is not None and confirmed(trial.best, draw):
                    standing.offer(trial.best)


def _block_states(side: Side, draw: Draw, trial: Tally) -> None:
    if exact.hidden(*side.pair.residues(draw.prime), draw)[0] < side.pair.n:
        trial.offer(())
        return
    trial.lower = min(trial.least, trial.ceiling + 1)
    if not trial.finished:
        search_subsets(
            [ExactSpace(*terms, draw) for terms in blocking.eigenspace_terms(side.pair, side.unit_of, draw)], trial
        )
