"""The margins as a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from ..results.base import Listing, amount


def margins_listing(rows: Sequence[dict[str, Any]]) -> Listing:
    def shown(row: dict[str, Any]) -> str:
        if row["size"] is None:
            return "none" if row["status"] == "infeasible" else "not found in time"
        text = str(row["size"]) + f" (cost {amount(row['cost'])})" * (row["cost"] != row["size"])
        return f"at most {text}" if row["status"] == "limit" else text

    title = "The smallest cut if the numbers may be off by a relative tolerance (a search in floats, not a proof):"
    runs = [(text, [f"1e{math.log10(row['tol']):.0f}" for row in run]) for text, run in groupby(rows, shown)]
    return Listing(
        title, ("Tolerance", "Cut"), [(" to ".join(dict.fromkeys((run[0], run[-1]))), text) for text, run in runs]
    )
