"""The branch engine for sparse blocks of high rank: grow a small circuit of the dual matroid from a seed row."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...field.arithmetic import copy, dot, inverse, minus, scale, subtract
from ...field.elimination import empty_list
from ...runtime.arrays import Ints, IntTable, Sparse
from ...runtime.jit import kernel, step
from ..blocks import Linear, as_units
from ..bounds import Bounds
from ..engine import SLICE, Ladder, Outcome, Task, TaskSpec
from ..walk import BANNED, CHOSEN, OPEN, Piece, Stopped, Walk, close_level, new_walk, open_level, stopped, whole
from .checks import checks_of

_DEAD, _NONE = -2, -1
_MANY = 4_000  # Rows from which hashing finds the pairs faster than checks do.


class Dual(NamedTuple):
    """``weight`` is by row: that of its ``owner``. With ``anchored``, a cut must blind its seed."""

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


@step
def _tightest(dual: Dual, state: Ints, chosen: Ints, held: Ints, mark: Ints, stamp: int) -> tuple[int, int, int]:
    """Among the checks with one chosen row: that with the fewest open rows, a bound on the cost of meeting them
    all, from those that share no unit, and the work done."""
    (ptr, idx, _, _), owner, weight = dual.checks, dual.owner, dual.weight
    best, fewest, bound, work = _NONE, len(state), 0, 0
    for seed in chosen:
        for k in range(dual.of_row.ptr[seed], dual.of_row.ptr[seed + 1]):
            check, inside, count, cheapest = dual.of_row.idx[k], 0, 0, 2**60
            for i in range(ptr[check], ptr[check + 1]):
                row = idx[i]
                inside += state[row] == CHOSEN
                if state[row] == OPEN:
                    count += 1
                    cheapest = min(cheapest, 0 if held[owner[row]] or mark[owner[row]] == stamp else weight[row])
            work += 5 + 2 * (ptr[check + 1] - ptr[check])
            if inside > 1:
                continue
            if count == 0:
                return _DEAD, 0, work
            if count < fewest:
                best, fewest = check, count
            bound += cheapest
            for i in range(ptr[check], ptr[check + 1] if cheapest else 0):
                if state[idx[i]] == OPEN:
                    mark[owner[idx[i]]] = stamp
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
    basis, pivots, normal = np.zeros((size, width), np.int64), np.zeros(size, np.int64), np.ones(width, np.int64)
    for k in range(size):
        copy(basis[k], dual.sketch[chosen[size - 1 - k], :width])
        if not _insert(basis, pivots, k, dual.prime):
            return True, k == size - 1 or not dual.anchored, normal
    for k in range(size - 1, -1, -1):
        normal[pivots[k]] = 0
        normal[pivots[k]] = minus(0, dot(basis[k], normal, dual.prime), dual.prime)
    return False, False, normal


@step
def _add_open(checks: Sparse, check: int, state: Ints, items: list[int]) -> None:
    for i in range(checks.ptr[check], checks.ptr[check + 1]):
        if state[checks.idx[i]] == OPEN:
            state[checks.idx[i]] = BANNED  # Only until the list is complete, to keep it free of repeats.
            items.append(checks.idx[i])


@step
def _combine(dual: Dual, state: Ints, chosen: Ints, items: list[int]) -> None:
    """List the open rows of a few checks that together isolate one chosen row, or else every open row."""
    (ptr, idx, val, _), size, p, queue = dual.checks, len(chosen), dual.prime, empty_list()
    for seed in chosen:
        for k in range(dual.of_row.ptr[seed], dual.of_row.ptr[seed + 1]):
            heapq.heappush(queue, dual.of_row.idx[k])
    basis, notes = np.zeros((size, size), np.int64), np.zeros((4, size), np.int64)
    pivots, source, uses, blank = notes[0], notes[1], notes[2], notes[3]
    rank, check = 0, -1
    while len(queue) and rank < min(size, 62):
        previous, check = check, heapq.heappop(queue)
        if check == previous:
            continue
        copy(basis[rank], blank)
        for i in range(ptr[check], ptr[check + 1]):
            for k in range(size if state[idx[i]] == CHOSEN else 0):
                basis[rank, k] = val[i] if chosen[k] == idx[i] else basis[rank, k]
        source[rank], uses[rank] = check, 1 << rank
        for k in range(rank):
            uses[rank] |= uses[k] if basis[rank, pivots[k]] else 0
        if not _insert(basis, pivots, rank, p):
            continue
        for k in range(rank, -1, -1):
            if k < rank and basis[k, pivots[rank]]:
                subtract(basis[k], basis[rank], basis[k, pivots[rank]], p)
                uses[k] |= uses[rank]
            entries = 0
            for value in basis[k]:
                entries += value != 0
            if entries == 1:
                for j in range(rank + 1):
                    if uses[k] >> j & 1:
                        _add_open(dual.checks, source[j], state, items)
                return
        rank += 1
    for row in range(len(state) - 2):
        if state[row] == OPEN:
            items.append(row)


@step
def _report(rows: Ints, found: list[int]) -> None:
    found.append(len(rows))
    for row in rows:
        found.append(row)


@step
def _complete(dual: Dual, walk: Walk, size: int, items: list[int], base: int, found: list[int]) -> None:
    """With room for one more row only, test all the candidates against one vector."""
    dependent, _, normal = _dependence(dual, walk.chosen[:size])
    while len(items) > base:
        walk.chosen[size] = row = items.pop()
        if (
            not dependent
            and dot(normal, dual.sketch[row], dual.prime) == 0
            and _dependence(dual, walk.chosen[: size + 1])[1]
        ):
            _report(walk.chosen[: size + 1], found)


@kernel
def _grow(dual: Dual, spec: TaskSpec, piece: Piece) -> Stopped:
    walk, items, found = new_walk(len(dual.owner)), empty_list(), empty_list()
    state, chosen, owner = walk.state, walk.chosen, dual.owner
    held, mark = np.zeros(len(owner), np.int64), np.zeros(len(owner), np.int64)
    for seed in dual.seeds:
        items.append(seed)
    depth, replay, limit, cost, work, stamp, moved = 0, len(piece.path), spec.limit, 0, 0, 0, False
    open_level(walk, items, 0, 0, piece, replay)
    while True:
        if walk.at[depth] >= walk.end[depth]:
            close_level(walk, items, walk.base[depth])
            depth -= 1
            if depth < piece.floor:
                return stopped(found, walk.at, walk.end, -1, work)
        elif moved and (work > spec.work or len(found) > 500_000):
            return stopped(found, walk.at, walk.end, depth, work)
        else:
            chosen[depth] = row = items[walk.base[depth] + walk.at[depth]]
            state[row], size, base, stamp = CHOSEN, depth + 1, len(items), stamp + 1
            cost += 0 if held[owner[row]] else dual.weight[row]
            held[owner[row]] += 1
            check, bound, effort = (
                _tightest(dual, state, chosen[:size], held, mark, stamp) if cost <= limit else (_DEAD, 0, 0)
            )
            work += 40 + effort
            if check >= 0 and cost + bound <= limit:
                _add_open(dual.checks, check, state, items)
            elif check == _NONE:
                dependent, wanted, _ = _dependence(dual, chosen[:size])
                work += 600 * size + 2 * size**3
                if wanted:
                    _report(chosen[:size], found)
                    limit = limit if spec.collect else cost - 1
                elif not dependent and (dual.grouped or cost + dual.least <= limit):
                    _combine(dual, state, chosen[:size], items)
            for i in range(base, len(items)):
                state[items[i]] = OPEN
            work += 10 * (len(items) - base)
            if len(items) > base + 16 and not dual.grouped and cost + 2 * dual.least > limit:
                _complete(dual, walk, size, items, base, found)
            if len(items) > base:
                depth += 1
                open_level(walk, items, base, depth, piece, replay)
                continue
        row = chosen[depth]
        held[owner[row]] -= 1
        cost -= 0 if held[owner[row]] else dual.weight[row]
        state[row], replay, moved = BANNED, min(replay, depth + 1), True
        walk.at[depth] += 1


def _search(dual: Dual, owner: Ints, piece: Piece, spec: TaskSpec) -> Outcome:
    stop = _grow(dual, spec, piece)
    return Outcome([as_units(owner[rows]) for rows in stop.sets()], stop.rest(piece, spec.split), stop.work)


def _pairs(sketch: IntTable, owner: Ints, p: int, weight: Ints, spec: TaskSpec) -> Outcome:
    """The cuts of one or two rows, all at once: zero rows of the sketch, and parallel ones."""
    classes: dict[int, list[int]] = defaultdict(list)
    for row, (a, b) in enumerate(sketch[:, :2].tolist()):
        classes[a * pow(b, -1, p) % p if b else p if a else -1].append(row)
    if spec.collect and sum(len(rows) ** 2 for rows in classes.values()) > 1_000_000:
        return Outcome([], [whole()], 0)  # Too many to list in one go.
    sets: list[Sequence[int]] = [[row] for row in classes.pop(-1, [])]
    for rows in classes.values():
        sets += combinations(rows if spec.collect else sorted(rows, key=weight.__getitem__)[:2], 2)
    return Outcome([tuple(sorted(owner[list(rows)].tolist())) for rows in sets], [], 3_000 * (len(owner) + len(sets)))


class Circuits(Ladder[Piece | None]):
    """A chosen row that is alone in a check needs a partner there, so branch on the rows of that check."""

    def __init__(self, block: Linear, bounds: Bounds) -> None:
        super().__init__(bounds)
        self.block, self.weight = block, bounds.weights[block.owner]
        if "units" not in block.memo:
            block.memo["units"] = np.unique(block.owner, return_inverse=True, return_counts=True)[1:]
        self.owner, self.sizes = block.memo["units"]
        self.seeds = np.flatnonzero(block.owner == bounds.must) if bounds.must >= 0 else np.arange(len(block.owner))
        self.bound = self.least = int(self.weight.min())

    def pieces(self) -> list[Piece | None]:
        """None stands for a round that hashing can settle."""
        self.dual: Dual | None = None
        plain = len(self.sizes) == len(self.owner) > _MANY and self.bounds.must < 0
        return [None if plain and self.limit < 3 * self.least else whole()]

    def task(self, piece: Piece | None, spec: TaskSpec) -> Task:
        block, most, anchored = self.block, self.limit // self.least, self.bounds.must >= 0
        if piece is None:
            return partial(_pairs, block.sketch(2), block.owner, block.prime, self.weight, spec)
        if self.dual is None:
            checks = checks_of(block, thorough=self.spent > SLICE + SLICE // 4 or (anchored and most > 4))
            sketch, grouped = block.sketch(int(np.sort(self.sizes)[-most:].sum())), len(self.sizes) < len(self.owner)
            self.dual = Dual(
                *checks, sketch, self.owner, self.weight, self.seeds, block.prime, self.least, grouped, anchored
            )
        return partial(_search, self.dual, block.owner, piece, spec)
