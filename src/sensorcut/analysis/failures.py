"""What can fail, together with what, and at what cost."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError, ReadWarning
from ..model.matrix import rational
from ..model.names import Names, counted, listed, several, suggestion
from ..runtime.arrays import Ints, ints
from ..search.blocks import FIXED, Units

_TOTAL = 2**52


def exact_cost(name: str, value: Any) -> Fraction | float:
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
        self.unit = Fraction(
            math.gcd(*(c.numerator for c in distinct)) or 1, math.lcm(*(c.denominator for c in distinct))
        )
        self.spread = len(costs) + 1 if 0 in distinct else 1
        self.rounded = self.total / self.unit * self.spread > _TOTAL
        if self.rounded:
            self.unit, self.spread = self.total / _TOTAL, 1
        weight = {cost: max(cost // self.unit * self.spread + (self.spread > 1), 1) for cost in distinct}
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
        return float(max(weight - len(self.values) * self.rounded, 0) // self.spread * self.unit)


class FailureModel:
    """Members, such as sensors, gathered into the units that fail as one. A unit is numbered by its first member."""

    def __init__(self, members: Names, costs: Any = None, protected: Any = (), groups: Any = None) -> None:
        self.members = members
        self.unit_of: Ints = np.arange(members.count)
        self.groups: dict[int, tuple[str, list[int]]] = {}
        self._by_name: dict[str, int] = {}
        if groups is not None:
            self._gather(groups)
        safe = [self._unit(item) for item in several(protected)]
        self.costs: Costs | None = None
        if costs is not None:
            priced = self._priced(costs)
            safe += [unit for unit, cost in enumerate(priced) if cost == math.inf]
            self.costs = Costs([cost if isinstance(cost, Fraction) else Fraction(1) for cost in priced])
        self.weights = np.ones(members.count, dtype=np.int64) if self.costs is None else self.costs.weights
        if safe:
            self.unit_of[np.isin(self.unit_of, safe)] = FIXED
        self.plain = not safe and not self.groups

    def _gather(self, groups: Any) -> None:
        kind = self.members.kind
        if not isinstance(groups, Mapping):
            raise InputError(f"groups is a {type(groups).__name__}. Give a mapping from a group's name to its {kind}s.")
        group_of: dict[int, str] = {}
        for key, items in groups.items():
            name, members = (
                str(key),
                sorted(
                    set(
                        self.members.indices(
                            list(items) if np.iterable(items) and not isinstance(items, str) else items
                        )
                    )
                ),
            )
            if not members:
                raise InputError(f"The group {name!r} is empty. Give it a {kind}, or leave it out.")
            for member in members:
                if group_of.setdefault(member, name) != name:
                    raise InputError(
                        f"The groups {group_of[member]!r} and {name!r} overlap: both hold {self.members[member]!r}. "
                        f"Put each {kind} in one group at most."
                    )
            self.unit_of[members] = self._by_name[name] = members[0]
            self.groups[members[0]] = name, members
        for name in self._by_name:
            if name in self.members.positions and group_of.get(self.members.positions[name]) != name:
                raise InputError(f"{name!r} names both a group and a {kind} outside it. Rename the group.")

    def _unit(self, item: Any) -> int:
        """The unit that a group's name, or a member's name or index, stands for."""
        if isinstance(item, str) and item in self._by_name:
            return self._by_name[item]
        if isinstance(item, str) and self.groups and item not in self.members.positions:
            hint = suggestion(item, [*self._by_name, *self.members.all])
            raise InputError(f"There is no group or {self.members.kind} named {item!r}. {hint}")
        return int(self.unit_of[self.members.index(item)])

    def _priced(self, costs: Any) -> list[Fraction | float]:
        kind, count = self.members.kind, self.members.count
        if not hasattr(costs, "items"):
            if isinstance(costs, str) or not np.iterable(costs) or len(costs := list(costs)) != count:
                raise InputError(f"costs needs one number for each of {counted(count, kind)}, or a mapping by name.")
            costs = dict(enumerate(costs))
        priced: list[Fraction | float] = [Fraction(1)] * count
        unused = []
        for item, value in costs.items():
            unit = self._unit(item)
            name = item if isinstance(item, str) else self.members[item]
            cost = exact_cost(name, value)
            if unit in self.groups and item != self.name(unit):
                unused.append(name)
            else:
                priced[unit] = cost
        if unused:
            message = (
                f"A group is priced by its own name, so the costs of these members were not used: {listed(unused)}."
            )
            warnings.warn(message, ReadWarning, stacklevel=5)
        return priced

    def name(self, unit: int) -> str:
        return self.groups[unit][0] if unit in self.groups else self.members[unit]

    def expand(self, units: Units) -> tuple[int, ...]:
        """The members of these units."""
        if not self.groups:
            return units
        return tuple(sorted(member for unit in units for member in self.groups.get(unit, ("", [unit]))[1]))

    def cost(self, units: Units) -> float:
        return len(units) if self.costs is None else float(self.costs.cost(units))

    def floor(self, weight: int) -> float:
        return weight if self.costs is None else self.costs.floor(weight)

    def reweigh(self, costs: Costs) -> None:
        self.costs, self.weights = costs, costs.weights

    def sharpen(self, units: Units) -> bool:
        """Round more finely if the weights are too coarse for this cut. Returns whether to search again."""
        if self.costs is None or not self.costs.too_coarse(units):
            return False
        self.reweigh(self.costs.around(units))
        return True
