"""Dense Gauss–Jordan elimination modulo a prime, which unlike FLINT's can be interrupted."""

from __future__ import annotations

from ..runtime.arrays import Ints, IntTable
from ..runtime.budget import run_kernel
from ..runtime.jit import kernel, step
from .arithmetic import inverse, scale, subtract


@step
def reduce_rows(rows: IntTable, p: int, halt: Ints) -> int:
    """Bring ``rows`` to reduced echelon form, in place. Returns the rank."""
    rank = 0
    for c in range(rows.shape[1]):
        i = rank
        while i < len(rows) and rows[i, c] == 0:
            i += 1
        if i == len(rows) or halt[0]:
            continue
        for k in range(c, rows.shape[1]):
            rows[i, k], rows[rank, k] = rows[rank, k], rows[i, k]
        scale(rows[rank], inverse(rows[rank, c], p), p)
        for i in range(len(rows)):
            if i != rank and rows[i, c]:
                subtract(rows[i, c:], rows[rank, c:], rows[i, c], p)
        rank += 1
    return rank


@kernel
def _reduce(rows: IntTable, p: int, halt: Ints) -> int:
    return reduce_rows(rows, p, halt)


def echelon_form(table: IntTable, p: int) -> IntTable:
    """The nonzero rows of the reduced echelon form."""
    rows = table.copy(order="C")
    return rows[: run_kernel(_reduce, rows, p, work=rows.size * min(rows.shape))]
