"""The witness to what a cut hides."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..model.names import Names, named
from ..runtime.arrays import Array
from ..runtime.budget import Expired
from .base import number, plain

if TYPE_CHECKING:
    from ..modes.base import Evidence

_CLOSE = 1e-13  # To the boundary, relative to the largest hidden eigenvalue.
_EIGEN_STATES = 1_000  # Past this, a summary does not wait for an eigendecomposition.


class Witness:
    """What goes dark. Each attribute is computed when first asked for.

    Attributes
    ----------
    states : tuple of int
        The states that can no longer be reconstructed or, for actuators, steered.
    eigenvalue, direction : number, array
        A hidden mode, in the exact and float modes. For actuators the direction is a left eigenvector.
    hidden_eigenvalues, detectable : tuple, bool
        In those modes: all the hidden eigenvalues, least stable first and each as often as it is hidden, and whether
        all of them die out.
    kind : str
        In structural mode: ``"unreachable"`` if some state has no path to a sensor, else ``"dilation"``.
    """

    def __init__(self, evidence: Evidence, names: Names) -> None:
        self._evidence, self._names = evidence, names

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

    @property
    def hidden_eigenvalues(self) -> tuple[complex, ...] | None:
        values = self._evidence.eigenvalues
        return None if values is None else self._evidence.region.ranked(values)

    @property
    def detectable(self) -> bool | None:
        return self._evidence.detectable

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(self._in_time(key)) for key in self._evidence.keys}

    def __repr__(self) -> str:
        return "Witness(structural)" if "kind" in self._evidence.keys else "Witness(eigenpair)"

    def __str__(self) -> str:
        with suppress(Expired):
            if statement := self._evidence.statement():
                return statement
        label = "Out of control" if self._evidence.problem.dual else "Goes dark"
        if (states := self._in_time("states")) is None:
            return f"{label}: not worked out in the time allowed."
        everything = len(states) == self._names.count > 3
        shown = f"all {len(states):,} states" if everything else named("state", [self._names[i] for i in states], 8)
        cause = self._pattern_cause() if "kind" in self._evidence.keys else self._least_stable()
        return f"{label}: {shown} ({cause})." if cause else f"{label}: {shown}."

    def _pattern_cause(self) -> str:
        dual = self._evidence.problem.dual
        causes = {
            "unreachable": "no path leads there from an actuator" if dual else "no path leads from there to a sensor",
            "dilation": "a dilation: too few equations for these states",
        }
        return causes.get(self._in_time("kind"), "by the zero pattern")

    def _least_stable(self) -> str:
        still = not len(self._evidence.problem.pair.A.data)
        if (
            still
            or "kind" in self._evidence.keys
            or len(self.states) > _EIGEN_STATES
            or not (values := self._in_time("hidden_eigenvalues"))
        ):
            return ""
        value, count = values[0], len(values)
        close = _CLOSE * max(map(abs, values))
        shown = number(complex(0, value.imag) if 0 < abs(value.real) <= close and value.imag else value)
        which = "a mode with" if count == 1 + bool(value.imag) else f"the least stable of {count:,} hidden modes has"
        return f"{which} eigenvalue {shown}, which {self._fate(value, close)}"

    def _fate(self, value: complex, close: float) -> str:
        """A mode that is ``close`` to the boundary may be on it, which the exact answer settles."""
        region, asked = self._evidence.region, self._evidence.problem.pair.stability
        excess = float(region.levels(value)) - region.steady
        if abs(excess) <= close:
            return "dies out, by no more than rounding" if self._in_time("detectable") else "does not die out"
        if excess > 0:
            return "grows"
        return "dies out too slowly" if asked is not None and asked.region.holds(value) else "dies out"

    def _in_time(self, attribute: str) -> Any:
        """None if the caller set a time limit and it runs out."""
        try:
            return getattr(self, attribute)
        except Expired:
            return None


def least_stable(witness: Witness) -> str:
    """A clause on the least stable hidden mode, or nothing if there is none to name."""
    return witness._least_stable()
