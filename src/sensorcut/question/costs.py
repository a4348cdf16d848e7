"""Costs, exactly, and the integer weights that stand for them in a search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from ..errors import InputError
from ..model.matrix import rational
from ..runtime.arrays import ints

GivenCosts: TypeAlias = Sequence[float] | Mapping[Any, float]
"""A cost for each member in order, or by name or index."""
_TOTAL = 2**52  # Weights add up to at most this, so that a float holds any sum of them exactly.


def exact_cost(name: str, value: object) -> Fraction | float:
    """A cost, exactly. An infinite one is allowed, and rules its owner out."""
    try:
        cost = math.inf if value == math.inf else rational(value)
    except ValueError:
        raise InputError(f"The cost of {name!r} is {value!r}. Give a number, 0 or more, and not NaN.") from None
    if cost < 0:
        raise InputError(f"The cost of {name!r} is {value}, which is negative. Give a number, 0 or more.")
    return cost


class Costs:
    """Exact costs, and the positive integer weights that the search uses for them.

    The weights rank sets as the costs do, and then by size, unless that needs more than 52 bits. They are then
    rounded, and ``rounded`` says so. Costs above ``cap`` are taken as ``cap``.
    """

    def __init__(self, costs: list[Fraction], cap: Fraction | None = None) -> None:
        self.values = costs
        capped = costs if cap is None else [min(cost, cap) for cost in costs]
        distinct, self.total = set(capped), sum(capped, Fraction())
        self.quantum = Fraction(
            math.gcd(*(c.numerator for c in distinct)) or 1, math.lcm(*(c.denominator for c in distinct))
        )
        self.spread = len(costs) + 1 if 0 in distinct else 1
        self.rounded = self.total / self.quantum * self.spread > _TOTAL
        if self.rounded:
            self.quantum, self.spread = self.total / _TOTAL, 1
        weight = {cost: max(cost // self.quantum * self.spread + (self.spread > 1), 1) for cost in distinct}
        self.weights = ints([weight[cost] for cost in capped])

    def cost(self, units: Iterable[int]) -> Fraction:
        return sum((self.values[unit] for unit in units), Fraction())

    def too_coarse(self, units: Iterable[int]) -> bool:
        """Whether these cost so much less than the whole that rounding could hide a cheaper set."""
        return self.rounded and 0 < self.cost(units) * 100 * len(self.values) < self.total

    def around(self, units: Iterable[int]) -> Costs:
        """The same costs, with weights that rank only the sets up to the cost of these, and those finely."""
        return Costs(self.values, 2 * self.cost(units))

    def floor(self, weight: int) -> float:
        """The least cost of a set that weighs this much."""
        return float(max(weight - len(self.values) * self.rounded, 0) // self.spread * self.quantum)
