"""How an answer stands up to the rounding of the data, and the sentences that say so."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..model.names import listed


class NearbyCut(NamedTuple):
    """A cut of a model that differs from the one given by a relative ``change``."""

    members: tuple[int, ...]
    names: tuple[str, ...]
    cost: float
    change: float


@dataclass(frozen=True, kw_only=True)
class Firmness:
    """What the rounding check found.

    ``written`` is the cost of the cut for the numbers as written or, unless ``settled``, a bound on it. ``margin`` is
    a cheaper cut within the ``precision`` of each entry, and ``in_norm`` one at the tolerance of doubles. ``gap`` says
    why the check is incomplete, if it is.
    """

    precision: float
    lost: str
    measure: str
    written: float = 0
    settled: bool = False
    margin: NearbyCut | None = None
    in_norm: NearbyCut | None = None
    gap: str = ""

    @property
    def nearby(self) -> NearbyCut | None:
        """The cheapest cut that was found by either measure."""
        return min(filter(None, [self.margin, self.in_norm]), key=lambda cut: cut.cost, default=None)

    @property
    def fragile(self) -> bool:
        return self.in_norm is not None or (self.margin is not None and 2 * self.margin.cost <= self.written)

    def line(self, beside_cut: bool = False) -> str:
        """One line for a summary. Unless that states the cut as written, the line does."""
        if self.nearby is not None:
            line = f"{'Fragile' if self.fragile else 'Rounding'}: {self._finding()}."
            if beside_cut:
                return line
            return f"{line} The answer is for the numbers as written, where {self._was()}."
        if self.gap:
            return f"Rounding: not checked, because {self.gap}."
        return (
            f"Rounding: no change within the data's precision of {self.precision:g} was found to give a "
            f"{'smaller' if self.measure == 'size' else 'cheaper'} cut. That is no proof."
        )

    def warning(self) -> str:
        advice = "If the matrices came out of a computation, " + (
            "rely on the float mode" if self.nearby is self.in_norm else "go by that and not by the numbers as written"
        )
        return (
            f"The answer is fragile and may rest on rounding: for the numbers as written {self._was()}, but "
            f"{self._finding()}. {advice}. If they are exact, give a precision of 0."
        )

    def _was(self) -> str:
        if self.written == math.inf:
            return "there is no cut"
        return f"{'the' if self.settled else 'every'} cut has {self.measure} {self.written:,.12g}" + (
            "" if self.settled else " or more"
        )

    def _finding(self) -> str:
        cut = self.nearby
        assert cut is not None
        if cut is not self.margin:
            change = f"a relative change of {cut.change:g} in norm"
        elif cut.change == 0:
            change = "taking rounding dust as zero"
        else:
            change = (
                f"changing the entries by a relative {cut.change:.2g}, within their precision of {self.precision:g},"
            )
        if not cut.names:
            return f"{change} makes the system {self.lost} with no further failure"
        return f"{change} gives a cut of {self.measure} {cut.cost:,.12g} ({listed(cut.names, 6)})"
