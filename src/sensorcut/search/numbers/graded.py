"""The search of a float block whose singular values fall off by degrees, so that no threshold tells zero from nonzero.

Elimination then depends on its order, and the other engines disagree. This one asks of each set of units that it
keeps only how weakly they see their weakest direction, which no order changes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...runtime.arrays import Array, Ints
from ...runtime.budget import checkpoint
from ..blocks import FIXED, Units, as_units
from ..bounds import Bounds

_CALL = 40_000  # The work of one round of NumPy calls.


def search_graded(
    readings: Array, owner: Ints, tol: float, bounds: Bounds, accept: Callable[[Units], bool], effort: float
) -> float:
    """Branch on keeping or losing each unit, and pass ``accept`` every cut within the ceiling that leaves a singular
    value of at most ``tol``. Returns what is left of ``effort``, which is negative if that ended the search."""
    units, width = np.array(as_units(owner), dtype=np.int64), readings.shape[1]
    depth = min(np.bincount(owner[owner >= 0], minlength=1).max(), width)
    rows = np.array([_compressed(readings[owner == unit], depth) for unit in units]).reshape(len(units), depth, width)
    stack: list[tuple[Array, Ints, Units]] = [(_compressed(readings[owner == FIXED], width), np.arange(len(units)), ())]
    while stack and effort > 0:
        checkpoint()
        kept, undecided, lost = stack.pop()
        effort -= _CALL + len(undecided) * (3_000 + 20 * width**3)
        with_each = np.concatenate([np.broadcast_to(kept, (len(undecided), width, width)), rows[undecided]], axis=1)
        seeing = _least(with_each) > tol
        lost, undecided = (*lost, *units[undecided[seeing]].tolist()), undecided[~seeing]
        if bounds.cost(lost) > bounds.ceiling:
            continue
        if _least(np.vstack([kept, *rows[undecided]])) <= tol and accept(tuple(sorted(lost))):
            continue
        if len(undecided):
            first, rest = undecided[0], undecided[1:]
            stack.append((kept, rest, (*lost, int(units[first]))))
            stack.append((_compressed(np.vstack([kept, rows[first]]), width), rest, lost))
    return effort


def _least(matrices: Array) -> Array:
    return np.linalg.svd(matrices, compute_uv=False)[..., -1]


def _compressed(rows: Array, height: int) -> Array:
    """That many rows which read as much as these do, along every direction."""
    padded = np.vstack([rows, np.zeros((max(height - len(rows), 0), rows.shape[1]))])
    return np.asarray(np.linalg.qr(padded, mode="r"))[:height] if len(padded) > height else padded
