"""A cut of a zero pattern to start from."""

from __future__ import annotations

import numpy as np

from ...field.lists import empty_list, to_array
from ...runtime.arrays import Ints, Sparse
from ...runtime.jit import kernel
from ..blocks import Matching, Units, as_units

_LARGEST_CIRCUIT = 200  # Columns. A larger circuit is seen by too many sensors to be a good start.


@kernel
def _cheap_circuit(columns: Sparse, fixed: int, holder: Ints, weight: Ints, most: int) -> Ints:
    """Among the fundamental circuits of the fixed rows with up to ``most`` columns, that with the cheapest sensors.

    ``holder`` is a maximum matching of the fixed rows, and ``weight`` is by row.
    """
    ptr, idx, _, height = columns
    held, seen, queue = np.zeros(len(ptr), np.int64), np.zeros(height, np.int64), np.empty(len(ptr), np.int64)
    for row in range(fixed):
        held[holder[row]] = 1
    best, least = empty_list(), 2**62
    for root in range(len(ptr) - 1):
        queue[0], head, size, cost = root, 0, 1 - held[root], 0
        while head < size <= most and cost < least:
            for i in range(ptr[queue[head]], ptr[queue[head] + 1]):
                row = idx[i]
                if seen[row] != root + 1 and row >= fixed:
                    cost += weight[row]
                elif seen[row] != root + 1:
                    queue[size] = holder[row]
                    size += 1
                seen[row] = root + 1
            head += 1
        if 0 < head == size and cost < least:
            best, least = empty_list(), cost
            for k in range(size):
                best.append(queue[k])
    return to_array(best)


def first_cut(block: Matching, weights: Ints) -> Units | None:
    """A cut to start from: all that sees one small circuit of the fixed rows, or else all that sees the block."""
    by_row = weights[block.owner] if block.column_owner is None else np.ones(len(block.owner), dtype=np.int64)
    states = _cheap_circuit(block.columns, block.fixed, block.fixed_matching[0], by_row, _LARGEST_CIRCUIT)
    seen = block.columns.take(states) if len(states) else block.columns
    if block.column_owner is None:
        return as_units(block.owner[seen.idx])
    states = states if len(states) else np.arange(block.width)
    units = block.column_owner[states[seen.sums(seen.idx >= block.fixed) > 0]]
    return None if (units < 0).any() else as_units(units)
