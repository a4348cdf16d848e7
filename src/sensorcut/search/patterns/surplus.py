"""The kernel of the branch engine for zero patterns: grow a set of states until it holds a circuit of the fixed rows.

The *surplus* of a set is the number of rows that it touches, less its size. Deleting one sensor more than that
leaves it too few rows. The least surplus of any superset is the number of extra rows that the set can win by
augmenting paths, in a matching that covers every state; that bounds each node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...field.lists import empty_list
from ...runtime.arrays import Ints, Sparse
from ...runtime.jit import kernel, step
from ..walk import (
    BANNED,
    OPEN,
    Piece,
    Stopped,
    TaskSpec,
    Walk,
    ban,
    choose,
    close_level,
    list_open,
    new_walk,
    open_level,
    reopen,
    report,
    stopped,
)

_FULL = 5_000  # Python works through each set found, so this kernel hands them over early.


class Pattern(NamedTuple):
    """The first ``fixed`` rows cannot fail, and ``holder`` matches a row to every column.

    An ``exhaustive`` search reports every set with a small surplus, and not just the best superset of each circuit.
    """

    columns: Sparse
    rows: Sparse
    fixed: int
    holder: Ints
    exhaustive: bool


class Workspace(NamedTuple):
    """The matching, and what the chosen columns touch."""

    holder: Ints
    trail: list[int]  # Pairs of a row and its former holder, to undo augmenting paths.
    touches: Ints  # By row: how many chosen columns touch it.
    # By the size of the chosen set: the rows and the fixed rows that it touches, the least surplus of a superset,
    # and the length of the trail before its last column joined.
    touched: Ints
    touched_fixed: Ints
    surplus: Ints
    trail_mark: Ints
    # The breadth-first search: by column, the last search that saw it; the rest by place in the queue.
    seen: Ints
    queue: Ints
    parent: Ints
    via: Ints


@step
def _new_workspace(pattern: Pattern) -> Workspace:
    height, slots = pattern.columns.width, pattern.rows.width + 1
    return Workspace(
        holder=pattern.holder.copy(),
        trail=empty_list(),
        touches=np.zeros(height, np.int64),
        touched=np.zeros(slots, np.int64),
        touched_fixed=np.zeros(slots, np.int64),
        surplus=np.zeros(slots, np.int64),
        trail_mark=np.zeros(slots, np.int64),
        seen=np.zeros(slots, np.int64),
        queue=np.zeros(slots, np.int64),
        parent=np.zeros(slots, np.int64),
        via=np.zeros(slots, np.int64),
    )


@step
def _touch(pattern: Pattern, space: Workspace, column: int, size: int) -> None:
    """Count the rows of the column that has brought the set to this size."""
    ptr, idx, _, _ = pattern.columns
    touched, touched_fixed = space.touched[size - 1], space.touched_fixed[size - 1]
    for i in range(ptr[column], ptr[column + 1]):
        row = idx[i]
        is_new = space.touches[row] == 0
        touched += is_new
        touched_fixed += is_new and row < pattern.fixed
        space.touches[row] += 1
    space.touched[size] = touched
    space.touched_fixed[size] = touched_fixed
    space.trail_mark[size] = len(space.trail)


@step
def _untouch(pattern: Pattern, space: Workspace, column: int, size: int) -> None:
    """Take that column back, with the rows that it won."""
    ptr, idx, _, _ = pattern.columns
    while len(space.trail) > space.trail_mark[size]:
        former = space.trail.pop()
        space.holder[space.trail.pop()] = former
    for i in range(ptr[column], ptr[column + 1]):
        space.touches[idx[i]] -= 1


@step
def _bound_surplus(
    pattern: Pattern, walk: Walk, space: Workspace, size: int, limit: int, searches: int
) -> tuple[int, int, int]:
    """Win rows for the chosen columns until none can be won or the surplus reaches the limit.

    Returns how many columns the last search reached, the number of searches so far, and the work done.
    """
    surplus, won = space.surplus[size - 1], True
    reached = work = 0
    while won and surplus < limit:
        searches += 1
        won, reached = _augment(pattern.columns, walk.state, walk.chosen, size, space, searches)
        surplus += won
        work += 20 * reached
    space.surplus[size] = surplus
    return reached, searches, work


@step
def _augment(columns: Sparse, state: Ints, chosen: Ints, size: int, space: Workspace, search: int) -> tuple[bool, int]:
    """Win one more row for the ``size`` chosen columns. Returns whether it did, and how many columns it queued.

    A banned column is in no superset, so its row is as good as free.
    """
    ptr, idx, _, _ = columns
    holder, seen, queue = space.holder, space.seen, space.queue
    for k in range(size):
        queue[k] = chosen[size - 1 - k]
    head, tail = 0, size
    while head < tail:
        for i in range(ptr[queue[head]], ptr[queue[head] + 1]):
            row, other = idx[i], holder[idx[i]]
            if other < 0 or state[other] == BANNED:
                _flip_path(space, row, head, size)
                return True, tail
            if state[other] == OPEN and seen[other] != search:
                seen[other] = search
                queue[tail] = other
                space.parent[tail] = head
                space.via[tail] = row
                tail += 1
        head += 1
    return False, tail


@step
def _flip_path(space: Workspace, row: int, place: int, roots: int) -> None:
    """Give the row to the column at that place in the queue, and its old row to its parent, back to a root."""
    while True:
        space.trail.append(row)
        space.trail.append(space.holder[row])
        space.holder[row] = space.queue[place]
        if place < roots:
            return
        row, place = space.via[place], space.parent[place]


@step
def _list_neighbours(pattern: Pattern, walk: Walk, space: Workspace, size: int, circuit: bool) -> int:
    """Stack the open columns of a fixed row that is touched once, which a null vector must touch again.

    Failing that, stack those of every touched row, unless a ``circuit`` is complete. Returns the work done.
    """
    (ptr, idx, _, _), base = pattern.columns, len(walk.items)
    lone, work = _tightest_row(pattern, walk.state, walk.chosen[:size], space.touches)
    if pattern.exhaustive or not circuit:
        if lone >= 0:
            list_open(walk, pattern.rows, lone)
        else:
            for column in walk.chosen[:size]:
                for i in range(ptr[column], ptr[column + 1]):
                    if pattern.exhaustive or idx[i] < pattern.fixed:
                        list_open(walk, pattern.rows, idx[i])
        reopen(walk, base)
    return work + 10 * (len(walk.items) - base + size)


@step
def _tightest_row(pattern: Pattern, state: Ints, chosen: Ints, touches: Ints) -> tuple[int, int]:
    """Among the fixed rows that are touched once, that with the fewest open columns, or −1; and the work done."""
    (ptr, idx, _, _), (starts, members, _, _) = pattern.columns, pattern.rows
    best, fewest, work = -1, len(state) + 1, 0
    for column in chosen:
        for i in range(ptr[column], ptr[column + 1]):
            row = idx[i]
            if row < pattern.fixed and touches[row] == 1:
                options = 0
                for k in range(starts[row], starts[row + 1]):
                    options += state[members[k]] == OPEN
                work += 10 + starts[row + 1] - starts[row]
                if options < fewest:
                    best, fewest = row, options
    return best, work


@kernel
def grow_states(pattern: Pattern, spec: TaskSpec, piece: Piece) -> Stopped:
    """Find sets of columns whose surplus is below ``spec.limit``, a number of rows."""
    width = pattern.rows.width
    walk, space = new_walk(np.arange(width), width, piece), _new_workspace(pattern)
    depth = work = searches = 0
    replay, limit, moved = len(piece.path), spec.limit, False
    while True:
        if walk.at[depth] >= walk.end[depth]:
            if depth <= piece.floor:
                return stopped(walk.found, walk.at, walk.end, -1, work)
            close_level(walk, depth)
            depth -= 1
        elif (moved or depth > 2 * len(piece.path)) and (work > spec.work or len(walk.found) > _FULL):
            return stopped(walk.found, walk.at, walk.end, depth, work)
        else:
            size, base = depth + 1, len(walk.items)
            _touch(pattern, space, choose(walk, depth), size)
            reached, searches, effort = _bound_surplus(pattern, walk, space, size, limit, searches)
            work += 60 + effort
            if space.surplus[size] < limit:
                circuit = space.touched_fixed[size] < size
                if circuit and not pattern.exhaustive:
                    report(walk.found, space.queue[:reached])  # The superset that attains the bound.
                    limit = space.surplus[size]
                elif circuit and space.touched[size] - size < limit:
                    report(walk.found, space.queue[:size])
                work += _list_neighbours(pattern, walk, space, size, circuit)
            if len(walk.items) > base:
                depth += 1
                open_level(walk, base, depth, piece, replay)
                continue
        _untouch(pattern, space, walk.chosen[depth], depth + 1)
        ban(walk, depth)
        replay, moved = min(replay, depth + 1), True
