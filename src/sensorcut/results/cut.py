"""A cut, and the witness to what it hides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..model.names import Names, counted, named
from ..model.system import Parts
from ..runtime.arrays import Array
from ..runtime.budget import Expired
from .base import Result, amount, draw, number, plain

if TYPE_CHECKING:
    from ..modes.base import Evidence

NOUN = {"sensors": "sensor", "states": "state", "actuators": "actuator", "both": "sensor or actuator"}
LOST = {
    "sensors": "unobservable",
    "states": "unobservable",
    "actuators": "uncontrollable",
    "both": "neither observable nor controllable",
}
_EIGEN_STATES = 1_000  # Past this, a summary does not wait for an eigendecomposition.


class Witness:
    """What goes dark. Each attribute is computed when first asked for.

    Attributes
    ----------
    states : tuple of int
        The states that can no longer be reconstructed or, for actuators, steered.
    eigenvalue, direction : number, array
        A hidden mode, in the exact and float modes. For actuators the direction is a left eigenvector.
    kind : str
        In structural mode: ``"unreachable"`` if some state has no path to a sensor, else ``"dilation"``.
    """

    def __init__(self, evidence: Evidence, names: Names, dual: bool) -> None:
        self._evidence, self._names, self._dual = evidence, names, dual

    @cached_property
    def states(self) -> tuple[int, ...]:
        return tuple(self._evidence.states.tolist())

    @property
    def kind(self) -> str | None:
        return self._evidence.kind

    @property
    def eigenvalue(self) -> complex | None:
        eigenpair = self._evidence.eigenpair
        return None if eigenpair is None else eigenpair.value

    @property
    def direction(self) -> Array | None:
        if (eigenpair := self._evidence.eigenpair) is None:
            return None
        eigenpair.vector.flags.writeable = False
        return eigenpair.vector

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(_in_time(getattr, self, key)) for key in self._evidence.keys}

    def __repr__(self) -> str:
        return f"Witness({', '.join(self._evidence.keys)})"

    def __str__(self) -> str:
        label = "Out of control" if self._dual else "Goes dark"
        if (states := _in_time(getattr, self, "states")) is None:
            return f"{label}: not worked out in the time allowed."
        everything = len(states) == self._names.count > 3
        shown = f"all {len(states):,} states" if everything else named("state", [self._names[i] for i in states], 8)
        if "kind" in self._evidence.keys:
            cut_off = "no path leads there from an actuator" if self._dual else "no path leads from there to a sensor"
            why = {"unreachable": cut_off, "dilation": "a dilation: too few equations for these states"}
            return f"{label}: {shown} ({why.get(_in_time(getattr, self, 'kind'), 'by the zero pattern')})."
        value = (
            None
            if not len(self._evidence.problem.pair.A.data) or len(states) > _EIGEN_STATES
            else _in_time(getattr, self, "eigenvalue")
        )
        return f"{label}: {shown}" + ("." if value is None else f" (a mode with eigenvalue {number(value)}).")


def _in_time(compute: Callable[..., Any], *arguments: Any) -> Any:
    """None if the caller set a time limit and it runs out."""
    try:
        return compute(*arguments)
    except Expired:
        return None


@dataclass(frozen=True)
class Cut(Result):
    """A set whose loss makes the system unobservable, with a bound on the cost of any other.

    Attributes
    ----------
    members, names, size
        Sorted indices, and their names and number. With groups, the last two count groups. ``size`` is None when
        there is no cut to give.
    cost, lower_bound
        The cost of this cut, and a cost below which there is none.
    status
        ``"optimal"``, ``"limit"`` (stopped early) or ``"infeasible"`` (no cut exists).
    witness
        What goes dark; for ``target="both"``, the sensors' witness and the actuators'.
    tolerated_failures, tolerated_attacks
        What the lower bound guarantees. None with costs, without a cut, or with a bound of 0.
    proven
        Whether the bound is a proof. False in float mode.
    """

    members: tuple[int, ...]
    names: tuple[str, ...]
    size: int | None
    cost: float
    lower_bound: float
    status: str
    witness: Any = field(compare=False)
    tolerated_failures: int | None
    tolerated_attacks: int | None
    proven: bool
    mode: str
    target: str
    tol: float | None
    _model: Parts | None = field(default=None, repr=False, compare=False)
    _priced: bool = field(default=False, repr=False, compare=False)
    _grouped: bool = field(default=False, repr=False, compare=False)
    _qualifier: str = field(default="", repr=False, compare=False)
    _basis: str = field(default="", repr=False, compare=False)
    _claim: str = field(default="", repr=False, compare=False)

    @property
    def _witnesses(self) -> tuple[Witness, ...]:
        return self.witness if isinstance(self.witness, tuple) else (self.witness,) if self.witness else ()

    def plot(self, ax: Any = None) -> Any:
        """PrimeField the network or grid with the cut and the hidden states marked. Returns the axes."""
        return draw("network", self, ax)

    def __str__(self) -> str:
        return "\n".join(filter(None, [verdict(self), *_details(self), assurance(self)]))


def _lost(cut: Cut) -> str:
    return cut._qualifier + LOST[cut.target]


def _members(cut: Cut, count: int) -> str:
    if cut.target == "both" and not cut._grouped:
        return counted(count, "sensor or actuator") if count == 1 else f"{count:,} sensors and actuators"
    noun = NOUN[cut.target]
    return (
        counted(count, noun) if not cut._grouped else f"{counted(count, 'group')} or single {noun}" + "s" * (count != 1)
    )


def verdict(cut: Cut) -> str:
    """The answer in one sentence."""
    verb = "Blocking" if cut.target == "states" else "Losing"
    if cut.status == "infeasible":
        return f"No cut exists: whatever fails, what is protected keeps the system from becoming {_lost(cut)}."
    if cut.size is None:
        return "No cut was found in the time allowed."
    if cut.size == 0:
        return f"The system is already {_lost(cut)}, with nothing lost."
    price = f", at a cost of {amount(cut.cost)}," if cut._priced else ""
    return f"{verb} {_members(cut, cut.size)}{price} makes the system {_lost(cut)}."


def survives(cut: Cut) -> str:
    if cut.tolerated_failures is None or cut.tolerated_attacks is None:
        return ""
    if cut.tolerated_failures == 0:
        return "Tolerates no failure: one " + ("may" if cut.lower_bound < cut.cost else "can") + " be enough."
    lying = counted(cut.tolerated_attacks, "lying group" if cut._grouped else "lying sensor")
    attacks = (
        "" if cut.target != "sensors" else f", or any {lying}" if cut.tolerated_attacks else ", but no lying sensor"
    )
    return f"Survives: any {counted(cut.tolerated_failures, 'failure')}{attacks}."


def _details(cut: Cut) -> list[str]:
    return [
        f"Cut: {named(NOUN[cut.target], cut.names, 40)}" if cut.size else "",
        *map(str, cut._witnesses),
        survives(cut),
    ]


def assurance(cut: Cut) -> str:
    """How far the answer can be trusted."""
    if cut._claim:
        return cut._claim
    basis = cut._basis or f"{cut.mode} mode"
    least = "cheapest" if cut._priced else "smallest"
    if cut.status == "limit":
        bound = f"costs at least {amount(cut.lower_bound)}" if cut._priced else f"has at least {cut.lower_bound:,g}"
        return (
            f"Stopped early, so a better cut may exist. {'Proven' if cut.proven else 'Not proven'}: "
            f"every cut {bound} ({basis})."
        )
    if not cut.proven:
        return f"Not proven: this rests on {basis}, which ran to its end."
    return f"Proven{f' the {least}' if cut.size else ''} ({basis})."
