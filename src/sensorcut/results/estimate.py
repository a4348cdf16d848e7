"""The state recovered from a log."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..model.names import counted, listed
from ..model.system import Parts
from ..runtime.arrays import Array
from .base import Result, draw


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

    state: Array | None
    trajectory: Array | None = field(repr=False)
    attacked: tuple[int, ...]
    names: tuple[str, ...]
    unique: bool
    status: str
    attacks: int
    failed: tuple[int, ...]
    _model: Parts = field(repr=False)
    _doubt: str = field(repr=False)
    _measured: Array = field(repr=False)
    _period: float | None = field(repr=False)
    _fitted: Array | None = field(default=None, repr=False)

    def plot(self, ax: Any = None) -> Any:
        """PrimeField the measured against the reconstructed signals, with the liars marked. Returns the axes."""
        return draw("signals", self, ax)

    def __str__(self) -> str:
        assumption = f"at most {counted(self.attacks, 'sensor')} {'lies' if self.attacks == 1 else 'lie'}"
        assumption = assumption if self.attacks else "no sensor lies"
        failed = [f"Failed (missing values): {listed(self._model.sensors[i] for i in self.failed)}"] * bool(self.failed)
        if self.state is None:
            if self.status == "limit":
                return "\n".join(
                    [f"No explanation was found in the time allowed, assuming that {assumption}.", *failed]
                )
            causes = "More may be lying, the noise may be larger than stated, or the model or inputs may be wrong."
            return "\n".join([f"No state explains the log, assuming that {assumption}.", *failed, causes])
        values = listed((f"{self._model.states[i]} = {value + 0:.6g}" for i, value in enumerate(self.state)), 12)
        verdict = (
            f"The log is explained if {counted(len(self.names), 'sensor')} "
            f"{'lies' if len(self.names) == 1 else 'lie'}: {listed(self.names, 50)}"
        )
        lines = [
            verdict if self.names else "The sensors that reported agree.",
            *failed,
            f"State at the first sample: {values}",
        ]
        if self.unique:
            return "\n".join([*lines, f"Unique, up to the noise, provided that {assumption}."])
        stopped = " The search stopped early, so fewer may be lying." * (self.status == "limit")
        return "\n".join([*lines, f"Not proven unique, assuming that {assumption}: {self._doubt}.{stopped}"])
