"""Depth-first walks that can stop, resume and be split, shared by the search kernels."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..field.elimination import to_array
from ..runtime.arrays import Ints, ints
from ..runtime.jit import step
from .bounds import UNBOUNDED

OPEN, CHOSEN, BANNED = 0, 1, 2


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
                return [Piece(self.path, level + 1, UNBOUNDED)] * inside + halves
        return [piece._replace(path=self.path)]


@step
def span(piece: Piece, depth: int, replay: int, count: int) -> tuple[int, int]:
    """The range of a node's ``count`` children to visit. Levels above ``replay`` still follow the piece's path."""
    first = piece.path[depth] if depth < replay else 0
    end = first + 1 if depth < piece.floor else piece.stop if depth == piece.floor else count
    return min(first, count), min(end, count)


class Walk(NamedTuple):
    """A set grown one item at a time. Level ``d`` tries ``items[base[d] + at[d]]`` and then bans it from its
    siblings."""

    state: Ints
    chosen: Ints
    base: Ints
    at: Ints
    end: Ints


@step
def new_walk(size: int) -> Walk:
    levels = np.zeros((5, size + 2), np.int64)
    return Walk(levels[0], levels[1], levels[2], levels[3], levels[4])


@step
def open_level(walk: Walk, items: list[int], base: int, depth: int, piece: Piece, replay: int) -> None:
    """Make ``items[base:]`` the children at ``depth``."""
    walk.base[depth] = base
    walk.at[depth], walk.end[depth] = span(piece, depth, replay, len(items) - base)
    for i in range(base, base + walk.at[depth]):
        walk.state[items[i]] = BANNED


@step
def close_level(walk: Walk, items: list[int], base: int) -> None:
    while len(items) > base:
        walk.state[items.pop()] = OPEN


@step
def stopped(found: list[int], at: Ints, end: Ints, depth: int, work: int) -> Stopped:
    return Stopped(to_array(found), at[: depth + 1], end[: depth + 1], work)
