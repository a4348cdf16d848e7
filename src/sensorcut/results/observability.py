"""How much of the state can be reconstructed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from ..model.names import counted, listed
from ..runtime.arrays import Array
from .base import Result, Subject, plain
from .witness import Witness, least_stable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Observability(Result):
    """``dimension`` is that of the observable part, and ``hidden_states`` cannot be reconstructed.

    ``hidden_eigenvalues`` and ``detectable`` are as for a witness, and likewise computed when first asked for.
    """

    _subject: Subject = field(repr=False, compare=False)
    _witness: Witness = field(repr=False, compare=False)
    _modal_cuts: Callable[[], tuple[Array, Array]] = field(repr=False, compare=False)
    _: KW_ONLY
    observable: bool
    dimension: int
    hidden_states: tuple[int, ...]

    @property
    def hidden_eigenvalues(self) -> tuple[complex, ...] | None:
        return self._witness.hidden_eigenvalues

    @property
    def detectable(self) -> bool | None:
        return self._witness.detectable

    def to_dict(self) -> dict[str, Any]:
        return self._fields() | plain({"hidden_eigenvalues": self.hidden_eigenvalues, "detectable": self.detectable})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the eigenvalues, coloured by how many sensors guard each. Returns the axes."""
        from ..plots.charts import eigenvalues

        return eigenvalues(*self._modal_cuts(), bool(self._subject.model.dt), ax)

    def _text(self) -> str:
        subject, states = self._subject, self._subject.model.states
        if self.observable:
            lines = [f"{subject.words.kept.capitalize()}, in all {counted(states.count, 'state')}."]
        else:
            mode = least_stable(self._witness)
            lines = [
                f"Unobservable: the sensors see {self.dimension:,} of {states.count:,} dimensions.",
                f"Hidden: {listed(states[i] for i in self.hidden_states)}" + (f" ({mode})" if mode else ""),
            ]
        return "\n".join(filter(None, [*lines, subject.note]))
