"""The kernel of sparse elimination modulo a prime, with pivots chosen to keep the fill low."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Ints, Sparse
from ..runtime.jit import kernel, step
from .arithmetic import copy, inverse, minus, times
from .lists import empty_list, grown, to_array


class Workspace(NamedTuple):
    """The matrix as it is reduced, but for its entries ``idx`` and ``val``, which move whenever they outgrow their
    arrays. Row ``r`` has ``size[r]`` of them from ``start[r]`` on, and ``room[r]`` for more."""

    start: Ints
    size: Ints
    room: Ints
    is_pivot: Ints
    # By column: how many rows that are not yet pivots touch it, and a chain of all the rows that ever have.
    users: Ints
    first_link: Ints
    links: list[int]  # Pairs of a row and the next link. Link 0 ends a chain.
    # By column: the pivot row, spread out; and the last update whose row already had an entry there.
    pivot_row: Ints
    last_met: Ints


@step
def _new_workspace(matrix: Sparse) -> Workspace:
    height, width = len(matrix.ptr) - 1, matrix.width
    space = Workspace(
        start=np.zeros(height, np.int64),
        size=np.zeros(height, np.int64),
        room=np.zeros(height, np.int64),
        is_pivot=np.zeros(height, np.int64),
        users=np.zeros(width, np.int64),
        first_link=np.zeros(width, np.int64),
        links=[0, 0],
        pivot_row=np.zeros(width, np.int64),
        last_met=np.zeros(width, np.int64),
    )
    for row in range(height):
        space.start[row] = matrix.ptr[row]
        space.size[row] = space.room[row] = matrix.ptr[row + 1] - matrix.ptr[row]
        for i in range(matrix.ptr[row], matrix.ptr[row + 1]):
            _link(space.users, space.first_link, space.links, row, matrix.idx[i])
    return space


@step
def _link(users: Ints, first_link: Ints, links: list[int], row: int, column: int) -> None:
    """Record that the row has gained an entry in the column."""
    users[column] += 1
    links.append(row)
    links.append(first_link[column])
    first_link[column] = len(links) - 2


@step
def _enqueue(queue: list[int], space: Workspace, tier: Ints, row: int) -> None:
    """A key sorts by tier, then size, then row. The row's older keys stay in the queue, and are passed over."""
    if tier[row] >= 0:
        height, width = len(space.size), len(space.users)
        heapq.heappush(queue, (tier[row] * (width + 1) + space.size[row]) * height + row)


@step
def _shortest_row(queue: list[int], space: Workspace) -> int:
    """The next pivot row, or −1."""
    height, width = len(space.size), len(space.users)
    while len(queue):
        key = heapq.heappop(queue)
        size, row = key // height % (width + 1), key % height
        if not space.is_pivot[row] and size == space.size[row] > 0:
            return row
    return -1


@step
def _take_pivot(space: Workspace, idx: Ints, val: Ints, pivot: int) -> int:
    """Spread the row out as the pivot row. Returns the one of its columns that the fewest other rows touch."""
    users, first = space.users, space.start[pivot]
    space.is_pivot[pivot] = 1
    emptiest = idx[first]
    for i in range(first, first + space.size[pivot]):
        space.pivot_row[idx[i]] = val[i]
        users[idx[i]] -= 1
        if users[idx[i]] < users[emptiest]:
            emptiest = idx[i]
    return emptiest


@step
def _clear_pivot(space: Workspace, idx: Ints, pivot: int) -> None:
    for i in range(space.start[pivot], space.start[pivot] + space.size[pivot]):
        space.pivot_row[idx[i]] = 0


@step
def _entry(space: Workspace, idx: Ints, val: Ints, row: int, column: int) -> int:
    """What is left to clear: 0 in a pivot row, or where the entry has cancelled since it was linked."""
    if not space.is_pivot[row]:
        for i in range(space.start[row], space.start[row] + space.size[row]):
            if idx[i] == column:
                return val[i]
    return 0


@step
def _make_room(space: Workspace, row: int, more: int, used: int) -> int:
    """If the row cannot take that many more entries, give it a place after all the ``used`` ones. Returns the new
    number used."""
    needed = space.size[row] + more
    if needed <= space.room[row]:
        return used
    space.start[row] = used
    space.room[row] = needed * 3 // 2
    return used + space.room[row]


@step
def _subtract_pivot(
    space: Workspace, idx: Ints, val: Ints, row: int, source: int, pivot: int, factor: int, update: int, p: int
) -> None:
    """Write the row, whose entries now start at ``source``, less ``factor`` times the pivot row, to its place."""
    users, pivot_row, last_met = space.users, space.pivot_row, space.last_met
    end = space.start[row]
    for i in range(source, source + space.size[row]):
        column = idx[i]
        last_met[column] = update
        idx[end] = column
        val[end] = minus(val[i], times(pivot_row[column], factor, p), p)
        if val[end]:
            end += 1
        else:
            users[column] -= 1
    for i in range(space.start[pivot], space.start[pivot] + space.size[pivot]):
        column = idx[i]
        if last_met[column] != update:  # Fill.
            idx[end] = column
            val[end] = p - times(val[i], factor, p)
            end += 1
            _link(users, space.first_link, space.links, row, column)
    space.size[row] = end - space.start[row]


@step
def _packed(space: Workspace, idx: Ints, val: Ints) -> Sparse:
    start, size = space.start, space.size
    ptr = np.zeros(len(size) + 1, np.int64)
    for row in range(len(size)):
        ptr[row + 1] = ptr[row] + size[row]
    out = Sparse(ptr, np.empty(ptr[-1], np.int64), np.empty(ptr[-1], np.int64), len(space.users))
    for row in range(len(size)):
        copy(out.idx[ptr[row] :], idx[start[row] : start[row] + size[row]])
        copy(out.val[ptr[row] :], val[start[row] : start[row] + size[row]])
    return out


@kernel
def markowitz(matrix: Sparse, tier: Ints, p: int, halt: Ints) -> tuple[Ints, Ints, Sparse, Ints]:
    """Pivot on the shortest row of the lowest tier, in its emptiest column, until none is left.

    Returns the pivots' rows and columns, the reduced rows, and a log of triples: a row, the pivot row subtracted
    from it, and the factor.
    """
    space, used = _new_workspace(matrix), len(matrix.idx)
    idx, val = grown(matrix.idx, used), grown(matrix.val, used)
    queue, pivots, columns, log = empty_list(), empty_list(), empty_list(), empty_list()
    for row in range(len(tier)):
        _enqueue(queue, space, tier, row)
    while not halt[0]:
        pivot = _shortest_row(queue, space)
        if pivot < 0:
            break
        column = _take_pivot(space, idx, val, pivot)
        pivots.append(pivot)
        columns.append(column)
        scale, link = inverse(space.pivot_row[column], p), space.first_link[column]
        while link:
            row, link = space.links[link], space.links[link + 1]
            entry = _entry(space, idx, val, row, column)
            if entry == 0:
                continue
            factor = times(entry, scale, p)
            log.append(row)
            log.append(pivot)
            log.append(factor)
            source, used = space.start[row], _make_room(space, row, space.size[pivot], used)
            if used > len(idx):
                idx, val = grown(idx, used), grown(val, used)
            _subtract_pivot(space, idx, val, row, source, pivot, factor, len(log), p)
            _enqueue(queue, space, tier, row)
        _clear_pivot(space, idx, pivot)
    return to_array(pivots), to_array(columns), _packed(space, idx, val), to_array(log)
