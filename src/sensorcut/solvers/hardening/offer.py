"""The sensors or actuators that may be added."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.digits import is_exact
from ...model.matrix import Matrix
from ...model.names import Names, distinct
from ...model.system import Parts, System, system_of


class Offer:
    """The candidates: their rows and names, and whether each may be used again and again."""

    def __init__(self, model: Parts, target: str, candidates: Any = None, names: Iterable[str] | None = None) -> None:
        n, default = model.states.count, None
        self.model, self.target = model, target
        self.repeatable = candidates is None and not (model.grid and target == "sensors")
        if self.repeatable:
            self.rows, default = Matrix.selector(np.arange(n), n), model.states.all
        elif candidates is None and model.grid:
            default = tuple(meter for meter in model.grid.meters if meter not in model.sensors.positions)
            self.rows = model.grid.rows(default)
        else:
            self.rows = (
                Matrix.parse("candidates", candidates) if np.shape(candidates)[:1] != (0,) else Matrix.zeros(0, n)
            )
        if self.rows.shape[1] != n:
            raise InputError(
                f"The candidates have {self.rows.shape[1]} columns. Give a row for each, "
                f"with {n} entries, one for each state."
            )
        self.exact = candidates is None or is_exact(self.rows)
        self.names = Names("candidate", "candidate", self.rows.shape[0], default if names is None else names)

    def installed(
        self, added: Sequence[int], sigma: Mapping[str, float] | None = None
    ) -> tuple[System, tuple[str, ...]]:
        """The model with these candidates after its own sensors or actuators, and the names that they got."""
        model, rows, own = self.model, self.rows.take(added), getattr(self.model, self.target)
        model = replace(model, built_exactly=(model.built_exactly or bool(model.grid)) and self.exact)
        new = tuple(distinct(map(self.names.all.__getitem__, added), own.all))
        names = Names(own.kind, own.prefix, own.count + len(new), own.all + new)
        if self.target == "sensors":
            known = {**(model.sigma or {}), **(sigma or {})}
            originals = zip(names.all, (*own.all, *map(self.names.all.__getitem__, added))) if known else ()
            model = replace(model, sigma={name: known[source] for name, source in originals if source in known} or None)
            D = model.D and model.D.above(Matrix.zeros(len(new), model.D.shape[1]))
            grid = model.grid if model.grid and model.grid.describes(new, rows) else None
            if grid and grid.shifters and tuple(grid.shifters) == model.actuators.all:
                D = model.D and model.D.above(grid.feedthrough(new))
            return system_of(model, C=model.C.above(rows), D=D, sensors=names, grid=grid), new
        D = model.D and model.D.T.above(Matrix.zeros(len(new), model.D.shape[0])).T
        return system_of(model, B=model.B.T.above(rows).T, D=D, actuators=names), new
