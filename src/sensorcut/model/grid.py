"""A power grid in the DC model: buses, branches and the meters that could sit on them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .matrix import Matrix


class Branch(NamedTuple):
    """The flow from bus ``start`` to bus ``end`` is ``susceptance · (angle difference − shift)``, in per unit."""

    number: int
    start: int
    end: int
    susceptance: Fraction
    shift: float = 0.0


SignedFlows = list[tuple[Branch, int]]


@dataclass(frozen=True)
class Grid:
    """The buses and branches in service. ``slack`` lists the buses preferred as references."""

    buses: tuple[str, ...]
    branches: tuple[Branch, ...]
    slack: tuple[int, ...] = ()

    @cached_property
    def state_of(self) -> list[int]:
        """Each bus's state, or −1 for the one reference of its island."""
        count = len(self.buses)
        ends = ([b.start for b in self.branches], [b.end for b in self.branches])
        graph = sparse.coo_array((np.ones(len(self.branches)), ends), shape=(count, count))
        island = connected_components(graph, directed=False)[1]
        reference: dict[int, int] = {}
        for bus in (*self.slack, *range(count)):
            reference.setdefault(island[bus], bus)
        is_state = np.array([reference[island[bus]] != bus for bus in range(count)], dtype=bool)
        return np.where(is_state, np.cumsum(is_state) - 1, -1).tolist()

    @cached_property
    def states(self) -> list[str]:
        return [f"angle:{bus}" for bus, state in zip(self.buses, self.state_of) if state >= 0]

    @cached_property
    def meters(self) -> dict[str, SignedFlows]:
        """Every flow and injection meter, as a signed sum of branch flows."""
        at_bus: dict[int, SignedFlows] = defaultdict(list)
        for branch in self.branches:
            at_bus[branch.start].append((branch, 1))
            at_bus[branch.end].append((branch, -1))
        flows = {f"flow:{branch.number}": [(branch, 1)] for branch in self.branches}
        return flows | {f"injection:{name}": at_bus[bus] for bus, name in enumerate(self.buses)}

    def terms(self, meter: str) -> SignedFlows | None:
        """What a meter reads, or None if there is no such meter. ``:to`` marks the far end and ``#2`` a copy."""
        base, mark, copy = meter.partition("#")
        if mark and not copy.isdecimal():
            return None
        if base.startswith("flow:") and base.endswith(":to") and base[:-3] in self.meters:
            return [(branch, -1) for branch, _ in self.meters[base[:-3]]]
        return self.meters.get(base)

    def rows(self, meters: Iterable[str]) -> Matrix:
        """The rows of ``C`` for these meters, exactly."""
        rows, columns, values = list[int](), list[int](), list[Fraction]()
        meters = list(meters)
        for row, meter in enumerate(meters):
            entries: dict[int, Fraction] = defaultdict(Fraction)
            for branch, sign in self.terms(meter) or ():
                entries[self.state_of[branch.start]] += sign * branch.susceptance
                entries[self.state_of[branch.end]] -= sign * branch.susceptance
            entries.pop(-1, None)
            rows += [row] * len(entries)
            columns += entries.keys()
            values += entries.values()
        return Matrix.from_entries((len(meters), len(self.states)), rows, columns, values)

    def describes(self, names: Sequence[str], rows: Matrix) -> bool:
        """Whether every row that is named like a meter is that meter."""
        meters = [i for i, name in enumerate(names) if self.terms(name) is not None]
        own, given = self.rows(names[i] for i in meters), rows.take(meters)
        return (
            np.array_equal(own.ptr, given.ptr) and np.array_equal(own.idx, given.idx) and own.values() == given.values()
        )

    @cached_property
    def shifters(self) -> dict[str, Branch]:
        """The branches that shift the phase. Each one's angle is an input of the model."""
        return {f"shift:{branch.number}": branch for branch in self.branches if branch.shift}

    def feedthrough(self, meters: Sequence[str]) -> Matrix:
        """The matrix ``D``: what these meters read of each shifter's angle."""
        column = {branch.number: i for i, branch in enumerate(self.shifters.values())}
        terms = ((row, *term) for row, meter in enumerate(meters) for term in self.terms(meter) or ())
        entries = [(row, column[b.number], -sign * b.susceptance) for row, b, sign in terms if b.shift]
        rows, columns, values = zip(*entries) if entries else ((), (), ())
        return Matrix.from_entries((len(meters), len(column)), rows, columns, values)
