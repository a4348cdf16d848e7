"""What to add to a system."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ..model.names import counted, listed
from ..model.system import System
from .base import Result, amount, quality
from .cut import Cut, Witness


@dataclass(frozen=True)
class Plan(Result):
    """The candidates to add, and the ``system`` with them in place.

    Attributes
    ----------
    added, names
        Candidate indices, repeated for each copy, and the names that they have in ``system``.
    cost, lower_bound
        The cost of this plan, ``inf`` if there is none, and a cost below which no plan works.
    status
        ``"optimal"``, ``"limit"`` (a plan of finite cost works, but a cheaper may exist) or ``"infeasible"``.
    witness
        If infeasible, what stays too weakly seen even with every candidate.
    """

    added: tuple[int, ...]
    names: tuple[str, ...]
    cost: float
    lower_bound: float
    status: str
    system: System = field(compare=False)
    witness: Witness | None = field(compare=False)
    _obstacle: Cut | None = field(repr=False, compare=False)
    _tolerate: int = field(repr=False)
    _target: str = field(repr=False)
    _qualifier: str = field(repr=False)
    _priced: bool = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields but ``system``, as strict JSON."""
        return self._fields(without="system")

    def __str__(self) -> str:
        noun, goal = self._target[:-1], quality(self._target, self._qualifier)
        goal += f" after any {counted(self._tolerate, 'failure')}" if self._tolerate else ""
        if self._obstacle is not None:
            seers, verb = self._obstacle.names, "see" if noun == "sensor" else "reach"
            few = f"only {listed(seers)} can {verb} it" if seers else f"none can {verb} it"
            return (
                f"No choice of candidates makes the system {goal}.\n{self.witness}\nWith every candidate added, {few}."
            )
        if self.cost == math.inf:
            return "No plan was found in the time allowed."
        if not self.added:
            return f"The system is already {goal}. Nothing needs adding."
        price = f", at a cost of {amount(self.cost)}," if self._priced else ""
        lines = [
            f"Adding {counted(len(self.added), noun)}{price} makes the system {goal}.",
            f"Add: {listed(self.names, 100)}",
        ]
        if self.status == "optimal":
            return "\n".join([*lines, f"Proven the {'cheapest' if self._priced else 'fewest'}."])
        return "\n".join(
            [*lines, f"Stopped early: this plan works, and none costs less than {amount(self.lower_bound)}."]
        )
