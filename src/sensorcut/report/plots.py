"""The pictures of results. Names are drawn as typed, never as mathematics."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.ticker import MaxNLocator

from ..results.estimate import Estimate
from ..results.observability import Damage
from ..results.weak_spots import MinimalCuts, SecurityIndex
from ..runtime.arrays import Array
from .network import network
from .style import BLUE, GREY, RED, axes, label, legend

__all__ = ["damage", "eigenvalues", "experiment", "exposure", "memberships", "network", "signals"]

_BARS = 20
_TRACES = 8


def eigenvalues(guarded: tuple[Array, Array], discrete: bool, ax: Any) -> Any:
    (values, counts), ax = guarded, axes(ax, "Sensors that guard each eigenvalue")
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


def _bars(ax: Any, names: Sequence[str], values: Sequence[float], weak: Sequence[bool], xlabel: str) -> None:
    ax.barh(range(len(names)), values, 0.7, color=[RED if flag else BLUE for flag in weak])
    ax.set_yticks(range(len(names)), [label(name) for name in names], parse_math=False)
    ax.set(xlabel=xlabel, ylim=(max(len(names), 4) - 0.4, -0.6))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.tick_params(axis="y", length=0)


def exposure(index: SecurityIndex, ax: Any) -> Any:
    finite, kind = [i for i in index._weakest_first() if index.values[i] < math.inf], index._names.kind
    shown = finite[:_BARS]
    if len(finite) > _BARS and index.values[finite[_BARS]] == index.values[finite[0]]:
        return _spread(index, ax)
    ax = axes(ax, f"Exposure by {kind}" + f": the weakest {_BARS} of {len(index.values):,}" * (len(finite) > _BARS))
    values, lows = [index.values[i] for i in shown], [index.lower_bounds[i] for i in shown]
    _bars(
        ax,
        [index._names[i] for i in shown],
        lows,
        [value == values[0] for value in values],
        "security index (lower is weaker)",
    )
    if lows != values:
        ax.barh(
            range(len(shown)),
            np.subtract(values, lows),
            0.7,
            lows,
            color="none",
            edgecolor=GREY,
            hatch="///",
            label="not settled",
        )
        legend(ax)
    return ax


def _spread(index: SecurityIndex, ax: Any) -> Any:
    """With too many equally weak to name, how many have each index."""
    kind, pairs = index._names.kind, sorted(zip(index.lower_bounds, index.values))
    counts = Counter(
        ("none" if low == math.inf else f"{low:g}" if low == high else f"{low:g} or more") for low, high in pairs
    )
    names, values = list(counts)[:_BARS], list(counts.values())[:_BARS]
    ax = axes(ax, f"Exposure of the {len(pairs):,} {kind}s")
    _bars(ax, names, values, [i == 0 for i in range(len(names))], f"number of {kind}s")
    ax.bar_label(ax.containers[0], [f"{value:,}" for value in values], padding=3)
    ax.set_ylabel("security index (lower is weaker)")
    ax.margins(x=0.12)
    return ax


def memberships(cuts: MinimalCuts, ax: Any) -> Any:
    ax, weakest = (
        axes(ax, "Who is in the most small cuts"),
        {name for cut in cuts if cut.size == cuts[0].size for name in cut.names},
    )
    common = Counter(name for cut in cuts for name in cut.names).most_common(_BARS)
    names = [name for name, _ in common]
    _bars(
        ax,
        names,
        [count for _, count in common],
        [name in weakest for name in names],
        "minimal cuts (red: in a smallest one)",
    )
    return ax


def damage(curve: Sequence[Damage], ax: Any) -> Any:
    last, ax = curve[-1], axes(ax, "The worst that each loss can do")
    lost, left = [point._lose for point in curve], [point.dimension for point in curve]
    ax.plot(lost, left, "o-", color=RED, label="worst found")
    if any(point.status != "optimal" for point in curve):
        ax.fill_between(
            lost, [point.lower_bound for point in curve], left, color=RED, alpha=0.15, lw=0, label="not ruled out"
        )
        legend(ax)
    ax.set(
        xlabel=f"{last._target} lost",
        ylabel=f"{'observable' if last._target == 'sensors' else 'controllable'} dimension, of {last._states:,}",
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(useOffset=False)
    return ax


def signals(estimate: Estimate, ax: Any) -> Any:
    """Each signal on its own line and scale, liars first. A snapshot shows the values against each other."""
    measured, fitted, names, liars = estimate._measured, estimate._fitted, estimate._model.sensors, estimate.attacked
    honest = [i for i in range(len(measured)) if i not in liars and i not in estimate.failed]
    ax = axes(ax, "Measured and reconstructed" if fitted is not None else "Measured: no state explains it")
    if measured.shape[1] == 1 and fitted is not None:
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
    shown = [*liars[: _TRACES - min(len(honest), 2)], *honest][:_TRACES]
    times = np.arange(measured.shape[1]) * (estimate._period or 1)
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
        ("time" if estimate._period else "sample")
        + f" ({len(shown)} of {len(measured)} sensors, each on its own scale)"
    )
    return legend(ax)


def experiment(rows: Sequence[dict[str, int]], figure: Any) -> None:
    """The mean share of the sensors that each method removes, with one panel for each ``c``."""
    methods = {
        "by_in_degree": ("by in-degree", "s-", "#E69F00", 6),
        "at_random": ("at random", "^-", GREY, 6),
        "algorithm_1": ("Algorithm 1 (exact)", "o-", BLUE, 10),
        "algorithm_2": ("Algorithm 2 (structural)", "x--", RED, 7),
        "algorithm_2_dm": ("Algorithm 2 with the reduction", "+:", "black", 8),
    }
    degrees = sorted({row["c"] for row in rows})
    panels = figure.subplots(1, len(degrees), sharey=True, squeeze=False)[0]
    for ax, c in zip(panels, degrees):
        sizes = sorted({row["n"] for row in rows if row["c"] == c})
        for key, (name, style, colour, size) in methods.items():
            means = [
                np.mean([row[key] / row["sensors"] for row in rows if (row["c"], row["n"]) == (c, n)]) for n in sizes
            ]
            axes(ax, f"c = {c}").plot(sizes, means, style, color=colour, ms=size, label=name, mfc="none")
        ax.set(xlabel="nodes n", ylim=(0, 1), xticks=sizes)
    panels[0].set_ylabel("share of sensors removed")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
