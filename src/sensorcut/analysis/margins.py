"""How the answer moves with the tolerance."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..reduce.floating import Spectrum
from ..runtime.budget import Budget
from .min_cut import solve
from .question import Question

MARGINS = tuple(float(f"1e-{k}") for k in range(14, 3, -1))


def margins(question: Question, seconds: float | None) -> list[dict[str, Any]]:
    """The float cut at each of the ``MARGINS``. A cut certified at one tolerance stands at every looser one."""
    question.problem.pair.check("float")
    rows: list[dict[str, Any]] = []
    best = None
    with Budget(seconds) as whole:
        spectra: dict[bool, Spectrum] = {}
        for done, tol in enumerate(MARGINS):
            with Budget(max(whole.remaining(), 0) / (len(MARGINS) - done) * (4 if done == 0 else 1)):
                cut = solve(replace(question, mode="float", tol=tol), spectra)[0]
            best = cut if best is None or cut.cost < best.cost else best
            rows.append({"tol": tol, "size": best.size, "cost": best.cost, "status": cut.status})
    return rows
