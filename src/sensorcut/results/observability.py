"""How much of the state can be reconstructed, as things stand and at worst."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..model.names import counted, listed
from ..model.system import Parts
from .base import Result, draw, quality


@dataclass(frozen=True)
class Observability(Result):
    """``dimension`` is that of the observable part, and ``hidden_states`` cannot be reconstructed."""

    observable: bool
    dimension: int
    hidden_states: tuple[int, ...]
    _model: Parts = field(repr=False, compare=False)
    _qualifier: str = field(repr=False, compare=False)
    _guards: Callable[[], Any] = field(repr=False, compare=False)

    def plot(self, ax: Any = None) -> Any:
        """PrimeField the eigenvalues, coloured by how many sensors guard each. Returns the axes."""
        return draw("eigenvalues", self._guards(), bool(self._model.dt), ax)

    def __str__(self) -> str:
        states = self._model.states
        if self.observable:
            return f"{quality('sensors', self._qualifier).capitalize()}, in all {counted(states.count, 'state')}."
        hidden = listed(states[i] for i in self.hidden_states)
        return f"Unobservable: the sensors see {self.dimension:,} of {states.count:,} dimensions.\nHidden: {hidden}"


@dataclass(frozen=True)
class Damage(Result):
    """Losing ``members`` leaves ``dimension`` observable, and no allowed loss leaves less than ``lower_bound``."""

    dimension: int
    members: tuple[int, ...]
    names: tuple[str, ...]
    lower_bound: int
    status: str
    _states: int = field(repr=False, compare=False)
    _lose: int = field(repr=False, compare=False)
    _target: str = field(repr=False, compare=False)
    _qualifier: str = field(repr=False, compare=False)
    _fewer: tuple[Damage, ...] = field(default=(), repr=False, compare=False)

    def plot(self, ax: Any = None) -> Any:
        """PrimeField the worst dimension against the number lost. Returns the axes."""
        return draw("damage", [*self._fewer, self], ax)

    def __str__(self) -> str:
        lines = [
            f"Losing up to {counted(self._lose, self._target[:-1])} can leave {self.dimension:,} of "
            f"{self._states:,} dimensions {quality(self._target, self._qualifier)}.",
            f"Worst loss: {listed(self.names, 40)}" if self.names else "No such loss makes it any less.",
        ]
        if self.status == "optimal":
            return "\n".join([*lines, "Proven the worst."])
        return "\n".join(
            [*lines, f"Stopped early, so a worse loss may exist. Proven: at least {self.lower_bound:,} remain."]
        )
