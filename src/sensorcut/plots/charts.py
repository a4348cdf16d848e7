"""The charts of eigenvalues, exposure and damage. Names are drawn as typed, never as mathematics."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.container import BarContainer
from matplotlib.ticker import MaxNLocator

from ..runtime.arrays import Array
from .style import BLUE, GREY, RED, axes, label, legend

_BARS = 20


def eigenvalues(values: Array, counts: Array, discrete: bool, ax: Axes | None) -> Axes:
    ax = axes(ax, "Sensors that guard each eigenvalue")
    low, high, order = int(counts.min()), int(counts.max()), np.argsort(-counts, kind="stable")
    colours = colormaps["plasma"].resampled(300)
    norm = BoundaryNorm(np.arange(low, high + 2) - 0.5, 250) if high - low < 12 else Normalize(low, high * 1.15)
    sizes = np.where(counts[order] == low, 90, 40) / (1 + len(values) / 150)
    dots = ax.scatter(
        values.real[order],
        values.imag[order],
        sizes,
        counts[order],
        cmap=colours,
        norm=norm,
        edgecolors="white",
        lw=0.5,
    )
    ax.figure.colorbar(
        dots, ax=ax, label="fewest lost to hide it", ticks=MaxNLocator(integer=True, min_n_ticks=1)
    ).minorticks_off()
    if discrete:
        turn = np.linspace(0, 2 * np.pi, 200)
        ax.plot(np.cos(turn), np.sin(turn), color=GREY, lw=0.8, zorder=0)
    else:
        ax.axvline(0, color=GREY, lw=0.8, zorder=0)
    if np.abs(values).max() < 1e-6 and not discrete:
        ax.set(xlim=(-1, 1), ylim=(-1, 1))
    ax.set(xlabel="real part", ylabel="imaginary part")
    return ax


def _bars(ax: Axes, names: Sequence[str], values: Sequence[float], weak: Sequence[bool], xlabel: str) -> BarContainer:
    bars = ax.barh(range(len(names)), values, 0.7, color=[RED if flag else BLUE for flag in weak])
    ax.set_yticks(range(len(names)), [label(name) for name in names], parse_math=False)
    ax.set(xlabel=xlabel, ylim=(max(len(names), 4) - 0.4, -0.6))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.tick_params(axis="y", length=0)
    return bars


def exposure(ranges: Sequence[tuple[str, float, float]], kind: str, ax: Axes | None) -> Axes:
    """``ranges`` gives each member's name and the bounds on its index, weakest first."""
    finite = [(name, low, high) for name, low, high in ranges if high < math.inf]
    if len(finite) > _BARS and finite[_BARS][2] == finite[0][2]:
        return _spread(ranges, kind, ax)
    part = f": the weakest {_BARS} of {len(ranges):,}" if len(finite) > _BARS else ""
    ax = axes(ax, f"Exposure by {kind}{part}")
    names, lows, highs = zip(*finite[:_BARS]) if finite else ((), (), ())
    _bars(ax, names, lows, [high == highs[0] for high in highs], "security index (lower is weaker)")
    if lows != highs:
        gaps = np.subtract(highs, lows)
        ax.barh(range(len(names)), gaps, 0.7, lows, color="none", edgecolor=GREY, hatch="///", label="not settled")
        legend(ax)
    return ax


def _spread(ranges: Sequence[tuple[str, float, float]], kind: str, ax: Axes | None) -> Axes:
    """With too many equally weak to name, how many have each index."""
    counts = Counter(
        ("none" if low == math.inf else f"{low:g}" if low == high else f"{low:g} or more")
        for low, high in sorted((low, high) for _, low, high in ranges)
    )
    names, values = list(counts)[:_BARS], list(counts.values())[:_BARS]
    ax = axes(ax, f"Exposure of the {len(ranges):,} {kind}s")
    bars = _bars(ax, names, values, [i == 0 for i in range(len(names))], f"number of {kind}s")
    ax.bar_label(bars, [f"{value:,}" for value in values], padding=3)
    ax.set_ylabel("security index (lower is weaker)")
    ax.margins(x=0.12)
    return ax


def memberships(cuts: Sequence[tuple[str, ...]], ax: Axes | None) -> Axes:
    """``cuts`` gives the names in each cut, smallest first."""
    ax = axes(ax, "Who is in the most small cuts")
    weakest = {name for cut in cuts if len(cut) == len(cuts[0]) for name in cut}
    common = dict(Counter(name for cut in cuts for name in cut).most_common(_BARS))
    weak = [name in weakest for name in common]
    _bars(ax, list(common), list(common.values()), weak, "minimal cuts (red: in a smallest one)")
    return ax


def damage(curve: Sequence[tuple[int, int, int]], target: str, states: int, ax: Axes | None) -> Axes:
    """``curve`` gives each number lost, the least dimension found for it, and a bound below that."""
    ax = axes(ax, "The worst that each loss can do")
    lost, worst, lower = zip(*curve)
    ax.plot(lost, worst, "o-", color=RED, label="worst found")
    if lower != worst:
        ax.fill_between(lost, lower, worst, color=RED, alpha=0.15, lw=0, label="not ruled out")
        legend(ax)
    quality = "observable" if target == "sensors" else "controllable"
    ax.set(xlabel=f"{target} lost", ylabel=f"{quality} dimension, of {states:,}")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(useOffset=False)
    return ax
