"""Exact mode behind the interface of a mode."""

from __future__ import annotations

from functools import cached_property, lru_cache, partial
from itertools import islice

from ...field import primes
from ...field.primes import PrimeField
from ...field.residues import residues
from ...model.matrix import Matrix
from ...reduce import modular, pattern
from ...reduce.pair import Pair
from ...runtime.arrays import Ints, Sparse
from ...search.blocks import Linear, Matching, Supports, Units
from ...search.portfolio import Search
from ..base import Evidence, Hidden
from ..problem import Eigenpair, Problem, check_blocking_method
from ..proving import Attempt, ProvingMode, agreed
from . import blocking
from .eigenpair import hidden_eigenpair


class ExactMode(ProvingMode):
    name = "exact"
    basis = "exact arithmetic on the numbers as written"

    def check(self, pair: Pair) -> None:
        pair.check_size(sparse=True)
        pair.check_nonsingular()

    def residues(self, pair: Pair, field: PrimeField) -> tuple[Sparse, Sparse]:
        return pair.residues(field.prime)

    def values(self, matrix: Matrix, field: PrimeField) -> Sparse:
        return residues(matrix, field.prime)

    def reduce(self, pair: Pair, field: PrimeField) -> list[Supports | Linear | Matching]:
        return list(modular.blocks(*self.residues(pair, field), field))

    def attempt(self, problem: Problem, search: Search) -> Attempt:
        if problem.blocking and not blocking.independent_columns(problem):
            check_blocking_method(search)
            return partial(blocking.block_states, problem)
        blocks = lru_cache(maxsize=1)(partial(self.blocks, problem.by_rows()))
        return lambda field, trial: search(blocks(field), trial, field)

    def is_blind(self, pair: Pair) -> bool:
        """Certain if the pattern shows it, and else confirmed under two random primes."""
        if pair.patterned and not pattern.observable(pair.A.pattern, pair.C.pattern):
            return True
        views = primes.under(primes.for_checks(), lambda field: modular.hidden(*self.residues(pair, field), field))
        return all(dimension < pair.n for dimension, _ in islice(views, 2))

    def hidden(self, problem: Problem, lost: Units) -> Hidden:
        pair = problem.after(lost)
        return agreed(lambda field: modular.hidden(*self.residues(pair, field), field))

    def evidence(self, problem: Problem, units: Units, certificate: Eigenpair | None) -> Evidence:
        return _ExactEvidence(problem, units)


class _ExactEvidence(Evidence):
    @cached_property
    def states(self) -> Ints:
        return ExactMode().hidden(self.problem, self.units).states

    @cached_property
    def eigenpair(self) -> Eigenpair:
        return hidden_eigenpair(self.pair, self.states)
