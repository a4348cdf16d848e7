"""What the exact and structural modes share: search modulo a prime, confirm the cut, and retry if it was false."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ..errors import InputError
from ..field import primes
from ..field.primes import PrimeField, Unlucky
from ..model.matrix import Matrix
from ..reduce import modular, pattern
from ..reduce.pair import Pair
from ..runtime import limits
from ..runtime.arrays import Flags, Sparse
from ..runtime.budget import Budget
from ..search.blocks import Linear, Matching, Supports, Units
from ..search.bounds import Bounds, Collector
from ..search.portfolio import Search
from .base import CutSource, Hidden, Mode
from .problem import Eigenpair, Incumbent, Problem
from .second_opinion import SecondOpinion

Attempt = Callable[[PrimeField, Bounds], None]
"""One search under one prime, for all the cuts that the sinks do not give. It may be repeated with other bounds."""


class ProvingMode(Mode):
    """A mode whose lower bounds are proofs, since rank only falls modulo a prime. Its cuts must be confirmed."""

    @property
    def proves(self) -> bool:
        return True

    @abstractmethod
    def residues(self, pair: Pair, field: PrimeField) -> tuple[Sparse, Sparse]:
        """``A`` and ``C`` modulo the prime."""

    @abstractmethod
    def values(self, matrix: Matrix, field: PrimeField) -> Sparse:
        """One matrix modulo the prime."""

    @abstractmethod
    def reduce(self, pair: Pair, field: PrimeField) -> list[Supports | Linear | Matching]:
        """The blocks that decide whether anything is hidden, with a unit for each row of ``C``."""

    @abstractmethod
    def attempt(self, problem: Problem, search: Search) -> Attempt: ...

    @abstractmethod
    def is_blind(self, pair: Pair) -> bool:
        """Whether the pair is unobservable."""

    def may_err(self, field: PrimeField) -> bool:
        """Whether a search under this prime can have found a false cut."""
        return True

    def confirms(self, problem: Problem, units: Units, search: Search, field: PrimeField) -> bool:
        """Whether a cut that a search found is one."""
        return self.is_blind(problem.after(units))

    def blocks(self, problem: Problem, field: PrimeField) -> list[Supports | Linear | Matching]:
        """The blocks of a problem whose units own rows."""
        return [block.relabel(problem.unit_of) for block in self.reduce(problem.pair, field)]

    def linear_blocks(self, problem: Problem, field: PrimeField) -> list[Supports | Linear]:
        """The same, with random values in any pattern."""
        blocks = self.blocks(problem, field)
        return [block.reduced().linear(field) if isinstance(block, Matching) else block for block in blocks]

    def chain_blocks(self, problem: Problem, field: PrimeField) -> list[Supports | Linear]:
        """Blocks that span whole Jordan chains, and so decide how much is hidden."""
        blocks = modular.blocks(*self.residues(problem.pair, field), field, chains=True)
        return [block.relabel(problem.unit_of) for block in blocks]

    def cheapest_cut(self, problem: Problem, search: Search, incumbent: Incumbent) -> None:
        attempt = self.attempt(problem, search)
        _offer_sinks(problem, incumbent)
        fields = map(PrimeField, primes.for_search())
        while not incumbent.finished:
            field = next(fields)
            incumbent.trial = trial = Bounds(incumbent.weights, incumbent.ceiling)
            try:
                with suppress(Unlucky):
                    attempt(field, trial)
            finally:
                # The bound is a proof even if the cut is a false alarm.
                incumbent.lower = max(incumbent.lower, trial.lower)
                incumbent.trial = None
                with Budget.grace():
                    if trial.best is not None and self.confirms(problem, trial.best, search, field):
                        incumbent.offer(trial.best)

    def cut_source(self, problem: Problem, search: Search) -> CutSource:
        return _ProvenCuts(self, problem, search)

    def shrunk(self, problem: Problem, cut: Units, certificate: Eigenpair | None) -> Units:
        """Spare ever smaller batches, while the rest stays a cut."""
        batches = [cut] if cut else []
        while batches:
            batch = batches.pop()
            rest = tuple(sorted(set(cut).difference(batch)))
            if self.is_blind(problem.after(rest)):
                cut = rest
            elif len(batch) > 1:
                batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
        return cut

    def second_opinion(self, problem: Problem) -> SecondOpinion:
        return SecondOpinion(partial(self.linear_blocks, problem))


class _ProvenCuts(CutSource):
    """Stays with one prime until that gives a false cut."""

    def __init__(self, mode: ProvingMode, problem: Problem, search: Search) -> None:
        super().__init__()
        self.mode, self.problem = mode, problem
        self.attempt, self.opinion = mode.attempt(problem, search), mode.second_opinion(problem)
        self.fields = map(PrimeField, primes.for_search())
        self.field = next(self.fields)

    def collect(self, collector: Collector) -> None:
        _offer_sinks(self.problem, collector)
        collector.confirm = self._confirm
        while True:
            try:
                return self.attempt(self.field, collector)
            except Unlucky:
                self.field, collector.lower = next(self.fields), 0

    def _confirm(self, units: Units) -> None:
        if not self.mode.may_err(self.field):
            return
        if not self.problem.blocking:
            self.opinion.require(units)
        elif not self.mode.is_blind(self.problem.after(units)):
            raise Unlucky


def _offer_sinks(problem: Problem, bounds: Bounds) -> None:
    """The sensors on a strong component that drives no other are a cut, whatever the values."""
    if problem.pair.patterned:
        rows = problem.by_rows()
        bounds.offer_all(pattern.sinks(rows.pair.A.pattern, rows.pair.C.pattern).relabel(rows.unit_of))


def agreed(compute: Callable[[PrimeField], tuple[int, Flags]]) -> Hidden:
    """The answer that two random primes give. A full dimension needs just one, since rank only falls modulo a prime."""
    answers: set[tuple[int, bytes]] = set()
    for dimension, states in primes.under(primes.for_checks(), compute):
        if dimension == len(states) or (dimension, states.tobytes()) in answers:
            break
        answers.add((dimension, states.tobytes()))
    return Hidden(dimension, np.flatnonzero(states))


class TooLarge(InputError):
    """The model is past the limit of this analysis, though not of the cut search."""


def check_chains(problem: Problem, what: str) -> None:
    """Counting Jordan chains takes numbers even in structural mode, so the limit on numbers applies."""
    if problem.pair.n > (limits.STATIC_STATES if not len(problem.pair.A.data) else limits.NUMERIC_STATES):
        raise TooLarge(
            f"{what} can be found for up to {limits.NUMERIC_STATES:,} states, and the model has {problem.pair.n:,}."
        )
