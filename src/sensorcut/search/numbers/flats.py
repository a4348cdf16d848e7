"""The kernel of the tree search: every flat of a block once, by rank-one updates.

Units are taken in order, and each is either kept, which removes the directions that it sees, or paid for. A flat
belongs to the one path that keeps its earliest spanning units, so a path ends once a unit that it paid for goes blind.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...field.lists import empty_list
from ...runtime.arrays import Ints, Numbers
from ...runtime.jit import kernel, step
from ..walk import FULL, Piece, Stopped, TaskSpec, span, stopped
from .columns import BLIND, SEES_ALL, Arithmetic, clear, parallel_keys, pivot_for, reciprocal


class Lineup(NamedTuple):
    """The units in the order of the search. Unit ``u`` has the rows ``start[u]:start[u + 1]``. At most
    ``allowance[u]`` may be paid up to and including it, and the first ``forced`` units are always paid for."""

    start: Ints
    weight: Ints
    allowance: Ints
    forced: int


class Node(NamedTuple):
    """The last unit ``kept``, the ``dimension`` that leaves, and the ``cost`` and number of the units ``paid`` for."""

    kept: int
    dimension: int
    cost: int
    paid: int


class Path(NamedTuple):
    """The open nodes, by depth. A child is numbered by the unit that it keeps, and the last child keeps no more.

    The children ``first:end`` are still to be visited. ``at`` is the unit in hand, and ``cost`` and ``paid`` count
    the units before it. ``undo`` is the length of the undo log when the node was entered.
    """

    at: Ints
    first: Ints
    end: Ints
    dimension: Ints
    cost: Ints
    paid: Ints
    undo: Ints


class Workspace(NamedTuple):
    y: Numbers
    live: Ints  # The directions, of which a node has the first ``dimension`` left.
    paid: Ints  # The units paid for, in order.
    changed: list[int]  # The undo log: directions that were overwritten. Their old values are saved alongside.


class Leaf(NamedTuple):
    """The last level: each unit's class of parallel units, and a hash table of the weight that keeping each saves."""

    keys: Ints
    scratch: Ints
    class_key: Ints
    class_weight: Ints


@step
def _new_leaf(units: int, rows: int) -> Leaf:
    slots = 4
    while slots < 2 * units:
        slots *= 2
    return Leaf(
        keys=np.zeros(units, np.int64),
        scratch=np.zeros(rows, np.int64),
        class_key=np.zeros(slots, np.int64),
        class_weight=np.zeros(slots, np.int64),
    )


@step
def _new_path(rank: int) -> Path:
    levels = rank + 1
    return Path(
        at=np.zeros(levels, np.int64),
        first=np.zeros(levels, np.int64),
        end=np.zeros(levels, np.int64),
        dimension=np.zeros(levels, np.int64),
        cost=np.zeros(levels, np.int64),
        paid=np.zeros(levels, np.int64),
        undo=np.zeros(levels, np.int64),
    )


@step
def _enter(path: Path, depth: int, node: Node, children: tuple[int, int], undo: int) -> None:
    path.at[depth] = node.kept + 1
    path.first[depth], path.end[depth] = children
    path.dimension[depth] = node.dimension
    path.cost[depth] = node.cost
    path.paid[depth] = node.paid
    path.undo[depth] = undo


@step
def _leave_child(path: Path, depth: int, replay: int) -> int:
    """The child in hand at ``depth`` is done. Returns how many levels still follow the piece's path."""
    if depth < 0:
        return replay
    path.first[depth] = path.at[depth] + 1
    return min(replay, depth + 1)


@step
def _next_child(
    space: Workspace, saved: Numbers, path: Path, lineup: Lineup, tol: float, depth: int, replay: int, ceiling: int
) -> tuple[int, int, int]:
    """Move on to the next child of any open node, paying for every unit that is passed over.

    Returns that node's depth, or −1 if there is none; the new ``replay``; and the work done.
    """
    units, start, work = len(lineup.weight), lineup.start, 0
    while depth >= 0:
        _undo(space, saved, path.undo[depth])
        unit, dimension = path.at[depth], path.dimension[depth]
        work += 10 + dimension
        if max(unit, path.first[depth]) >= path.end[depth]:
            depth -= 1
            replay = _leave_child(path, depth, replay)
        elif unit < units and _is_blind(space, dimension, start[unit], start[unit + 1], tol):
            path.at[depth] += 1
        elif unit < path.first[depth]:
            space.paid[path.paid[depth]] = unit
            path.paid[depth] += 1
            path.cost[depth] += lineup.weight[unit]
            affordable = path.cost[depth] <= min(lineup.allowance[unit], ceiling)
            path.at[depth] = unit + 1 if affordable else units + 1
        else:
            break
    return depth, replay, work


@step
def _is_blind(space: Workspace, dimension: int, first: int, last: int, tol: float) -> bool:
    """Whether the rows ``first:last`` see none of the directions left."""
    for row in range(first, last):
        for i in range(dimension):
            if abs(space.y[space.live[i], row]) > tol:
                return False
    return True


@step
def _blinds_a_paid_unit(space: Workspace, start: Ints, dimension: int, paid: int, tol: float) -> bool:
    for k in range(paid):
        unit = space.paid[k]
        if _is_blind(space, dimension, start[unit], start[unit + 1], tol):
            return True
    return False


@step
def _keep(space: Workspace, saved: Numbers, arithmetic: Arithmetic, dimension: int, first: int, last: int) -> int:
    """Remove the directions that the rows ``first:last`` see, saving each that changes. Returns the dimension left."""
    y, live = space.y, space.live
    for row in range(first, last):
        place = pivot_for(y, live, dimension, row, arithmetic.tol)
        if place < 0:
            continue
        dimension -= 1
        live[place], live[dimension] = live[dimension], live[place]
        pivot = live[dimension]
        scale = reciprocal(y, pivot, row, arithmetic.prime)
        for k in range(dimension):
            if y[live[k], row] != 0:
                _copy_row(saved, len(space.changed), y, live[k])
                space.changed.append(live[k])
                clear(y, live[k], pivot, row, scale, arithmetic.prime)
    return dimension


@step
def _undo(space: Workspace, saved: Numbers, length: int) -> None:
    while len(space.changed) > length:
        direction = space.changed.pop()
        _copy_row(space.y, direction, saved, len(space.changed))


@step
def _copy_row(target: Numbers, to: int, source: Numbers, row: int) -> None:
    into, values = target[to], source[row]
    for i in range(len(values)):
        into[i] = values[i]


@step
def _with_room(saved: Numbers, used: int, needed: int) -> Numbers:
    larger = np.empty((2 * needed, saved.shape[1]), saved.dtype)
    for i in range(used):
        _copy_row(larger, i, saved, i)
    return larger


@step
def _key_by_sight(space: Workspace, start: Ints, dimension: int, tol: float, keys: Ints) -> None:
    """Where no more is to be kept, all that matters of a unit is whether it sees anything."""
    for unit in range(len(keys)):
        keys[unit] = BLIND if _is_blind(space, dimension, start[unit], start[unit + 1], tol) else SEES_ALL


@step
def _report_leaf(leaf: Leaf, weight: Ints, paid: Ints, ceiling: int, collect: bool, found: list[int]) -> int:
    """Report the cuts that keep one more class, or if there is none, all that still sees. Returns the new ceiling."""
    total, any_class = _weigh_classes(leaf, weight, paid), False
    for slot in range(len(leaf.class_key)):
        if leaf.class_key[slot] != BLIND and leaf.class_weight[slot] > 0:
            any_class = True
            cost = total - leaf.class_weight[slot]
            if cost <= ceiling:
                _report_all_but(found, leaf.keys, leaf.class_key[slot])
                ceiling = ceiling if collect else cost - 1
    if not any_class and total <= ceiling:
        _report_all_but(found, leaf.keys, BLIND)
        ceiling = ceiling if collect else total - 1
    return ceiling


@step
def _weigh_classes(leaf: Leaf, weight: Ints, paid: Ints) -> int:
    """Fill the hash table. Returns the weight of all the units that see anything."""
    keys, class_key, class_weight = leaf.keys, leaf.class_key, leaf.class_weight
    for slot in range(len(class_key)):
        class_key[slot] = BLIND
        class_weight[slot] = 0
    total = 0
    for unit in range(len(keys)):
        if keys[unit] != BLIND:
            total += weight[unit]
        if keys[unit] >= 0:
            slot = _slot(class_key, keys[unit])
            class_key[slot] = keys[unit]
            class_weight[slot] += weight[unit]
    for unit in paid:  # The class of a unit that was paid for belongs to another path.
        if keys[unit] >= 0:
            class_weight[_slot(class_key, keys[unit])] = 0
    return total


@step
def _slot(table: Ints, key: int) -> int:
    """Where the key is or would go, by linear probing. The table's size is a power of two."""
    slot = key & (len(table) - 1)
    while table[slot] != BLIND and table[slot] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@step
def _report_all_but(found: list[int], keys: Ints, key: int) -> None:
    head = len(found)
    found.append(0)
    for unit in range(len(keys)):
        if keys[unit] != BLIND and keys[unit] != key:
            found.append(unit)
    found[head] = len(found) - head - 1


@kernel
def walk_flats(y: Numbers, lineup: Lineup, arithmetic: Arithmetic, spec: TaskSpec, piece: Piece) -> Stopped:
    """Find the cuts that cost at most ``spec.ceiling``. Overwrites ``y``, which must have full rank."""
    (rank, height), units = y.shape, len(lineup.weight)
    space = Workspace(y=y, live=np.arange(rank), paid=np.arange(units), changed=empty_list())
    path, leaf, found = _new_path(rank), _new_leaf(units, height), empty_list()
    saved = np.empty((rank, height), y.dtype)
    leaf_dimension = 2 * arithmetic.degree if arithmetic.prime else 1  # Residues hash their last level.
    node = Node(kept=lineup.forced - 1, dimension=rank, cost=lineup.weight[0] * lineup.forced, paid=lineup.forced)
    depth, replay = -1, len(piece.path)
    ceiling, work = spec.ceiling, 0
    while True:
        if node.dimension > leaf_dimension and node.kept < units:
            depth += 1
            _enter(path, depth, node, span(piece, depth, replay, units + 1), len(space.changed))
        else:
            if arithmetic.degree < node.dimension <= leaf_dimension:
                parallel_keys(y, space.live[: node.dimension], lineup.start, arithmetic.prime, leaf.keys, leaf.scratch)
            elif node.dimension:
                _key_by_sight(space, lineup.start, node.dimension, arithmetic.tol, leaf.keys)
            if node.dimension:
                ceiling = _report_leaf(leaf, lineup.weight, space.paid[: node.paid], ceiling, spec.collect, found)
                work += height * (20 + 2 * arithmetic.degree**2)
            replay = _leave_child(path, depth, replay)
        depth, replay, effort = _next_child(space, saved, path, lineup, arithmetic.tol, depth, replay, ceiling)
        work += effort
        if depth < 0:
            return stopped(found, path.at, path.end, depth, work)
        unit, dimension = path.at[depth], path.dimension[depth]
        moved = depth >= len(piece.path) or replay < len(piece.path) or unit > piece.path[depth]
        if moved and (work > spec.work or len(found) > FULL):
            return stopped(found, path.at, path.end, depth, work)
        if unit < units:
            first, last = lineup.start[unit], lineup.start[unit + 1]
            needed = len(space.changed) + dimension * min(dimension, last - first)
            if needed > len(saved):
                saved = _with_room(saved, len(space.changed), needed)
            dimension = _keep(space, saved, arithmetic, dimension, first, last)
            work += 200 + 10 * path.paid[depth] + height * (len(space.changed) - path.undo[depth])
            if _blinds_a_paid_unit(space, lineup.start, dimension, path.paid[depth], arithmetic.tol):
                dimension = 0  # A dead end: this flat belongs to another path.
        node = Node(kept=unit, dimension=dimension, cost=path.cost[depth], paid=path.paid[depth])
