"""The branch engines for zero patterns."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Ints
from ..blocks import Matching, Units, as_units
from ..bounds import Bounds
from ..engine import Ladder, Outcome, Task
from ..walk import UNBOUNDED, Piece, TaskSpec, whole
from .surplus import Pattern, grow_states


class Choice(NamedTuple):
    """``units`` are chosen, at this ``cost``, and ``needed`` more rows must go from among the ``options``, each a
    weight, a number of rows and a unit."""

    options: tuple[tuple[int, int, int], ...]
    needed: int
    cost: int = 0
    units: Units = ()


def _cheapest(choice: Choice) -> Units:
    best: dict[int, tuple[int, Units]] = {0: (0, ())}
    for weight, rows, unit in choice.options:
        for removed, (cost, units) in list(best.items()):
            option, total = (cost + weight, (*units, unit)), min(removed + rows, choice.needed)
            best[total] = min(best.get(total, option), option)
    return best[choice.needed][1]


def _every(choices: list[Choice], spec: TaskSpec) -> Outcome:
    """All the ways to complete these choices within the ceiling. They can be very many, so this too stops and
    resumes."""
    cuts, stack, work = [], list(choices), 0
    while stack and work < spec.work:
        options, needed, cost, units = stack.pop()
        work += 20_000
        if needed <= 0:
            cuts.append(units)
        elif sum(rows for _, rows, _ in options) >= needed:
            for i, (weight, rows, unit) in enumerate(options):
                if cost + weight <= spec.ceiling:
                    stack.append(Choice(options[i + 1 :], needed - rows, cost + weight, (*units, unit)))
    return Outcome(cuts, [stack] if stack else [], work)


def _search(pattern: Pattern, owner: Ints, weights: Ints, rows: int, piece: Piece, spec: TaskSpec) -> Outcome:
    stop, choices = grow_states(pattern, spec._replace(limit=rows), piece), []
    for states in stop.sets() if pattern.exhaustive else stop.sets()[-1:]:
        touched = np.unique(pattern.columns.take(states).idx)
        units, counts = np.unique(owner[touched[touched >= pattern.fixed]], return_counts=True)
        options = tuple(zip(weights[units].tolist(), counts.tolist(), units.tolist()))
        choices.append(Choice(options, min(len(touched) - len(states) + 1, int(counts.sum()))))
    rest, work = stop.rest(piece, spec.split), stop.work + 100_000 * len(choices)
    if spec.collect:
        return Outcome([], [choices, *rest], work)
    return Outcome([_cheapest(choice) for choice in choices], rest, work)


class Surplus(Ladder[Piece | list[Choice]]):
    """Searches by the number of rows deleted. With a ``quota`` it goes straight for the ceiling, which saves the
    lower rounds when the first cut is good, and gives up if that proves dear."""

    def __init__(self, block: Matching, bounds: Bounds, quota: int = UNBOUNDED) -> None:
        super().__init__(bounds, quota)
        self.owner = block.owner
        sizes = np.bincount(block.owner[block.fixed :])
        weights, sizes = bounds.weights[: len(sizes)][sizes > 0], sizes[sizes > 0]
        self.bound = self.least = int(weights.min())
        self.plain = sizes.max() == 1 and weights.max() == self.least
        if not self.plain:
            self.costs, self.rows = np.cumsum(np.sort(weights)), np.cumsum(np.sort(sizes)[::-1])
        self.pattern = Pattern(block.columns, block.rows, block.fixed, block.holder, bounds.collect or not self.plain)

    def next_limit(self) -> int:
        return UNBOUNDED if self.quota < UNBOUNDED else super().next_limit()

    def pieces(self) -> list[Piece]:
        return [whole()]

    def task(self, piece: Piece | list[Choice], spec: TaskSpec) -> Task:
        if isinstance(piece, list):
            return partial(_every, piece, spec)
        most = (
            spec.limit // self.least
            if self.plain
            else int(self.rows[np.searchsorted(self.costs, spec.limit, "right") - 1])
        )
        # Each task copies the matching, so on a large block it must run for longer to be worth that.
        spec = spec._replace(work=max(spec.work, min(100 * self.pattern.rows.width, self.quota)))
        return partial(_search, self.pattern, self.owner, self.bounds.weights, most, piece, spec)


Node = tuple[Units, Units]


def _block_states(block: Matching, weights: Ints, stack: list[Node], spec: TaskSpec) -> Outcome:
    cuts, work, limit, stack = [], 0, spec.limit, list(stack)
    assert block.column_owner is not None
    while stack and work < spec.work:
        lost, kept = stack.pop()
        cost = int(weights[list(lost)].sum())
        if cost > limit:
            continue
        holder = block.surviving_matching(lost)[0]
        work += 60_000 + 20 * len(block.rows.idx)
        if (holder >= 0).sum() < block.width:
            cuts.append(tuple(sorted(lost)))
            limit = limit if spec.collect else cost - 1
            continue
        measured = holder[block.fixed :]
        options = [unit for unit in as_units(block.column_owner[measured[measured >= 0]]) if unit not in kept]
        stack += [((*lost, unit), (*kept, *options[:i])) for i, unit in enumerate(options)][::-1]
    halves = [stack[len(stack) // 2 :], stack[: len(stack) // 2]] if spec.split else [stack]
    return Outcome(cuts, [half for half in halves if half], work)


class Blocking(Ladder[list[Node]]):
    """Structural state blocking: one of the states that a matching reads through a sensor must be blocked."""

    def __init__(self, block: Matching, bounds: Bounds) -> None:
        super().__init__(bounds)
        self.block = block
        self.bound = self.least = bounds.least

    def pieces(self) -> list[list[Node]]:
        return [[((), ())]]

    def task(self, piece: list[Node], spec: TaskSpec) -> Task:
        return partial(_block_states, self.block, self.bounds.weights, piece, spec)
