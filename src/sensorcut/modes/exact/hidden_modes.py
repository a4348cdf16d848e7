"""An eigenpair to show, in floats, for states that are known exactly to be hidden."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...reduce.balancing import unit_rows
from ...reduce.pair import Pair
from ...reduce.spectrum import Eigenspace, Spectrum, weakest
from ...runtime.arrays import Array, Ints, flags
from ...runtime.budget import run_native
from ..problem import Eigenpair

_UNSEEN = 1e-13  # A residual that is as good as floats allow.
_REFINED_STATES = 500  # Past this, the singular value decomposition of each refinement takes too long.


def hidden_eigenpair(pair: Pair, states: Ints) -> Eigenpair:
    """The eigenpair on the hidden states that comes closest to being unseen."""
    value: complex
    if pair.static:
        value = float(pair.A.data[:1].sum() / (1 if pair.E is None else pair.E.data[0]))
        part = _null_vector(pair.C.csr()[:, states])
    else:
        value, part = _least_seen(pair, states)
    direction = np.zeros(pair.n, dtype=part.dtype)
    direction[states] = part
    return Eigenpair(value, direction)


def _least_seen(pair: Pair, states: Ints) -> tuple[complex, Array]:
    """The other states must stay at rest, so their rows of ``A`` count as sensors too."""
    A, large = pair.dynamics()[:, states], len(states) > _REFINED_STATES
    spectrum = Spectrum(A[states], pair.C.array()[:, states])
    c = spectrum.sensors(np.vstack([A[~flags(pair.n, states)], pair.C.array()[:, states]]))
    c = c[c.any(axis=1)]

    def residual(space: Eigenspace) -> float:
        return spectrum.residual(space, c)

    faintest = int(np.abs(spectrum.readings(c)).max(axis=0, initial=0).argmin())
    spaces = [spectrum.least_seen(space, c) for space in spectrum.shared(_UNSEEN, quick=large)]
    best = min([*spaces, spectrum.single(faintest)], key=lambda space: max(residual(space), _UNSEEN))
    for _ in range(5):
        if large or residual(best) <= _UNSEEN:
            break
        best = min(best, spectrum.refined(best, c), key=residual)
    return spectrum.restored(Eigenspace(0.0 if abs(best.value) < 1e-14 else best.value, best.vectors))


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
