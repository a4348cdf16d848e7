"""A second opinion on many sets at once, from the same problem's blocks under fresh random primes."""

from __future__ import annotations

from functools import cached_property
from itertools import islice

from ..field import primes
from ..field.primes import PrimeField, Unlucky
from ..search.blocks import Linear, Matching, Supports, Units
from .proving import blocks_of
from .question import Problem


def valued_blocks(problem: Problem, mode: str, field: PrimeField) -> list[Supports | Linear]:
    """The problem's blocks, with random values in any pattern."""
    blocks = blocks_of(problem, mode, field)
    return [block.reduced().linear(field) if isinstance(block, Matching) else block for block in blocks]  # type: ignore[misc]


class SecondOpinion:
    def __init__(self, problem: Problem, mode: str) -> None:
        self.problem, self.mode = problem, mode

    @cached_property
    def _views(self) -> list[list[Supports | Linear]]:
        return list(
            islice(primes.under(primes.for_checks(), lambda field: valued_blocks(self.problem, self.mode, field)), 2)
        )

    def require(self, lost: Units, directions: int = 1) -> None:
        """Raise ``Unlucky`` unless losing these units hides that many eigenvectors of one eigenvalue."""

        def hides(block: Supports | Linear) -> bool:
            if isinstance(block, Supports):
                return directions == 1 and block.nullity(lost) > 0
            return block.nullity(lost) >= directions * block.degree

        if not all(any(map(hides, blocks)) for blocks in self._views):
            raise Unlucky
