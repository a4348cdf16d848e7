"""An independent check of a cut.

Nothing here comes from the reductions, the kernels or the search, and it must stay so. It reads the model's entries
and does its own arithmetic, with Python's integers, FLINT and SciPy.
"""

from __future__ import annotations

import heapq
import numbers
import secrets
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.matrix import Matrix
from ..model.names import several
from ..model.system import parts_of
from ..runtime import limits

_RATIONAL_STATES = 12  # Up to here the check runs in rationals, and is certain.
_PRIMES = 2


def verify(system: Any, cut: Any) -> bool:
    """Check that the members of a cut do make the system unobservable. This says nothing of its being the smallest.

    Parameters
    ----------
    system
        A System or a state-space object, or the pair ``(A, C)``.
    cut : Cut, mapping or sequence
        A result or its JSON, which says the target and mode; or just sensors, by name or index, in exact mode.

    Returns
    -------
    bool

    Examples
    --------
    >>> from sensorcut import System
    >>> plant = System([[0, 1], [0, 0]], [[1, 0], [0, 1]], sensors=["position", "speed"])
    >>> verify(plant, ["position"]), verify(plant, ["speed"])
    (True, False)
    """
    model = parts_of(*system) if isinstance(system, tuple) and len(system) == 2 else parts_of(system)
    claim = cut if isinstance(cut, Mapping) else vars(cut) if hasattr(cut, "members") else {"members": several(cut)}
    members, target, mode = claim.get("members"), claim.get("target", "sensors"), claim.get("mode", "exact")
    if not isinstance(members, list | tuple | np.ndarray):
        raise InputError(
            "The result has no list of members. Give what min_cut returned, or what analyze --json printed."
        )
    if mode not in ("exact", "float", "structural") or target not in ("sensors", "states", "actuators", "both"):
        raise InputError(f"The result has the mode {mode!r} and the target {target!r}. Give one that sensorcut wrote.")
    if mode != "structural":
        limits.check_numeric(model.states.count, static=mode == "exact" and model.A.scalar and model.E is None)
    sensors, actuators, r = list(members), list(members), model.sensors.count
    if target == "both":
        sensors = [m for m in members if not isinstance(m, numbers.Integral) or int(m) < r]
        actuators = [int(m) - r for m in members if isinstance(m, numbers.Integral) and int(m) >= r]
    triples = []
    if target == "states":
        blocked = np.isin(np.arange(model.states.count), model.states.indices(members))
        triples.append((model.A, model.C.without_columns(blocked), model.E))
    if target in ("sensors", "both"):
        triples.append((model.A, _without(model.C, model.sensors.indices(sensors)), model.E))
    if target in ("actuators", "both"):
        triples.append((model.A.T, _without(model.B.T, model.actuators.indices(actuators)), model.E and model.E.T))
    if mode == "float":
        tol, witness = claim.get("tol") or 1e-12, claim.get("witness")
        if not isinstance(tol, numbers.Real) or not 0 < float(tol) < 1:
            raise InputError(f"The result's tol is {tol!r}. Give one that sensorcut wrote.")
        witnesses = witness if isinstance(witness, list | tuple) and len(witness) == len(triples) else [witness] * 2
        whole = model.C if target == "states" else None
        return all(_blind_in_floats(*triple, float(tol), hint, whole) for triple, hint in zip(triples, witnesses))
    return all((_blind_exactly if mode == "exact" else _blind_structurally)(*triple) for triple in triples)


def _without(matrix: Matrix, rows: list[int]) -> Matrix:
    return matrix.take(np.setdiff1d(np.arange(matrix.shape[0]), rows))


def _singular() -> InputError:
    return InputError(
        "E is singular, and sensorcut does not analyse such descriptor systems. Eliminate the algebraic states."
    )


def _blind_structurally(A: Matrix, C: Matrix, E: Matrix | None) -> bool:
    from scipy.sparse import csgraph

    n = A.shape[0]
    if E is not None and not (E.diagonal and len(E.idx) == n):
        raise InputError("Structural mode takes only a nonsingular diagonal E. Check the cut in exact mode.")
    pattern = A.above(C).csr()
    pattern.data[:] = 1
    # Row v lists the states that drive v, so searching from the measured states runs against the arrows.
    steps = csgraph.dijkstra(pattern[:n], indices=np.unique(C.idx), min_only=True) if len(C.idx) else np.inf
    return bool(np.isinf(steps).any() or (csgraph.maximum_bipartite_matching(pattern, perm_type="row") < 0).any())


def _entries(matrix: Matrix) -> list[tuple[int, int, Fraction]]:
    return list(zip(matrix.pattern.row_of.tolist(), matrix.idx.tolist(), matrix.fractions()))


def _blind_exactly(A: Matrix, C: Matrix, E: Matrix | None) -> bool:
    import flint

    n = A.shape[0]
    if E is None and _blind_structurally(A, C, None):  # Then no values could do better.
        return True
    matrices = [(m.shape, _entries(m)) for m in (A, C, E) if m is not None]
    if n <= _RATIONAL_STATES:
        return (
            _observed(
                *(_filled(flint.fmpq_mat(*s), e, lambda q: flint.fmpq(*q.as_integer_ratio())) for s, e in matrices)
            )
            < n
        )
    agreed = 0
    while agreed < _PRIMES:
        p = secrets.randbits(61) | 1 << 61 | 1
        if not flint.fmpz(p).is_prime() or any(q.denominator % p == 0 for _, entries in matrices for *_, q in entries):
            continue

        def residue(q: Fraction, p: int = p) -> int:
            return q.numerator * pow(q.denominator, -1, p) % p

        if A.scalar and E is None:
            dimension = _sparse_rank([(i, j, residue(q)) for i, j, q in matrices[1][1]], p)
        else:
            dimension = _observed(
                *(_filled(flint.nmod_mat(*shape, p), entries, residue) for shape, entries in matrices)
            )
        if dimension == n:
            return False
        agreed += 1
    return True


def _filled(matrix: Any, entries: list[tuple[int, int, Fraction]], convert: Any) -> Any:
    for i, j, value in entries:
        matrix[i, j] = convert(value)
    return matrix


def _observed(A: Any, C: Any, E: Any = None) -> int:
    """The rank of ``[C; CA; CA²; …]``, doubling the number of terms until it stops growing."""
    if E is not None:
        if E.det() == 0:
            raise _singular()
        A = E.solve(A)
    n, modulus = A.nrows(), [A.modulus()] if hasattr(A, "modulus") else []
    if C.nrows() == 0:
        return 0
    seen, rank = C.rref()
    while 0 < rank < n:
        rows = seen.entries()[: rank * n]
        later = (type(A)(rank, n, rows, *modulus) * A).entries()
        seen, wider = type(A)(2 * rank, n, rows + later, *modulus).rref()
        if wider == rank:
            break
        rank, A = wider, A * A
    return int(rank)


def _sparse_rank(entries: list[tuple[int, int, int]], p: int) -> int:
    rows: dict[int, dict[int, int]] = defaultdict(dict)
    users: dict[int, set[int]] = defaultdict(set)
    for i, j, value in entries:
        if value:
            rows[i][j] = value
            users[j].add(i)
    queue, rank = sorted((len(row), i) for i, row in rows.items()), 0
    while queue:
        size, i = heapq.heappop(queue)
        if i not in rows or size != len(rows[i]) or size == 0:
            continue
        pivot, rank = rows.pop(i), rank + 1
        for j in pivot:
            users[j].remove(i)
        column = min(pivot, key=lambda j: len(users[j]))
        unit = pow(pivot[column], -1, p)
        for other in list(users[column]):
            row, factor = rows[other], rows[other][column] * unit
            for j, value in pivot.items():
                row[j] = (row.get(j, 0) - factor * value) % p
                users[j].add(other)
                if not row[j]:
                    del row[j]
                    users[j].remove(other)
            heapq.heappush(queue, (len(row), other))
    return rank


def _blind_in_floats(A: Matrix, C: Matrix, E: Matrix | None, tol: float, witness: Any, whole: Matrix | None) -> bool:
    """Test the witness's eigenpair, and failing that the best vector at each eigenvalue."""
    from scipy import linalg

    if not len(C.data):
        return True
    try:
        a = A.array() if E is None else np.linalg.solve(E.array(), A.array())
    except np.linalg.LinAlgError:
        raise _singular() from None
    a, (scale, _) = linalg.matrix_balance(a, permute=False, separate=True)
    lengths = np.hypot.reduce((whole or C).array() * scale, axis=1, keepdims=True)
    c, norm = C.array() * scale / np.where(lengths != 0, np.abs(lengths), 1), np.linalg.norm(a, 2) or 1.0

    def certifies(x: Any) -> bool:
        x = x / np.linalg.norm(x)
        residual = np.linalg.norm(a @ x - np.vdot(x, a @ x) * x) / norm
        return bool(max(residual, np.abs(c @ x).max(initial=0)) <= tol + 4 * np.finfo(float).eps)

    direction = witness.get("direction") if isinstance(witness, Mapping) else getattr(witness, "direction", None)
    try:
        x = np.array([complex(*entry) if isinstance(entry, list) else complex(entry) for entry in direction])  # type: ignore[union-attr]
    except (TypeError, ValueError):
        x = np.zeros(0)
    if x.shape == scale.shape and x.any() and certifies(x / scale):
        return True
    values = np.linalg.eigvals(a)
    centres = [values[np.abs(values - v) <= radius * norm].mean() for v in values for radius in (0, 1e-6, 1e-3)]
    stacks = (np.vstack([(a - v * np.eye(len(a))) / norm, c]) for v in np.unique([0, *centres]) if v.imag >= 0)
    return any(certifies(np.linalg.svd(stack, full_matrices=False)[2][-1].conj()) for stack in stacks)
