"""Start-up, and how time and memory grow."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import sensorcut as sc
from sensorcut import generators

from .cuts import proven, solve
from .peers import structural_test
from .timing import Row, seconds, timed

FIGURE = Path(__file__).resolve().parents[1] / "docs/growth.png"


def startup() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        run = partial(
            subprocess.run, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, text=True, check=True
        )
        for work, words in (
            ("`--help`", ["--help"]),
            ("first run", ["analyze", "example:masses"]),
            ("later runs", ["analyze", "example:tanks"]),
        ):
            elapsed, done = timed(partial(run, [sys.executable, "-m", "sensorcut", *words]), 2)
            assert done.stderr.count("compiling") == (work == "first run")
            goal = ("well under a minute", elapsed < 45) if work == "first run" else ()
            yield Row(f"start-up, {work}", "", seconds(elapsed), "", "compiles" if goal else "compiles nothing", *goal)


def growth() -> Iterator[Row]:
    """Draws ``docs/growth.png``, and adds no row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    size, rank = figure.subplots(1, 2)
    families = {
        "structural, shared sensors": (generators.shared_sensors, "structural", [100, 1000, 10**4, 10**5, 10**6]),
        "exact, sparse": (generators.sparse, "exact", [30, 100, 300, 1000, 3000]),
        "exact, dense": (generators.dense, "exact", [30, 100, 300, 1000, 3000]),
    }
    for name, (make, mode, sizes) in families.items():
        times = [proven(make(n, seed=0), mode)[0] for n in sizes]
        size.loglog(sizes, times, "o-", label=name)
    for r in (40, 80, 160):
        points = []
        for k in range(3, r // 2):
            elapsed, cut = solve(generators.planted(r, k, k + 4, seed=0), time_limit=30)
            if cut.status != "optimal":
                break
            points.append((k, elapsed))
        rank.semilogy(*zip(*points), "o-", label=f"{r} sensors")
    size.set_ylim(top=3e3)
    size.set(xlabel="states", ylabel="seconds to a proof", title="Time against size")
    rank.set(xlabel="multiplicity k", title="Planted (r, k, k + 4), for up to 30 s")
    for ax in (size, rank):
        ax.legend(frameon=False, loc="upper left" if ax is size else "lower right", fontsize=9)
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(FIGURE, dpi=110)
    yield from ()


def tenfold() -> Iterator[Row]:
    def measures(n: int, seed: int) -> tuple[float, float, int]:
        system = generators.shared_sensors(n, seed=seed)
        return proven(system, "structural")[0], timed(partial(structural_test, system.A, system.C))[0], _peak(system)

    ratios = [np.divide(measures(10**6, seed), measures(10**5, seed)) for seed in range(3)]
    ours, theirs, memory = np.median(ratios, axis=0)
    work, result = "shared sensors, from n = 100,000 to 1,000,000", f"{memory:.1f}× the memory"
    yield Row(
        work, "one observability test", f"{ours:.1f}× the time", f"{theirs:.1f}× the time", result, "about linear"
    )


def _peak(system: sc.System) -> int:
    A, C = system.A, system.C
    tracemalloc.start()
    sc.min_cut(A, C, mode="structural")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
