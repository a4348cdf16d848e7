"""Which engines search which block."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..field import graphs
from ..field.primes import PrimeField
from ..runtime.budget import run_native
from .blocks import Approximate, Block, Linear, Matching, Supports
from .bounds import Bounds
from .engine import SLICE, AllOf, AnyOf, Deferred, Searcher
from .numbers.circuits import Circuits
from .numbers.tree import Bases, Tree, tree_work
from .patterns.dilations import Blocking, Surplus, first_cut
from .programs.milp import NODES, Hall, Hitting, program_work
from .runner import Runner

METHODS = ("auto", "tree", "tree-dm", "branch", "milp")
_DENSE = 100_000_000  # Entries that a dense table may have.
_VALUED = 20_000  # Columns of a pattern that may be given values: beyond, elimination fills in too much.


@dataclass(frozen=True)
class Search:
    """A method, and who runs its tasks."""

    method: str = "auto"
    runner: Runner = field(default_factory=Runner)

    def __call__(self, blocks: Iterable[Block], bounds: Bounds, field: PrimeField | None = None) -> None:
        """Offer every wanted cut to ``bounds``. ``field`` gives values to patterns. Raises ``Expired``."""
        searcher = self.plan(blocks, bounds, field)
        bounds.lower = max(bounds.lower, min(bounds.least, bounds.ceiling + 1))  # Planning offers any empty cut.
        self.runner.run(searcher, bounds)

    def plan(self, blocks: Iterable[Block], bounds: Bounds, field: PrimeField | None = None) -> Searcher:
        searchers: list[Searcher] = []
        for block in blocks:
            if isinstance(block, Supports):
                bounds.offer_all(block)
            elif isinstance(block, Matching):
                assert field is not None
                searchers += self._pattern(block, bounds, field)
            elif isinstance(block, Approximate):
                searchers.append(Deferred(0, lambda block=block: self._dense(block, bounds)))  # type: ignore[misc]
            else:
                searchers += self._linear(block, bounds)
        return AllOf(bounds, searchers)

    def _linear(self, block: Linear, bounds: Bounds) -> list[Searcher]:
        if "summands" not in block.memo:
            small = tree_work(block) < SLICE // 10
            block.memo["summands"] = [block] if small else block.summands()
        searchers: list[Searcher] = []
        for part in block.memo["summands"] if block.width else []:
            if bounds.must >= 0 and bounds.must not in part.owner:
                continue
            if "seers" not in part.memo:
                seers = part.rows.idx, part.owner[part.rows.row_of]
                part.memo["seers"] = Supports.of(part.width, len(bounds.weights), *seers, np.ones(part.width, int))
            bounds.offer_all(part.memo["seers"])
            if bounds.must < 0 and part.echelon.rank < part.width:
                bounds.offer(())
            elif part.width > part.degree:
                searchers.append(self._residues(part, bounds))
        return searchers

    def _residues(self, block: Linear, bounds: Bounds) -> Searcher:
        (height, width), entries = (block.rows.height, block.width), len(block.rows.idx)
        if self.method not in ("auto", "branch") or (self.method == "auto" and tree_work(block) < SLICE):
            return Deferred(0, lambda: self._dense(block, bounds))
        # On a sparse block the circuits nearly always win, so their rival starts late and gets less of the work.
        delay, penalty = (height * width**2 + 5 * SLICE, 3) if 8 * entries < height * width else (0, 1)
        dense = Deferred(delay, lambda: self._dense(block, bounds), penalty)
        if 2 * entries >= height * width and height >= 2 * width:
            return dense
        circuits = Circuits(block, bounds)
        return AnyOf(bounds, [circuits, dense]) if height * width <= _DENSE else circuits

    def _dense(self, block: Linear | Approximate, bounds: Bounds) -> Searcher:
        if self.method not in ("auto", "branch") and len(block.owner) * block.width > _DENSE:
            raise InputError(f"The method {self.method!r} needs a dense table too large for this model. Use 'auto'.")
        block = block.observed() if isinstance(block, Linear) else block
        if self.method == "milp":
            return Hitting(block, bounds)
        if self.method == "branch" or (self.method == "auto" and tree_work(block) >= SLICE):
            return Bases(block, bounds)
        return Tree(block, bounds)

    def _pattern(self, whole: Matching, bounds: Bounds, field: PrimeField) -> list[Searcher]:
        if bounds.ceiling < bounds.least:  # Only the empty cut is wanted, and matching with the sensors is far easier.
            if graphs.match(whole.columns)[1].any():
                bounds.offer(())
            return []
        if not whole.deficiency:
            return []
        block = whole if self.method == "tree" else run_native(whole.reduced, 100 * len(whole.rows.idx))
        if (block.holder >= 0).sum() < block.width:
            bounds.offer(())
            return []
        if (cut := first_cut(block, bounds.weights)) is not None:
            bounds.offer(cut)
        if not (block.entry_owner >= 0).any():
            return []
        if self.method == "milp":
            return [Hall(block, bounds)]
        # HiGHS cannot be paused at its root node, so it joins only once the others have spent about that long.
        late = Deferred(10 * SLICE + program_work(block), lambda: Hall(block, bounds, NODES))
        program = [] if bounds.collect or self.method != "auto" else [late]
        if block.column_owner is not None:
            return [AnyOf(bounds, [Blocking(block, bounds), *program])]
        sensors = len(block.owner) - block.fixed
        narrow = block.deficiency <= 6 and sensors ** max(block.deficiency - 1, 1) < SLICE and block.width <= _VALUED
        if self.method in ("tree", "tree-dm") or (self.method == "auto" and narrow):
            return self._linear(block.linear(field), bounds)
        quota = SLICE // 20 + 3_000 * block.width
        ladder = Surplus(block, bounds)
        rivals: list[Searcher] = (
            [Deferred(quota, lambda: ladder), Surplus(block, bounds, quota)] if ladder.plain else [ladder]
        )
        if self.method == "auto" and block.width <= _VALUED:
            rivals.append(
                Deferred(quota + SLICE // 4 + block.width**2, lambda: self.plan([block.linear(field)], bounds))
            )
            rivals += program
        return [AnyOf(bounds, rivals)]
