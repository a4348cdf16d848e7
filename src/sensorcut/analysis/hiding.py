"""What a pair hides: the dimension, the states, and a mode to show for it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..errors import InputError
from ..field import primes
from ..field.primes import PrimeField
from ..reduce import exact, structural
from ..reduce.floating import Eigenspace, Spectrum, unit_rows, weakest
from ..reduce.pair import Pair
from ..runtime import limits
from ..runtime.arrays import Array, Flags, Ints, flags
from ..runtime.budget import run_native
from ..search.blocks import Units
from .question import Problem

_SUSPECTS = 2 * limits.NUMERIC_STATES


class Hidden(NamedTuple):
    """The observable ``dimension``, and the ``states`` that cannot be reconstructed."""

    dimension: int
    states: Ints


def is_blind(pair: Pair, mode: str) -> bool:
    """Whether the pair is unobservable. Certain if the pattern shows it, and else confirmed under two random primes."""
    if pair.patterned and not structural.observable(pair.A.pattern, pair.C.pattern):
        return True
    if mode == "structural":
        return False
    dimensions = primes.under(primes.for_checks(), lambda field: exact.hidden(*pair.residues(field.prime), field)[0])
    return all(dimension < pair.n for dimension in islice(dimensions, 2))


def _agreed(compute: Callable[[PrimeField], tuple[int, Flags]]) -> Hidden:
    """The answer that two random primes give. A full dimension needs just one, since rank only falls modulo a prime."""
    answers: set[tuple[int, bytes]] = set()
    for dimension, states in primes.under(primes.for_checks(), compute):
        if dimension == len(states) or (dimension, states.tobytes()) in answers:
            break
        answers.add((dimension, states.tobytes()))
    return Hidden(dimension, np.flatnonzero(states))


def hidden_exactly(pair: Pair) -> Hidden:
    return _agreed(lambda field: exact.hidden(*pair.residues(field.prime), field))


def hidden_structurally(pair: Pair, most: int = _SUSPECTS) -> Hidden:
    dark = structural.unreachable(pair.A.pattern, pair.C.pattern)
    suspects, a, c = structural.suspects(pair.A.pattern, pair.C.pattern, ~dark)
    seen = pair.n - int(dark.sum()) - len(suspects)
    if len(suspects) > most:
        raise InputError(
            f"The system is structurally unobservable, and {len(suspects):,} states with a path to a sensor may be "
            f"hidden. Working out which stops at {most:,}; min_cut has no such limit."
        )
    if len(suspects):
        inner = _agreed(lambda field: exact.hidden(structural.valued(a, field), structural.valued(c, field), field))
        dark[suspects[inner.states]], seen = True, seen + inner.dimension
    return Hidden(seen, np.flatnonzero(dark))


def hidden_in_floats(pair: Pair, tol: float) -> Hidden:
    """Deflate the modes that the sensors miss up to ``tol``, until none is left."""
    spectrum = Spectrum(pair.dynamics())
    c, rest, weight = spectrum.sensors(pair.C.array()), np.eye(pair.n), np.zeros(pair.n)
    while (missed := _missed(spectrum, c, tol)).size:
        basis, sizes, _ = np.linalg.svd(np.hstack([missed.real, missed.imag]))
        count = int((sizes > 1e-3).sum())
        weight += np.linalg.norm(rest @ basis[:, :count], axis=1) ** 2
        rest, others = rest @ basis[:, count:], basis[:, count:]
        if not others.size:
            break
        spectrum, c = Spectrum(others.T @ spectrum.a @ others, balance=False), c @ others
    return Hidden(rest.shape[1], np.flatnonzero(weight > min(tol, 1e-6)))


def _missed(spectrum: Spectrum, c: Array, tol: float) -> Array:
    """Columns that are nearly eigenvectors and nearly unseen: those of shared eigenvalues if any, as the more
    accurate."""
    found = []
    for space in spectrum.shared(tol):
        sizes, directions = weakest(c @ space.vectors)
        if (sizes <= tol).any():
            found.append(space.vectors @ directions[:, sizes <= tol])
        elif sizes[0] <= 1e4 * tol and (certified := spectrum.certificate(space, c, tol)):
            found.append(certified.vectors)
    if found:
        return max(found, key=np.size)
    faint = np.flatnonzero(np.abs(spectrum.readings(c)).max(axis=0, initial=0) <= min(1e4 * tol, 0.1))
    spaces = [spectrum.certificate(spectrum.single(i), c, tol) for i in faint.tolist()]
    return np.hstack([np.zeros((spectrum.n, 0)), *(space.vectors for space in spaces if space)])


class Evidence:
    """What a witness reports, each part worked out on first use. ``certificate`` is float mode's eigenpair."""

    def __init__(
        self, problem: Problem, units: Units, mode: str, tol: float | None, certificate: tuple[complex, Array] | None
    ) -> None:
        self.problem, self.units, self.tol, self.certificate = problem, units, tol, certificate
        self.structural = mode == "structural"

    @cached_property
    def pair(self) -> Pair:
        return self.problem.after(self.units)

    @property
    def static(self) -> bool:
        return not len(self.problem.pair.A.data)

    @cached_property
    def states(self) -> Ints:
        pair = self.pair
        if self.certificate is not None and self.tol is not None:
            moved = np.abs(self.certificate[1]) > min(self.tol, 1e-6) ** 0.5
            return np.union1d(np.flatnonzero(moved), hidden_in_floats(pair, self.tol).states)
        if not self.structural:
            return hidden_exactly(pair).states
        try:
            return hidden_structurally(pair, limits.NUMERIC_STATES // 2).states
        except InputError:  # Too many to follow the chains: give the states that the pattern alone shows to be hidden.
            a, c = pair.A.pattern, pair.C.pattern
            return np.flatnonzero(structural.unreachable(a, c) | structural.dilated(a, c))

    @cached_property
    def kind(self) -> str | None:
        if not self.structural:
            return None
        return "unreachable" if structural.unreachable(self.pair.A.pattern, self.pair.C.pattern).any() else "dilation"

    @cached_property
    def eigenpair(self) -> tuple[complex | None, Array | None]:
        if self.structural:
            return None, None
        value, direction = self.certificate or _hidden_eigenpair(self.pair, self.states)
        direction.flags.writeable = False
        return value, direction


def _hidden_eigenpair(pair: Pair, states: Ints) -> tuple[complex, Array]:
    """The eigenpair on the hidden states that comes closest, in floats, to being unseen."""
    if pair.static:
        value = pair.A.data[:1].sum() / (1 if pair.E is None else pair.E.data[0])
        value, part = float(value), _null_vector(pair.C.csr()[:, states])
    else:
        A = pair.dynamics()[:, states]
        spectrum = Spectrum(A[states])
        c = spectrum.sensors(np.vstack([A[~flags(pair.n, states)], pair.C.array()[:, states]]))
        c = c[c.any(axis=1)]
        faintest = int(np.abs(spectrum.readings(c)).max(axis=0, initial=0).argmin())
        spaces: list[Eigenspace] = [spectrum.least_seen(m, c) for m in spectrum.shared(1e-13, quick=len(states) > 500)]
        space = min([*spaces, spectrum.single(faintest)], key=lambda m: max(spectrum.residual(m, c), 1e-13))
        for _ in range(5 if len(states) <= 500 else 0):
            if spectrum.residual(space, c) > 1e-13:
                space = min(space, spectrum.refined(space, c), key=lambda m: spectrum.residual(m, c))
        value, part = spectrum.restored(Eigenspace(0.0 if abs(space.value) < 1e-14 else space.value, space.vectors))
    direction = np.zeros(pair.n, dtype=part.dtype)
    direction[states] = part
    return value, direction


def _null_vector(matrix: sparse.csr_array) -> Array:
    matrix = matrix[np.flatnonzero(np.diff(matrix.indptr))]
    rows, columns = matrix.shape
    if columns <= 300:
        x = weakest(unit_rows(matrix.toarray()))[1][:, 0]
    else:  # Inverse iteration, on the augmented matrix so as not to square the condition number.
        matrix = sparse.diags_array(1 / abs(matrix).max(axis=1).toarray().ravel()) @ matrix if rows else matrix
        shift = [[1e-8 * sparse.eye_array(rows), matrix], [matrix.T, -1e-14 * sparse.eye_array(columns)]]
        factors, x = run_native(lambda: splu(sparse.block_array(shift, format="csc"))), np.cos(np.arange(columns))
        for _ in range(3):
            x = factors.solve(np.concatenate([np.zeros(rows), x / np.linalg.norm(x)]))[rows:]
    x = x / x[np.abs(x).argmax()]
    return x / np.linalg.norm(x) + 0.0
