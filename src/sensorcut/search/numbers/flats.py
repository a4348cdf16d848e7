"""The kernel of the tree search: every flat of a block once, by rank-one updates.

Units are taken in order, and each is either kept, which removes the directions that it sees, or paid for. A flat
belongs to the one path that keeps its earliest spanning units, so a path ends once a unit that it paid for goes blind.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...field.elimination import empty_list
from ...runtime.arrays import Ints, Numbers
from ...runtime.jit import kernel, step
from ..engine import TaskSpec
from ..walk import Piece, Stopped, span, stopped
from .columns import BLIND, SEES_ALL, Arithmetic, clear, parallel_keys, pivot_for, reciprocal


class Line(NamedTuple):
    """Unit ``u`` has the rows ``start[u]:start[u + 1]``. At most ``allowance[u]`` may be paid up to and including
    it, and the first ``forced`` units are always paid for."""

    start: Ints
    weight: Ints
    allowance: Ints
    forced: int


@step
def _blind(y: Numbers, live: Ints, dimension: int, first: int, last: int, tol: float) -> bool:
    for row in range(first, last):
        for i in range(dimension):
            if abs(y[live[i], row]) > tol:
                return False
    return True


@step
def _last_level(
    keys: Ints, weight: Ints, paid: Ints, ceiling: int, collect: bool, table: Ints, found: list[int]
) -> int:
    """Report the cuts that keep one more class of parallel units. Returns the new ceiling."""
    size, total = len(table) // 2, 0
    for slot in range(size):
        table[2 * slot] = BLIND
    for k in range(len(keys) + len(paid)):
        unit = k if k < len(keys) else paid[k - len(keys)]
        total += weight[unit] if k < len(keys) and keys[unit] != BLIND else 0
        if keys[unit] >= 0:
            slot = keys[unit] & (size - 1)
            while table[2 * slot] != BLIND and table[2 * slot] != keys[unit]:
                slot = (slot + 1) & (size - 1)
            held = 0 if table[2 * slot] == BLIND else table[2 * slot + 1]
            # The class of a unit that was paid for belongs to another path.
            table[2 * slot], table[2 * slot + 1] = keys[unit], held + weight[unit] if k < len(keys) else 0
    classes = 0
    for slot in range(size + 1):
        key, saved = (table[2 * slot], table[2 * slot + 1]) if slot < size else (BLIND, 0)
        classes += key != BLIND and saved > 0
        if total - saved <= ceiling and ((key != BLIND and saved > 0) or (slot == size and classes == 0)):
            head = len(found)
            found.append(0)
            for unit in range(len(keys)):
                if keys[unit] != BLIND and keys[unit] != key:
                    found.append(unit)
            found[head] = len(found) - head - 1
            ceiling = ceiling if collect else total - saved - 1
    return ceiling


@step
def _keep(
    y: Numbers, live: Ints, dimension: int, rows: range, arithmetic: Arithmetic, saved: Numbers, changed: list[int]
) -> int:
    """Remove the directions that these rows see, saving each column that changes. Returns the dimension left."""
    for row in rows:
        place = pivot_for(y, live, dimension, row, arithmetic.tol)
        if place < 0:
            continue
        dimension -= 1
        pivot, live[place] = live[place], live[dimension]
        live[dimension] = pivot
        factor = reciprocal(y, pivot, row, arithmetic.prime)
        for k in range(dimension):
            if y[live[k], row] != 0:
                _copy_row(saved, len(changed), y, live[k])
                changed.append(live[k])
                clear(y, live[k], pivot, row, factor, arithmetic.prime)
    return dimension


@step
def _copy_row(target: Numbers, to: int, source: Numbers, row: int) -> None:
    into, values = target[to], source[row]
    for i in range(len(values)):
        into[i] = values[i]


@step
def _with_room(saved: Numbers, used: int, wanted: int) -> Numbers:
    larger = np.empty((2 * (used + wanted), saved.shape[1]), saved.dtype)
    for i in range(used):
        _copy_row(larger, i, saved, i)
    return larger


@kernel
def walk_flats(y: Numbers, line: Line, arithmetic: Arithmetic, spec: TaskSpec, piece: Piece) -> Stopped:
    """Overwrites ``y``, which must have full rank. A child's number is the position of the unit that it keeps;
    the last child, number ``units``, keeps no more."""
    start, weight, allowance, forced = line
    (rank, height), units, ceiling, tol = y.shape, len(weight), spec.ceiling, arithmetic.tol
    leaf, slots = 2 * arithmetic.degree if arithmetic.prime else 1, 4
    while slots < 2 * units:
        slots *= 2
    live, paid, table = np.arange(rank), np.arange(units), np.zeros(2 * slots, np.int64)
    keys, scratch, found = np.empty(units, np.int64), np.empty(height, np.int64), empty_list()
    saved, changed = np.empty((rank, height), y.dtype), empty_list()
    state = np.zeros((7, rank + 2), np.int64)
    at, first, end, dimensions, costs, counts, marks = (
        state[0],
        state[1],
        state[2],
        state[3],
        state[4],
        state[5],
        state[6],
    )
    depth, replay, work = -1, len(piece.path), 0
    unit, dimension, cost, count = forced - 1, rank, weight[0] * forced, forced
    while True:
        # Enter the child that kept ``unit``. One with no dimension left is a dead end.
        if dimension > leaf and unit < units:
            depth += 1
            at[depth], dimensions[depth], costs[depth], counts[depth] = unit + 1, dimension, cost, count
            first[depth], end[depth] = span(piece, depth, replay, units + 1)
            marks[depth] = len(changed)
        else:
            if arithmetic.degree < dimension <= leaf:
                parallel_keys(y, live[:dimension], start, arithmetic.prime, keys, scratch)
            elif dimension:
                for u in range(units):
                    keys[u] = BLIND if _blind(y, live, dimension, start[u], start[u + 1], tol) else SEES_ALL
            if dimension:
                ceiling = _last_level(keys, weight, paid[:count], ceiling, spec.collect, table, found)
                work += height * (20 + 2 * arithmetic.degree**2)
            if depth >= 0:
                first[depth], replay = at[depth] + 1, min(replay, depth + 1)
        # Move on to the next child, paying for every unit that is passed over.
        while depth >= 0:
            while len(changed) > marks[depth]:
                column = changed.pop()
                _copy_row(y, column, saved, len(changed))
            unit, dimension = at[depth], dimensions[depth]
            work += 10 + dimension
            if unit >= end[depth] or first[depth] >= end[depth]:
                depth -= 1
                if depth >= 0:
                    first[depth], replay = at[depth] + 1, min(replay, depth + 1)
            elif unit < units and _blind(y, live, dimension, start[unit], start[unit + 1], tol):
                at[depth] += 1
            elif unit < first[depth]:
                paid[counts[depth]] = unit
                counts[depth] += 1
                costs[depth] += weight[unit]
                at[depth] = unit + 1 if costs[depth] <= min(allowance[unit], ceiling) else units + 1
            else:
                break
        if depth < 0:
            return stopped(found, at, end, depth, work)
        moved = depth >= len(piece.path) or replay < len(piece.path) or unit > piece.path[depth]
        if moved and (work > spec.work or len(found) > 500_000):
            return stopped(found, at, end, depth, work)
        cost, count = costs[depth], counts[depth]
        if unit < units:
            wanted = dimension * min(dimension, start[unit + 1] - start[unit])
            if len(changed) + wanted > len(saved):
                saved = _with_room(saved, len(changed), wanted)
            dimension = _keep(y, live, dimension, range(start[unit], start[unit + 1]), arithmetic, saved, changed)
            work += 200 + 10 * count + height * (len(changed) - marks[depth])
            for k in range(count):
                if _blind(y, live, dimension, start[paid[k]], start[paid[k] + 1], tol):
                    dimension = 0
