"""The matrices that decide observability, after any transposition for duality."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.linalg import lapack

from ..errors import InputError
from ..field import primes
from ..field.dense import echelon_form
from ..field.primes import Unlucky
from ..field.residues import residues
from ..model.matrix import Matrix
from ..runtime import limits
from ..runtime.arrays import Array, Sparse, flags, ints
from ..runtime.budget import run_native
from .spectrum import Spectrum

_SMALL = 500


@dataclass(frozen=True)
class Pair:
    """``E x' = A x``, ``y = C x``, with ``E`` nonsingular or None."""

    A: Matrix
    C: Matrix
    E: Matrix | None = None

    @property
    def n(self) -> int:
        return self.A.shape[0]

    @property
    def patterned(self) -> bool:
        """Whether the zero pattern of ``A`` is that of ``E⁻¹A``."""
        return self.E is None or self.E.diagonal

    @property
    def static(self) -> bool:
        """Whether every vector is an eigenvector, as in a grid."""
        return self.A.scalar and (self.E is None or self.E.scalar)

    def check_size(self, *, sparse: bool = False) -> None:
        """Refuse a pair with too many numbers. Work that stays ``sparse`` can take a larger static one."""
        limits.check_numeric(self.n, static=sparse and self.static)

    def check_nonsingular(self) -> None:
        if self.E is not None and _singular(self.E):
            raise InputError(
                "E is singular, so this descriptor system has algebraic constraints, which sensorcut does not analyse. "
                "Eliminate the algebraic states and give the ordinary system that remains."
            )

    def without_rows(self, lost: Iterable[int]) -> Pair:
        return replace(self, C=self.C.take(np.flatnonzero(~flags(self.C.shape[0], list(lost)))))

    def without_columns(self, blocked: Iterable[int]) -> Pair:
        return replace(self, C=self.C.without_columns(flags(self.n, list(blocked))))

    def residues(self, p: int) -> tuple[Sparse, Sparse]:
        """``E⁻¹A`` and ``C`` modulo ``p``."""
        a, c = residues(self.A, p), residues(self.C, p)
        if self.E is None:
            return a, c
        e = residues(self.E, p)
        if self.E.diagonal and len(e.val) == self.n:
            inverses = np.array([pow(value, -1, p) for value in e.val.tolist()], dtype=object)
            return a._replace(val=ints(a.val.astype(object) * inverses[a.row_of] % p)), c
        if (
            self.E.diagonal
            or (solved := echelon_form(np.hstack([e.table(), a.table()]), p)).diagonal().tolist() != [1] * self.n
        ):
            raise Unlucky
        return Sparse.from_table(solved[:, self.n :]), c

    def spectrum(self) -> Spectrum:
        return run_native(lambda: Spectrum(self.dynamics(), self.C.array()), 200 * self.n**2)

    def dynamics(self) -> Array:
        """``E⁻¹A`` in floats."""
        if (E := self.E) is None:
            return self.A.array()
        try:
            return run_native(lambda: np.linalg.solve(E.array(), self.A.array()), self.n**3)
        except np.linalg.LinAlgError:
            raise InputError("E is singular to working precision, though not exactly. Use the exact mode.") from None


def _singular(E: Matrix) -> bool:
    n = E.shape[0]
    if E.diagonal or n > limits.NUMERIC_STATES:
        return len(E.idx) < n
    if n > _SMALL:  # A sound condition number settles it far sooner.
        values = E.array()
        if lapack.dgecon(lapack.dgetrf(values)[0], np.linalg.norm(values, 1))[0] > 1e-9:
            return False

    def rank(field: primes.PrimeField) -> int:
        return len(echelon_form(residues(E, field.prime).table(), field.prime))

    return all(found < n for found in islice(primes.under(primes.for_checks(), rank), 2))
