"""The state recovered from a log."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..model.names import counted, listed
from ..model.system import Parts
from ..runtime.arrays import Array
from .base import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Workings(NamedTuple):
    """The signals as ``measured`` and as ``fitted``, and any reason to ``doubt`` that the fit is unique."""

    model: Parts
    period: float | None
    measured: Array
    fitted: Array | None
    doubt: str


@dataclass(frozen=True, eq=False)
class Estimate(Result):
    """The state that explains a log with the fewest sensors discarded.

    Attributes
    ----------
    state, trajectory
        At the first sample, and states × samples. None if no explanation was found.
    attacked, names
        The sensors that lie. With groups, ``names`` are those of groups.
    unique
        Provided that at most ``attacks`` sensors lie, no other state explains the log, up to the noise.
    status
        ``"optimal"``, ``"limit"`` (stopped early) or ``"infeasible"`` (nothing fits with that many liars).
    attacks
        The most liars that were assumed.
    failed
        The sensors with missing values, which were left out.
    """

    _workings: Workings = field(repr=False)
    _: KW_ONLY
    state: Array | None
    trajectory: Array | None = field(repr=False)
    attacked: tuple[int, ...]
    names: tuple[str, ...]
    unique: bool
    status: str
    attacks: int
    failed: tuple[int, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the measured against the reconstructed signals, with the liars marked. Returns the axes."""
        from ..plots.signals import Signals, signals

        model, period, measured, fitted, _ = self._workings
        return signals(Signals(model.sensors, period, measured, fitted, self.attacked, self.failed), ax)

    def _text(self) -> str:
        model = self._workings.model
        assumption = f"at most {_lying(self.attacks)}" if self.attacks else "no sensor lies"
        failed = [f"Failed (missing values): {listed(model.sensors[i] for i in self.failed)}"] if self.failed else []
        if self.state is None:
            if self.status == "limit":
                verdict = f"No explanation was found in the time allowed, assuming that {assumption}."
                return "\n".join([verdict, *failed])
            causes = "More may be lying, the noise may be larger than stated, or the model or inputs may be wrong."
            return "\n".join([f"No state explains the log, assuming that {assumption}.", *failed, causes])
        verdict = "The sensors that reported agree."
        if self.names:
            verdict = f"The log is explained if {_lying(len(self.names))}: {listed(self.names, 50)}"
        values = listed((f"{model.states[i]} = {value + 0:.6g}" for i, value in enumerate(self.state)), 12)
        return "\n".join([verdict, *failed, f"State at the first sample: {values}", self._assurance(assumption)])

    def _assurance(self, assumption: str) -> str:
        if self.unique:
            return f"Unique, up to the noise, provided that {assumption}."
        stopped = " The search stopped early, so fewer may be lying." if self.status == "limit" else ""
        return f"Not proven unique, assuming that {assumption}: {self._workings.doubt}.{stopped}"


def _lying(count: int) -> str:
    return f"{counted(count, 'sensor')} {'lies' if count == 1 else 'lie'}"
