"""Exact state blocking where the measured columns of ``C`` are dependent: what each state adds to each eigenspace."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly, nmod_poly

from ...field import graphs, krylov, primes
from ...field.elimination import eliminate
from ...field.polynomials import characteristic
from ...field.primes import PrimeField
from ...field.residues import residue, residues
from ...model.matrix import Matrix, rational
from ...reduce import modular
from ...reduce.pair import Pair
from ...runtime.arrays import Array, Ints, IntTable, Sparse, flags
from ...runtime.budget import remaining
from ...search.bounds import Bounds
from ...search.numbers.subsets import ExactSpace, search_subsets
from ..problem import Problem

_PATIENCE = 30.0  # Seconds, by a rough estimate, that FLINT may spend on factors over the rationals.


class Contributions(NamedTuple):
    """``terms[i]`` is what the states of ``units[i]`` add to the readings of an eigenspace, and ``total`` the sum
    over all states. The columns of both stand for its directions; a single eigenvector has one."""

    terms: Array
    total: IntTable
    units: Ints


def independent_columns(problem: Problem) -> bool:
    """Whether the measured columns of ``C`` are independent."""
    C = problem.pair.C
    if C.pattern.sizes.max(initial=0) <= 1:
        return True
    ranks = primes.under(primes.for_checks(), lambda field: eliminate(residues(C, field.prime), field.prime).rank)
    return next(ranks) == len(problem.measured_states)


def block_states(problem: Problem, field: PrimeField, trial: Bounds) -> None:
    """Search the sets of states by rising cost, in every eigenspace at once."""
    if modular.hidden(*problem.pair.residues(field.prime), field)[0] < problem.pair.n:
        trial.offer(())
        return
    trial.lower = min(trial.least, trial.ceiling + 1)
    if not trial.finished:
        spaces = _contributions(problem.pair, problem.unit_of, field)
        search_subsets([ExactSpace(*contributions, field) for contributions in spaces], trial)


def _contributions(pair: Pair, unit_of: Ints, field: PrimeField) -> Iterator[Contributions]:
    p = field.prime
    a, c = pair.residues(p)
    chi = characteristic(a, field)
    by_state = krylov.transpose(c)
    for factor, repeats in _factors(pair, chi, p):
        space = modular.eigenvectors(a, modular.primary_space(a, chi, factor, repeats, field), factor, p)
        states = np.flatnonzero(space.any(axis=0) & flags(pair.n, c.idx))
        multiplicity = len(space) // factor.degree()
        if len(space) == factor.degree():
            space = krylov.products(Sparse.from_table(space.T), field.nonzero(1, len(space)), p)
        # Random blends of the sensors keep every true cut, and enough of them admit no false one.
        blends = max(multiplicity + 1, len(states) // factor.degree() + 2)
        gains = by_state.take(states).table()
        if blends < c.height:
            gains = krylov.products(by_state.take(states), field.nonzero(blends, c.height), p).T
        images = np.stack([image[:, states].T for image in modular.orbit(a, space, factor, p)], axis=1)
        each = gains.astype(object)[:, :, None, None] * images.astype(object)[:, None] % p
        each = each.reshape(len(states), gains.shape[1] * images.shape[1], len(space))
        units = np.setdiff1d(unit_of[states], [-1])
        terms = np.array([each[unit_of[states] == unit].sum(axis=0) % p for unit in units], dtype=np.int64)
        total = np.ascontiguousarray(each.sum(axis=0) % p, dtype=np.int64)
        yield Contributions(terms.reshape(len(units), *total.shape), total, units)


def _factors(pair: Pair, chi: nmod_poly, p: int) -> list[tuple[nmod_poly, int]]:
    """Irreducible factors over the rationals if they come cheaply, else modulo ``p``.

    Either gives the right answer. A rational factor ties its conjugate eigenvalues together, which leaves far fewer
    subsets to try.
    """
    label = graphs.strong_components(pair.A.pattern)[1] if pair.patterned else np.zeros(pair.n, dtype=int)
    sizes, whole = np.bincount(label).astype(float), (pair.A.data == np.rint(pair.A.data)).all() and pair.E is None
    words = (0.2 if whole else 2) * (1 if pair.E is None else sizes)
    if 2e-9 * (sizes**4 * words).sum() + 2e-7 * pair.n**2 > min(_PATIENCE, remaining() / 2):
        return [(f, repeats) for part, repeats in chi.factor_squarefree()[1] for f in modular.irreducible(part)]
    repeats_of: dict[tuple[Fraction, ...], int] = {}
    for part in range(len(sizes)):
        matrix = _corner(pair.A, label == part)
        if pair.E is not None:
            matrix = _corner(pair.E, label == part).solve(matrix)
        for factor, repeats in fmpq_poly(matrix.charpoly()).factor()[1]:
            key = tuple(rational(int(k.p)) / int(k.q) for k in (factor / factor[factor.degree()]).coeffs())
            repeats_of[key] = repeats_of.get(key, 0) + repeats
    return [(nmod_poly([residue(k, p) for k in key], p), repeats) for key, repeats in sorted(repeats_of.items())]


def _corner(matrix: Matrix, states: Array) -> fmpq_mat:
    corner = matrix.rearranged(matrix.pattern.take(np.flatnonzero(states)).columns(states))
    result = fmpq_mat(*corner.shape)
    for row, column, value in zip(corner.pattern.row_of.tolist(), corner.idx.tolist(), corner.fractions()):
        result[row, column] = fmpq(value.numerator, value.denominator)
    return result
