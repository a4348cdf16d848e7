"""The picture of a log beside its reconstruction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..model.names import Names
from ..runtime.arrays import Array
from .style import BLUE, RED, axes, label, legend

_TRACES = 8


class Signals(NamedTuple):
    """``measured`` and ``fitted`` are sensors × samples."""

    names: Names
    period: float | None
    measured: Array
    fitted: Array | None
    liars: tuple[int, ...]
    failed: tuple[int, ...]

    @property
    def honest(self) -> list[int]:
        return [i for i in range(len(self.measured)) if i not in self.liars and i not in self.failed]


def signals(log: Signals, ax: Axes | None) -> Axes:
    ax = axes(ax, "Measured and reconstructed" if log.fitted is not None else "Measured: no state explains it")
    if log.measured.shape[1] == 1 and log.fitted is not None:
        return _snapshot(log, log.fitted, ax)
    return _traces(log, ax)


def _snapshot(log: Signals, fitted: Array, ax: Axes) -> Axes:
    """The values against each other."""
    measured, names, liars, honest = log.measured, log.names, log.liars, log.honest
    ax.scatter(fitted[honest, 0], measured[honest, 0], 14, BLUE, label="agrees")
    ax.scatter(fitted[liars, 0], measured[liars, 0], 50, RED, marker="x", label="lies")
    for i in liars[:_TRACES]:
        ax.annotate(
            label(names[i]),
            (fitted[i, 0], measured[i, 0]),
            (5, 4),
            textcoords="offset points",
            color=RED,
            parse_math=False,
        )
    ax.set(xlabel="reconstructed", ylabel="measured")
    return legend(ax)


def _traces(log: Signals, ax: Axes) -> Axes:
    """Each signal on its own line and scale, liars first."""
    measured, fitted, names, liars, honest = log.measured, log.fitted, log.names, log.liars, log.honest
    shown = [*liars[: _TRACES - min(len(honest), 2)], *honest][:_TRACES]
    times = np.arange(measured.shape[1]) * (log.period or 1)
    for line, i in enumerate(shown):
        both = np.clip([measured[i], measured[i] if fitted is None else fitted[i]], -1e300, 1e300)
        spread = max(np.ptp(both), 1e-6 * np.abs(both).max()) or 1
        both = (both - (both.max() + both.min()) / 2) / spread * 0.8 - line
        ax.plot(
            times,
            both[0],
            color=RED if i in liars else BLUE,
            lw=2.2,
            label="measured, lies" if i in liars else "measured",
        )
        if fitted is not None:
            ax.plot(times, both[1], "--", color="black", lw=1, label="reconstructed")
    ax.set_yticks(-np.arange(len(shown)), [label(names[i]) for i in shown], parse_math=False)
    for tick, i in zip(ax.get_yticklabels(), shown):
        tick.set_color(RED if i in liars else "black")
    ax.set_xlabel(
        ("time" if log.period else "sample") + f" ({len(shown)} of {len(measured)} sensors, each on its own scale)"
    )
    return legend(ax)
