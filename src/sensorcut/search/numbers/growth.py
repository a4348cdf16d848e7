"""The kernel of the branch engine for sparse blocks: grow a set of rows until it holds a circuit of the dual matroid.

A *check* is a linear dependency among the rows, and a cut never holds exactly one row of a check. So while a chosen
row is alone in some check, another row of that check must join it.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ...field.arithmetic import copy, dot, inverse, minus, scale, subtract
from ...field.lists import empty_list
from ...runtime.arrays import Ints, IntTable, Sparse
from ...runtime.jit import kernel, step
from ..walk import (
    CHOSEN,
    FULL,
    OPEN,
    UNBOUNDED,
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

_DEAD_END, _ALL_MET = -2, -1  # In place of a check: one cannot be met any more, or none has a lone chosen row.
_MOST_COMBINED = 62  # Which checks went into a combination is kept in the bits of one integer.
_WORTH_A_NORMAL = 16  # Candidates for a last row, from which one shared test beats visiting each.


class Dual(NamedTuple):
    """A block as its ``checks``, the shortest few ``of_row``, and a ``sketch`` of all of them.

    ``weight`` is by row: that of its ``owner``, and at ``least`` that. With ``anchored``, a cut must blind its seed.
    """

    checks: Sparse
    of_row: Sparse
    sketch: IntTable
    owner: Ints
    weight: Ints
    seeds: Ints
    prime: int
    least: int
    grouped: bool
    anchored: bool


class Workspace(NamedTuple):
    """By unit: how many of its rows are chosen, and the last node whose bound counted it."""

    held: Ints
    counted_at: Ints


@step
def _hold(dual: Dual, space: Workspace, row: int) -> int:
    """Count the row as chosen. Returns what that adds to the cost: a unit is paid for once."""
    space.held[dual.owner[row]] += 1
    return dual.weight[row] if space.held[dual.owner[row]] == 1 else 0


@step
def _release(dual: Dual, space: Workspace, row: int) -> int:
    space.held[dual.owner[row]] -= 1
    return dual.weight[row] if space.held[dual.owner[row]] == 0 else 0


@step
def _branch(dual: Dual, walk: Walk, space: Workspace, size: int, spare: int, node: int) -> tuple[bool, int]:
    """Report the ``size`` chosen rows if they are a cut, or else stack rows of which any cut that costs at most
    ``spare`` more must hold one. Returns whether they are a cut, and the work done."""
    base, chosen, is_cut = len(walk.items), walk.chosen[:size], False
    check, bound, work = _tightest_check(dual, walk.state, chosen, space, node)
    if check >= 0 and bound <= spare:
        list_open(walk, dual.checks, check)
    elif check == _ALL_MET:
        dependent, is_cut, _ = _dependence(dual, chosen)
        work += 600 * size + 2 * size**3
        if is_cut:
            report(walk.found, chosen)
        elif not dependent and (dual.grouped or dual.least <= spare):
            _list_by_combining(dual, walk, chosen)
    reopen(walk, base)
    children = len(walk.items) - base
    if children > _WORTH_A_NORMAL and not dual.grouped and 2 * dual.least > spare:
        _try_last_rows(dual, walk, size, base)
    return is_cut, work + 10 * children


@step
def _tightest_check(dual: Dual, state: Ints, chosen: Ints, space: Workspace, node: int) -> tuple[int, int, int]:
    """Among the checks with one chosen row: that with the fewest open rows; a bound on the cost of meeting them all,
    from those that share no unit; and the work done."""
    (ptr, idx, _, _), owner, weight = dual.checks, dual.owner, dual.weight
    held, counted_at = space
    best, fewest = _ALL_MET, len(state) + 1
    bound = work = 0
    for member in chosen:
        for k in range(dual.of_row.ptr[member], dual.of_row.ptr[member + 1]):
            check, cheapest = dual.of_row.idx[k], UNBOUNDED
            inside = options = 0
            for i in range(ptr[check], ptr[check + 1]):
                row = idx[i]
                inside += state[row] == CHOSEN
                if state[row] == OPEN:
                    options += 1
                    cheapest = min(cheapest, 0 if held[owner[row]] or counted_at[owner[row]] == node else weight[row])
            work += 5 + 2 * (ptr[check + 1] - ptr[check])
            if inside > 1:
                continue
            if options == 0:
                return _DEAD_END, 0, work
            if options < fewest:
                best, fewest = check, options
            if cheapest:
                bound += cheapest
                for i in range(ptr[check], ptr[check + 1]):
                    if state[idx[i]] == OPEN:
                        counted_at[owner[idx[i]]] = node
    return best, bound, work


@step
def _insert(basis: IntTable, pivots: Ints, rank: int, p: int) -> bool:
    """Reduce ``basis[rank]`` by the rows above it, and give it a pivot if anything is left."""
    new = basis[rank]
    for k in range(rank):
        if new[pivots[k]]:
            subtract(new, basis[k], new[pivots[k]], p)
    for column in range(len(new)):
        if new[column]:
            scale(new, inverse(new[column], p), p)
            pivots[rank] = column
            return True
    return False


@step
def _dependence(dual: Dual, chosen: Ints) -> tuple[bool, bool, Ints]:
    """Whether the chosen rows hold a cut; whether it is one that is wanted; and if they hold none, a vector to
    which the sketch of any row that completes one is orthogonal."""
    size, width = len(chosen), min(len(chosen) + 2, dual.sketch.shape[1])
    basis, pivots = np.zeros((size, width), np.int64), np.zeros(size, np.int64)
    normal = np.ones(width, np.int64)
    for k in range(size):
        copy(basis[k], dual.sketch[chosen[size - 1 - k], :width])
        if not _insert(basis, pivots, k, dual.prime):
            return True, k == size - 1 or not dual.anchored, normal
    for k in range(size - 1, -1, -1):
        normal[pivots[k]] = 0
        normal[pivots[k]] = minus(0, dot(basis[k], normal, dual.prime), dual.prime)
    return False, False, normal


@step
def _try_last_rows(dual: Dual, walk: Walk, size: int, base: int) -> None:
    """With room for one more row only, test all the stacked children against one vector, and unstack them."""
    dependent, _, normal = _dependence(dual, walk.chosen[:size])
    extended = walk.chosen[: size + 1]
    while len(walk.items) > base:
        extended[size] = row = walk.items.pop()
        if not dependent and dot(normal, dual.sketch[row], dual.prime) == 0 and _dependence(dual, extended)[1]:
            report(walk.found, extended)


class Combinations(NamedTuple):
    """Checks cut down to the chosen rows, in reduced echelon form. Row ``k`` of ``basis`` began as the check
    ``source[k]``, and bit ``j`` of ``uses[k]`` says that ``source[j]`` has gone into it."""

    basis: IntTable
    pivots: Ints
    source: Ints
    uses: Ints


@step
def _list_by_combining(dual: Dual, walk: Walk, chosen: Ints) -> None:
    """No one check has a lone chosen row. Combine the shortest until their sum has, and stack the open rows of the
    checks in that sum. Failing that, stack every open row."""
    size, queue = len(chosen), _checks_of(dual, chosen)
    sums = Combinations(
        basis=np.zeros((size, size), np.int64),
        pivots=np.zeros(size, np.int64),
        source=np.zeros(size, np.int64),
        uses=np.zeros(size, np.int64),
    )
    rank, check = 0, -1
    while len(queue) and rank < min(size, _MOST_COMBINED):
        previous, check = check, heapq.heappop(queue)
        if check == previous or not _add_check(dual, walk.state, chosen, sums, rank, check):
            continue
        uses = _isolating_sum(sums, rank, dual.prime)
        if uses:
            for j in range(rank + 1):
                if uses >> j & 1:
                    list_open(walk, dual.checks, sums.source[j])
            return
        rank += 1
    for row in range(len(walk.state)):
        if walk.state[row] == OPEN:
            walk.items.append(row)


@step
def _checks_of(dual: Dual, chosen: Ints) -> list[int]:
    """A heap of the checks that hold a chosen row. They are numbered shortest first."""
    queue = empty_list()
    for member in chosen:
        for k in range(dual.of_row.ptr[member], dual.of_row.ptr[member + 1]):
            heapq.heappush(queue, dual.of_row.idx[k])
    return queue


@step
def _add_check(dual: Dual, state: Ints, chosen: Ints, sums: Combinations, rank: int, check: int) -> bool:
    """Make the check row ``rank`` of the basis. Returns whether it is independent of the rows before."""
    (ptr, idx, val, _), new = dual.checks, sums.basis[rank]
    for k in range(len(chosen)):
        new[k] = 0
    for i in range(ptr[check], ptr[check + 1]):
        if state[idx[i]] == CHOSEN:
            for k in range(len(chosen)):
                if chosen[k] == idx[i]:
                    new[k] = val[i]
    sums.source[rank] = check
    sums.uses[rank] = 1 << rank
    for k in range(rank):
        if new[sums.pivots[k]]:
            sums.uses[rank] |= sums.uses[k]
    return _insert(sums.basis, sums.pivots, rank, dual.prime)


@step
def _isolating_sum(sums: Combinations, last: int, p: int) -> int:
    """Clear the pivot of row ``last`` from the rows above. Returns the checks that some row with a single entry
    uses, or 0 if there is no such row."""
    basis, pivot = sums.basis, sums.pivots[last]
    for k in range(last, -1, -1):
        if k < last and basis[k, pivot]:
            subtract(basis[k], basis[last], basis[k, pivot], p)
            sums.uses[k] |= sums.uses[last]
        entries = 0
        for value in basis[k]:
            entries += value != 0
        if entries == 1:
            return sums.uses[k]
    return 0


@kernel
def grow_circuits(dual: Dual, spec: TaskSpec, piece: Piece) -> Stopped:
    """Find the sets of rows that are cuts and cost at most ``spec.limit``."""
    rows = len(dual.owner)
    walk = new_walk(dual.seeds, rows, piece)
    space = Workspace(held=np.zeros(rows, np.int64), counted_at=np.zeros(rows, np.int64))
    depth = cost = work = node = 0
    replay, limit, moved = len(piece.path), spec.limit, False
    while True:
        if walk.at[depth] >= walk.end[depth]:
            close_level(walk, depth)
            depth -= 1
            if depth < piece.floor:
                return stopped(walk.found, walk.at, walk.end, -1, work)
        elif moved and (work > spec.work or len(walk.found) > FULL):
            return stopped(walk.found, walk.at, walk.end, depth, work)
        else:
            node += 1
            work += 40
            cost += _hold(dual, space, choose(walk, depth))
            base = len(walk.items)
            if cost <= limit:
                is_cut, effort = _branch(dual, walk, space, depth + 1, limit - cost, node)
                work += effort
                if is_cut and not spec.collect:
                    limit = cost - 1
            if len(walk.items) > base:
                depth += 1
                open_level(walk, base, depth, piece, replay)
                continue
        cost -= _release(dual, space, walk.chosen[depth])
        ban(walk, depth)
        replay, moved = min(replay, depth + 1), True
