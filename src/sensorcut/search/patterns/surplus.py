"""The kernel of the branch engine for zero patterns: grow a set of states until it holds a circuit of the fixed rows.

The *surplus* of a set is the number of rows that it touches, less its size. Deleting one sensor more than that
leaves it too few rows. The least surplus of any superset is the number of extra rows that the set can win by
augmenting paths, in a matching that covers every state; that bounds each node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...field.elimination import empty_list, to_array
from ...runtime.arrays import Ints, Sparse
from ...runtime.jit import kernel, step
from ..engine import TaskSpec
from ..walk import BANNED, CHOSEN, OPEN, Piece, Stopped, close_level, new_walk, open_level, stopped


class Pattern(NamedTuple):
    """The first ``fixed`` rows cannot fail, and ``holder`` matches a row to every column.

    An ``exhaustive`` search reports every set with a small surplus, and not just the best superset of each circuit.
    """

    columns: Sparse
    rows: Sparse
    fixed: int
    holder: Ints
    exhaustive: bool


class Flow(NamedTuple):
    """The matching, and the arrays of a breadth-first search."""

    holder: Ints
    seen: Ints
    queue: Ints
    parent: Ints
    via: Ints


@step
def _augment(columns: Sparse, state: Ints, chosen: Ints, flow: Flow, stamp: int, trail: list[int]) -> tuple[bool, int]:
    """Win one more row for the chosen columns. Returns whether it did, and how many columns it queued.

    A banned column is in no superset, so its row is as good as free. The trail gets each row and its old holder.
    """
    (ptr, idx, _, _), (holder, seen, queue, parent, via) = columns, flow
    head, size = 0, len(chosen)
    for k in range(size):
        queue[k] = chosen[size - 1 - k]
    while head < size:
        for i in range(ptr[queue[head]], ptr[queue[head] + 1]):
            row, other = idx[i], holder[idx[i]]
            if other < 0 or state[other] == BANNED:
                while True:
                    trail.append(row)
                    trail.append(holder[row])
                    holder[row] = queue[head]
                    if head < len(chosen):
                        return True, size
                    row, head = via[head], parent[head]
            if state[other] == OPEN and seen[other] != stamp:
                seen[other], queue[size], parent[size], via[size] = stamp, other, head, row
                size += 1
        head += 1
    return False, size


@step
def _neighbours(pattern: Pattern, state: Ints, chosen: Ints, touches: Ints, items: list[int], circuit: bool) -> int:
    """List the open columns of a fixed row that is touched once, which a null vector must touch again.

    Failing that, list those of every touched row, unless a ``circuit`` is complete. Returns the work done.
    """
    (ptr, idx, _, _), (starts, members, _, _), base = pattern.columns, pattern.rows, len(items)
    best, fewest, work = -1, len(state), 0
    for column in chosen:
        for i in range(ptr[column], ptr[column + 1]):
            if idx[i] < pattern.fixed and touches[idx[i]] == 1:
                count = 0
                for k in range(starts[idx[i]], starts[idx[i] + 1]):
                    count += state[members[k]] == OPEN
                work += 10 + starts[idx[i] + 1] - starts[idx[i]]
                if count < fewest:
                    best, fewest = idx[i], count
    for column in chosen[: 0 if circuit and not pattern.exhaustive else len(chosen)]:
        for i in range(ptr[column], ptr[column + 1]):
            if idx[i] == best or (best < 0 and (pattern.exhaustive or idx[i] < pattern.fixed)):
                for k in range(starts[idx[i]], starts[idx[i] + 1]):
                    if state[members[k]] == OPEN:
                        state[members[k]] = BANNED  # Only until the list is complete, to keep it free of repeats.
                        items.append(members[k])
    for i in range(base, len(items)):
        state[items[i]] = OPEN
    return work + 10 * (len(items) - base + len(chosen))


@kernel
def grow_states(pattern: Pattern, spec: TaskSpec, piece: Piece) -> Stopped:
    """Find sets of columns whose surplus is below ``spec.limit``, a number of rows."""
    (ptr, idx, _, height), width = pattern.columns, pattern.rows.width
    walk, items, found, trail = new_walk(width), empty_list(), empty_list(), empty_list()
    state, chosen, space = walk.state, walk.chosen, np.zeros((6, width + 2), np.int64)
    flow, marks, surplus = Flow(pattern.holder.copy(), space[0], space[1], space[2], space[3]), space[4], space[5]
    touches, touched, touched_fixed = np.zeros(height, np.int64), 0, 0
    for column in range(width):
        items.append(column)
    depth, replay, limit, work, stamp, moved = 0, len(piece.path), spec.limit, 0, 0, False
    open_level(walk, items, 0, 0, piece, replay)
    while True:
        if walk.at[depth] >= walk.end[depth]:
            if depth <= piece.floor:
                return stopped(found, walk.at, walk.end, -1, work)
            close_level(walk, items, walk.base[depth])
            depth -= 1
        elif (moved or depth > 2 * len(piece.path)) and (work > spec.work or len(found) > 5_000):
            return stopped(found, walk.at, walk.end, depth, work)
        else:
            chosen[depth] = column = items[walk.base[depth] + walk.at[depth]]
            state[column], marks[depth], size, base = CHOSEN, len(trail), depth + 1, len(items)
            for i in range(ptr[column], ptr[column + 1]):
                touched += touches[idx[i]] == 0
                touched_fixed += touches[idx[i]] == 0 and idx[i] < pattern.fixed
                touches[idx[i]] += 1
            surplus[size], won, reached = surplus[depth], True, 0
            while won and surplus[size] < limit:
                stamp += 1
                won, reached = _augment(pattern.columns, state, chosen[:size], flow, stamp, trail)
                surplus[size] += won
                work += 20 * reached
            work += 60
            circuit = touched_fixed < size
            if surplus[size] < limit:
                if circuit and (touched - size < limit or not pattern.exhaustive):
                    found.append(size if pattern.exhaustive else reached)
                    for k in range(found[-1]):
                        found.append(flow.queue[k])
                    limit = limit if pattern.exhaustive else surplus[size]
                work += _neighbours(pattern, state, chosen[:size], touches, items, circuit)
            if len(items) > base:
                depth += 1
                open_level(walk, items, base, depth, piece, replay)
                continue
        column = chosen[depth]
        while len(trail) > marks[depth]:
            old = trail.pop()
            flow.holder[trail.pop()] = old
        for i in range(ptr[column], ptr[column + 1]):
            touches[idx[i]] -= 1
            touched -= touches[idx[i]] == 0
            touched_fixed -= touches[idx[i]] == 0 and idx[i] < pattern.fixed
        state[column], replay, moved = BANNED, min(replay, depth + 1), True
        walk.at[depth] += 1


@kernel
def cheap_circuit(columns: Sparse, fixed: int, holder: Ints, weight: Ints, most: int) -> Ints:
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
