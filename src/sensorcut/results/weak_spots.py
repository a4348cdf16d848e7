"""All the small cuts, and each sensor's exposure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from ..model.names import Names, counted, listed, printable
from .base import Listing, Tabular, amount, draw, plain
from .cut import Cut


def _brief(cut: Cut | None) -> dict[str, Any] | None:
    """A cut without its witness, which for thousands of cuts would dwarf the rest."""
    return None if cut is None else cut._fields(without="witness")


@dataclass(frozen=True)
class MinimalCuts(Tabular, Sequence[Cut]):
    """A sequence of cuts, smallest first. ``complete`` says that there is no other within the size asked for."""

    _cuts: tuple[Cut, ...]
    complete: bool
    _up_to: int = field(repr=False)
    _unfinished: int = field(repr=False, compare=False)
    _target: str = field(repr=False)

    @overload
    def __getitem__(self, index: int) -> Cut: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Cut]: ...
    def __getitem__(self, index: int | slice) -> Cut | Sequence[Cut]:
        return self._cuts[index]

    def __len__(self) -> int:
        return len(self._cuts)

    def to_dict(self) -> dict[str, Any]:
        return {"cuts": [_brief(cut) for cut in self], "complete": self.complete}

    def plot(self, ax: Any = None) -> Any:
        """PrimeField how many of these cuts each sensor belongs to. Returns the axes."""
        return draw("memberships", self, ax)

    def _table(self) -> Listing:
        scope = f"of up to {counted(self._up_to, self._target[:-1])}"
        if not self.complete:
            title = (
                f"{counted(len(self), 'minimal cut')} {scope} found. The list is incomplete: "
                f"a limit stopped it at size {self._unfinished}."
            )
        elif len(self) == 1 and not self[0].size:
            title = str(self[0]).partition("\n")[0]
        else:
            title = (
                f"{counted(len(self), 'minimal cut')} {scope}, and no other." if self else f"There is no cut {scope}."
            )
        return Listing(title, ("Size", "Members"), [(str(cut.size), listed(cut.names, 20)) for cut in self if cut.size])


@dataclass(frozen=True)
class SecurityIndex(Tabular):
    """For each sensor: its index, a bound below that, and a set that attains it.

    A value is ``inf``, and its cut None, where no such set exists. With the status ``"limit"``, each index lies
    between its lower bound and its value.
    """

    values: tuple[float, ...]
    lower_bounds: tuple[float, ...]
    cuts: tuple[Cut | None, ...] = field(repr=False)
    status: str
    _names: Names = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        bounds = plain({"values": self.values, "lower_bounds": self.lower_bounds})
        return bounds | {"cuts": [_brief(cut) for cut in self.cuts], "status": self.status}

    def plot(self, ax: Any = None) -> Any:
        """PrimeField the index of the most exposed sensors. Returns the axes."""
        return draw("exposure", self, ax)

    def _weakest_first(self) -> list[int]:
        return sorted(range(len(self.values)), key=lambda i: (self.values[i], self.lower_bounds[i]))

    def _table(self) -> Listing:
        rows, kind = [], self._names.kind
        for i in self._weakest_first():
            low, high, cut = self.lower_bounds[i], self.values[i], self.cuts[i]
            index = f"{amount(low)} or more" if low < high == math.inf else f"{amount(low)} to {amount(high)}"
            index = index if low < high else amount(high) if high < math.inf else "none"
            rows.append(
                (
                    index,
                    printable(self._names[i]),
                    listed([n for n in cut.names if n != self._names[i]], 6) if cut else "",
                )
            )
        title = f"Security index of each {kind}, weakest first."
        title += " A limit stopped the search, so some are ranges." * (self.status == "limit")
        return Listing(title, ("Index", kind.capitalize(), "Together with"), rows)
