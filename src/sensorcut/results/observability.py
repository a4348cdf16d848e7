"""How much of the state can be reconstructed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from ..model.names import counted, listed
from ..runtime.arrays import Array
from .base import Result, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Observability(Result):
    """``dimension`` is that of the observable part, and ``hidden_states`` cannot be reconstructed."""

    _subject: Subject = field(repr=False, compare=False)
    _modal_cuts: Callable[[], tuple[Array, Array]] = field(repr=False, compare=False)
    _: KW_ONLY
    observable: bool
    dimension: int
    hidden_states: tuple[int, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the eigenvalues, coloured by how many sensors guard each. Returns the axes."""
        from ..plots.charts import eigenvalues

        return eigenvalues(*self._modal_cuts(), bool(self._subject.model.dt), ax)

    def _text(self) -> str:
        states = self._subject.model.states
        if self.observable:
            return f"{self._subject.quality.capitalize()}, in all {counted(states.count, 'state')}."
        hidden = listed(states[i] for i in self.hidden_states)
        return f"Unobservable: the sensors see {self.dimension:,} of {states.count:,} dimensions.\nHidden: {hidden}"
