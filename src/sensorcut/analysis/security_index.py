"""How many sensors must be corrupted for tampering with each one to go unnoticed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..field import primes
from ..field.primes import PrimeField, Unlucky
from ..model.grid import Grid
from ..model.system import parts_of
from ..modes.proving import check_chains
from ..question.options import LISTING
from ..question.question import Question
from ..results.weak_spots import SecurityIndex
from ..runtime.arrays import ints
from ..runtime.budget import Budget, Expired, Progress, checkpoint
from ..search.blocks import FIXED, GONE, Block, Units
from ..search.bounds import Bounds
from ..search.engine import SLICE
from ..search.patterns.flow import crossing_branches
from .packaging import make_cut


def security_index(
    system: Any,
    *,
    mode: str = "exact",
    target: str = "sensors",
    costs: Sequence[float] | Mapping[Any, float] | None = None,
    protected: Iterable[int | str] = (),
    groups: Mapping[str, Iterable[int | str]] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SecurityIndex:
    """For each sensor, find the smallest set that holds it, and after whose loss it would add to what is observable.

    Parameters
    ----------
    system
        A System or a state-space object.
    mode : {"exact", "structural"}
    target : {"sensors", "actuators"}
    method : {"auto", "tree", "tree-dm", "branch"}
        On a fully measured grid with positive reactances, ``"auto"`` takes minimum cuts in a graph; any other
        method takes the general search.
    costs, protected, groups, time_limit, workers, executor
        As for ``min_cut``.
    progress : callable, optional
        Called now and then as ``progress(done, sensors)``.

    Returns
    -------
    SecurityIndex

    Examples
    --------
    >>> from sensorcut import System
    >>> security_index(System([[0, 1], [0, 0]], [[1, 0], [0, 1]])).values
    (1, 2)
    """
    budget = Budget(time_limit, progress)
    question = Question.parse(
        parts_of(system),
        LISTING,
        target=target,
        mode=mode,
        costs=costs,
        protected=protected,
        groups=groups,
        method=method,
        workers=workers,
        executor=executor,
    )
    check_chains(question.problem, "Security indices")
    indices = _Indices(question)
    budget.bounds = lambda: (sum(indices.done), len(indices.done))
    with suppress(Expired), budget:
        if grid := _fully_measured(question):
            indices.by_partitions(grid)
        else:
            next(primes.under(primes.for_search(), indices.by_search))
        budget.report(*budget.bounds())
    return indices.result()


def _fully_measured(question: Question) -> Grid | None:
    grid, failures = question.model.grid, question.failures
    simple = question.target == "sensors" and question.mode.reads_values and question.search.method == "auto"
    if grid is None or not (simple and failures.plain and failures.costs is None):
        return None
    positive = all(branch.susceptance > 0 and branch.start != branch.end for branch in grid.branches)
    return grid if positive and failures.members.positions.keys() == grid.meters.keys() else None


class _Indices:
    def __init__(self, question: Question) -> None:
        self.question, self.unit_of = question, question.problem.unit_of
        self.costs = question.failures.costs
        self.reset()

    def reset(self) -> None:
        if self.costs:
            self.question.failures.reweigh(self.costs)
        silent = (self.unit_of == FIXED) | (self.question.problem.pair.C.pattern.sizes == 0)
        self.best: list[Units | None] = [None] * len(silent)
        self.lower: list[int] = self.question.failures.weights[self.unit_of].tolist()
        self.done: list[bool] = silent.tolist()

    def by_partitions(self, grid: Grid) -> None:
        """An injection changes only with a flow at its bus, and a partition that cuts that branch changes it."""
        place = self.question.failures.members.positions
        flows = [place[f"flow:{branch.number}"] for branch in grid.branches]
        starts, ends = [b.start for b in grid.branches], [b.end for b in grid.branches]
        at_bus = [place[f"injection:{bus}"] for bus in grid.buses]
        meters = [(flow, at_bus[start], at_bus[end]) for flow, start, end in zip(flows, starts, ends)]
        for own, crossing in zip(meters, crossing_branches(len(grid.buses), ints(starts), ints(ends))):
            units = tuple(sorted({meter for branch in crossing.tolist() for meter in meters[branch]}))
            for meter in own:
                if (best := self.best[meter]) is None or len(units) < len(best):
                    self.best[meter] = units
            self.done[own[0]] = True
        self.done = [True] * len(self.done)

    def by_search(self, field: PrimeField) -> None:
        """An index can err either way modulo a prime, so a second, random one must agree on both bounds.

        Sensors take turns with ever more effort, the most exposed first, so that a time limit finds none neglected.
        """
        self.reset()
        own, fresh = self._view(field), next(primes.under(primes.for_checks(), self._view))
        effort = -1
        while not all(self.done) or self._sharpen():
            waiting = np.flatnonzero(~np.array(self.done)).tolist()
            for sensor in sorted(waiting, key=lambda sensor: len(self.best[sensor] or ())):
                self._advance(sensor, own(sensor), fresh(sensor), effort)
            effort = 8 * effort if effort > 0 else SLICE // 4

    def _blurred(self) -> list[int]:
        """The sensors whose best set is too cheap for the rounded weights to have ranked."""
        costs = self.question.failures.costs
        return [sensor for sensor, units in enumerate(self.best) if costs and units and costs.too_coarse(units)]

    def _sharpen(self) -> bool:
        """Reopen the blurred indices, with weights fine enough for the dearest. Returns whether there were any."""
        failures, blurred = self.question.failures, self._blurred()
        if blurred:
            failures.sharpen(max((self.best[sensor] or () for sensor in blurred), key=failures.cost))
        for sensor in blurred:
            self.done[sensor], self.lower[sensor] = False, int(failures.weights[self.unit_of[sensor]])
        return bool(blurred)

    def _view(self, field: PrimeField) -> Any:
        problem = self.question.problem
        raw = self.question.proving_mode.chain_blocks(replace(problem, unit_of=np.arange(len(self.unit_of))), field)
        return partial(self._blocks_for, raw, [block.relabel(self.unit_of) for block in raw])

    def _blocks_for(self, raw: list[Any], usual: list[Block], sensor: int) -> list[Block]:
        """The rest of a sensor's group is lost with it, so its unit keeps that sensor's rows alone."""
        if self.unit_of[sensor] not in self.question.failures.groups:
            return usual
        others = (self.unit_of == self.unit_of[sensor]) & (np.arange(len(self.unit_of)) != sensor)
        return [block.relabel(np.where(others, GONE, self.unit_of)) for block in raw]

    def _advance(self, sensor: int, blocks: list[Any], fresh: list[Any], effort: int) -> None:
        checkpoint()
        unit, known, search = int(self.unit_of[sensor]), self.best[sensor], self.question.search
        first, second = (Bounds(self.question.failures.weights, must=unit) for _ in range(2))
        first.effort = effort
        if known is not None:
            first.offer(known)
        try:
            search(blocks, first)
        finally:
            if first.best is not None and first.best != known:
                others = [other for other in first.best if other != unit]
                if not any(block.nullity(first.best) > block.nullity(others) for block in fresh):
                    raise Unlucky
                self.best[sensor] = first.best
        if first.lower > self.lower[sensor] or first.finished:
            second.ceiling = min(first.ceiling, first.lower - 1)
            search(fresh, second)
            if second.best is not None:
                raise Unlucky
            self.lower[sensor], self.done[sensor] = max(first.lower, self.lower[sensor]), first.finished

    def result(self) -> SecurityIndex:
        question, failures = self.question, self.question.failures
        for sensor in self._blurred():
            self.done[sensor] = False
        values = [math.inf if units is None else failures.cost(units) for units in self.best]
        lowers = [value if done else failures.floor(lower) for value, lower, done in zip(values, self.lower, self.done)]
        cuts = [
            None
            if units is None
            else make_cut(question, units, lower, "optimal" if done else "limit", about=failures.members[sensor])
            for sensor, (units, lower, done) in enumerate(zip(self.best, lowers, self.done))
        ]
        return SecurityIndex(
            tuple(values), tuple(lowers), tuple(cuts), "optimal" if all(self.done) else "limit", failures.members
        )
