"""Which engines search which block."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..field import graphs
from ..field.primes import Draw
from ..runtime.budget import patiently
from .blocks import Approximate, Block, Linear, Matching, Supports
from .engine import SLICE, AllOf, AnyOf, Later, Searcher
from .numbers.circuits import Circuits
from .numbers.tree import Bases, Tree, tree_work
from .patterns.dilations import Blocking, Surplus, first_cut
from .programs.milp import NODES, Hall, Hitting, program_work
from .runner import Runner
from .tally import Tally

METHODS = ("auto", "tree", "tree-dm", "branch", "milp")
_DENSE = 100_000_000  # Entries that a dense table may have.
_VALUED = 20_000  # Columns of a pattern that may be given values: beyond, elimination fills in too much.


@dataclass(frozen=True)
class Search:
    """A method, and who runs its tasks."""

    method: str = "auto"
    runner: Runner = field(default_factory=Runner)

    def __call__(self, blocks: Iterable[Block], tally: Tally, draw: Draw | None = None) -> None:
        """Offer the tally every cut that it wants. ``draw`` gives values to patterns. Raises ``Expired``."""
        searcher = self.plan(blocks, tally, draw)
        tally.lower = max(tally.lower, min(tally.least, tally.ceiling + 1))  # Planning offers any empty cut.
        self.runner.run(searcher, tally)

    def plan(self, blocks: Iterable[Block], tally: Tally, draw: Draw | None = None) -> Searcher:
        searchers: list[Searcher] = []
        for block in blocks:
            if isinstance(block, Supports):
                tally.offer_all(block)
            elif isinstance(block, Matching):
                assert draw is not None
                searchers += self._pattern(block, tally, draw)
            elif isinstance(block, Approximate):
                searchers.append(Later(0, lambda block=block: self._dense(block, tally)))  # type: ignore[misc]
            else:
                searchers += self._linear(block, tally)
        return AllOf(tally, searchers)

    def _linear(self, block: Linear, tally: Tally) -> list[Searcher]:
        if "parts" not in block.memo:
            small = tree_work(block) < SLICE // 10
            block.memo["parts"] = [block] if small else block.parts()
        searchers: list[Searcher] = []
        for part in block.memo["parts"] if block.width else []:
            if tally.must >= 0 and tally.must not in part.owner:
                continue
            if "seers" not in part.memo:
                seers = part.rows.idx, part.owner[part.rows.row_of]
                part.memo["seers"] = Supports.of(part.width, len(tally.weights), *seers, np.ones(part.width, int))
            tally.offer_all(part.memo["seers"])
            if tally.must < 0 and part.echelon.rank < part.width:
                tally.offer(())
            elif part.width > part.step:
                searchers.append(self._residues(part, tally))
        return searchers

    def _residues(self, block: Linear, tally: Tally) -> Searcher:
        (height, width), entries = (block.rows.height, block.width), len(block.rows.idx)
        if self.method not in ("auto", "branch") or (self.method == "auto" and tree_work(block) < SLICE):
            return Later(0, lambda: self._dense(block, tally))
        # On a sparse block the circuits nearly always win, so their rival starts late and gets less of the work.
        handicap, toll = (height * width**2 + 5 * SLICE, 3) if 8 * entries < height * width else (0, 1)
        dense = Later(handicap, lambda: self._dense(block, tally), toll)
        if 2 * entries >= height * width and height >= 2 * width:
            return dense
        circuits = Circuits(block, tally)
        return AnyOf(tally, [circuits, dense]) if height * width <= _DENSE else circuits

    def _dense(self, block: Linear | Approximate, tally: Tally) -> Searcher:
        if self.method not in ("auto", "branch") and len(block.owner) * block.width > _DENSE:
            raise InputError(f"The method {self.method!r} needs a dense table too large for this model. Use 'auto'.")
        block = block.observed() if isinstance(block, Linear) else block
        if self.method == "milp":
            return Hitting(block, tally)
        if self.method == "branch" or (self.method == "auto" and tree_work(block) >= SLICE):
            return Bases(block, tally)
        return Tree(block, tally)

    def _pattern(self, whole: Matching, tally: Tally, draw: Draw) -> list[Searcher]:
        if tally.ceiling < tally.least:  # Only the empty cut is wanted, and matching with the sensors is far easier.
            if graphs.match(whole.columns)[1].any():
                tally.offer(())
            return []
        if not whole.deficiency:
            return []
        block = whole if self.method == "tree" else patiently(whole.reduced, 100 * len(whole.rows.idx))
        if (block.holder >= 0).sum() < block.width:
            tally.offer(())
            return []
        if (cut := first_cut(block, tally.weights)) is not None:
            tally.offer(cut)
        if not (block.entry_owner >= 0).any():
            return []
        if self.method == "milp":
            return [Hall(block, tally)]
        # HiGHS cannot be paused at its root node, so it joins only once the others have spent about that long.
        late = Later(10 * SLICE + program_work(block), lambda: Hall(block, tally, NODES))
        program = [] if tally.collect or self.method != "auto" else [late]
        if block.column_owner is not None:
            return [AnyOf(tally, [Blocking(block, tally), *program])]
        sensors = len(block.owner) - block.fixed
        narrow = block.deficiency <= 6 and sensors ** max(block.deficiency - 1, 1) < SLICE and block.width <= _VALUED
        if self.method in ("tree", "tree-dm") or (self.method == "auto" and narrow):
            return self._linear(block.linear(draw), tally)
        quota = SLICE // 20 + 3_000 * block.width
        ladder = Surplus(block, tally)
        rivals: list[Searcher] = (
            [Later(quota, lambda: ladder), Surplus(block, tally, quota)] if ladder.plain else [ladder]
        )
        if self.method == "auto" and block.width <= _VALUED:
            rivals.append(Later(quota + SLICE // 4 + block.width**2, lambda: self.plan([block.linear(draw)], tally)))
            rivals += program
        return [AnyOf(tally, rivals)]
