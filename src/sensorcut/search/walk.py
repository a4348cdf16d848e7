"""Depth-first walks that can stop, resume and be split, shared by the search kernels."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..field.lists import empty_list, to_array
from ..runtime.arrays import Ints, Sparse, ints
from ..runtime.jit import step

UNBOUNDED = 2**60
"""Above any cost. Weights are positive integers whose total is below 2⁵³."""
OPEN, CHOSEN, BANNED = 0, 1, 2
FULL = 500_000
"""The length of ``found`` at which a kernel stops, to hand over what it has."""


class TaskSpec(NamedTuple):
    """A task must find every cut up to ``limit``, and may report any up to ``ceiling``."""

    limit: int
    ceiling: int
    collect: bool
    work: int
    split: bool


class Piece(NamedTuple):
    """A part of a search tree. It starts at child ``path[d]`` of each level ``d``, never changes the choices above
    level ``floor``, and ends before child ``stop`` of that level."""

    path: Ints
    floor: int
    stop: int


def whole() -> Piece:
    return Piece(ints([0]), 0, UNBOUNDED)


class Stopped(NamedTuple):
    """What a kernel returns. ``found`` holds each set's size and then its members; an empty ``path`` means done."""

    found: Ints
    path: Ints
    ends: Ints
    work: int

    def sets(self) -> list[Ints]:
        sets, at = [], 0
        while at < len(self.found):
            sets.append(self.found[at + 1 : at + 1 + self.found[at]])
            at += 1 + len(sets[-1])
        return sets

    def rest(self, piece: Piece, split: bool) -> list[Piece]:
        """What is left of ``piece``: with ``split``, the branch in hand and two halves of the nearest to the root."""
        if not len(self.path):
            return []
        for level in range(piece.floor, len(self.path) if split else 0):
            inside = level + 1 < len(self.path)
            first, end = int(self.path[level]) + inside, int(self.ends[level])
            if first < end:
                edges = sorted({first, (first + end) // 2, end})
                halves = [Piece(np.append(self.path[:level], a), level, b) for a, b in pairwise(edges)]
                return [Piece(self.path, level + 1, UNBOUNDED), *halves] if inside else halves
        return [piece._replace(path=self.path)]


@step
def span(piece: Piece, depth: int, replay: int, count: int) -> tuple[int, int]:
    """The range of a node's ``count`` children to visit. Levels above ``replay`` still follow the piece's path."""
    first = piece.path[depth] if depth < replay else 0
    end = first + 1 if depth < piece.floor else piece.stop if depth == piece.floor else count
    return min(first, count), min(end, count)


class Walk(NamedTuple):
    """A set grown one item at a time. Level ``d`` tries ``items[base[d] + at[d]]`` as ``chosen[d]``, and then bans it
    from its siblings. The children of every open level are stacked in ``items``."""

    state: Ints
    chosen: Ints
    base: Ints
    at: Ints
    end: Ints
    items: list[int]
    found: list[int]


@step
def new_walk(roots: Ints, size: int, piece: Piece) -> Walk:
    """A walk over ``size`` items, at the start of the piece, whose sets begin with one of the ``roots``."""
    walk = Walk(
        state=np.zeros(size, np.int64),
        chosen=np.zeros(size + 1, np.int64),
        base=np.zeros(size + 1, np.int64),
        at=np.zeros(size + 1, np.int64),
        end=np.zeros(size + 1, np.int64),
        items=empty_list(),
        found=empty_list(),
    )
    for root in roots:
        walk.items.append(root)
    open_level(walk, 0, 0, piece, len(piece.path))
    return walk


@step
def open_level(walk: Walk, base: int, depth: int, piece: Piece, replay: int) -> None:
    """Make ``items[base:]`` the children at ``depth``."""
    walk.base[depth] = base
    walk.at[depth], walk.end[depth] = span(piece, depth, replay, len(walk.items) - base)
    for i in range(base, base + walk.at[depth]):
        walk.state[walk.items[i]] = BANNED


@step
def close_level(walk: Walk, depth: int) -> None:
    while len(walk.items) > walk.base[depth]:
        walk.state[walk.items.pop()] = OPEN


@step
def choose(walk: Walk, depth: int) -> int:
    """Add the current child at ``depth`` to the set, and return it."""
    item = walk.items[walk.base[depth] + walk.at[depth]]
    walk.chosen[depth] = item
    walk.state[item] = CHOSEN
    return item


@step
def ban(walk: Walk, depth: int) -> None:
    """Take that child out again, and move on to its next sibling."""
    walk.state[walk.chosen[depth]] = BANNED
    walk.at[depth] += 1


@step
def list_open(walk: Walk, sets: Sparse, which: int) -> None:
    """Stack the open items of one of the ``sets`` as children. Until ``reopen``, they cannot be listed again."""
    for i in range(sets.ptr[which], sets.ptr[which + 1]):
        item = sets.idx[i]
        if walk.state[item] == OPEN:
            walk.state[item] = BANNED
            walk.items.append(item)


@step
def reopen(walk: Walk, base: int) -> None:
    for i in range(base, len(walk.items)):
        walk.state[walk.items[i]] = OPEN


@step
def report(found: list[int], members: Ints) -> None:
    found.append(len(members))
    for member in members:
        found.append(member)


@step
def stopped(found: list[int], at: Ints, end: Ints, depth: int, work: int) -> Stopped:
    """What to return at ``depth``, which is −1 if the piece is done."""
    return Stopped(to_array(found), at[: depth + 1], end[: depth + 1], work)
