"""The fewest units to discard so that the rest of a log agrees.

Robust fits propose explanations. *Conflicts*, small sets that cannot all be honest, bound them from below: an
explanation must discard a unit of each. Neither enumerates subsets.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...search.blocks import FIXED, Units, as_units
from ...search.programs.highs import incidence, minimise
from .fit import Fit


class Suspects:
    """``liars`` is the best explanation of at most ``attacks`` units, with its trajectory ``z``.

    No explanation has fewer than ``lower``. One of at most ``decisive`` units is known to be the best.
    """

    def __init__(self, fit: Fit, unit_of: Ints, attacks: int, decisive: int) -> None:
        self.fit, self.unit_of, self.decisive = fit, unit_of, decisive
        self.units = np.array(as_units(unit_of), dtype=np.int64)
        self.ceiling, self.lower = min(attacks, len(self.units)), 0
        self.liars: Units | None = None
        self.z: Floats | None = None
        self.conflicts: list[list[int]] = []
        self.rng = np.random.default_rng(0)

    def sensors(self, units: Iterable[int]) -> Ints:
        """The sensors of these units, and the protected ones."""
        return np.flatnonzero(np.isin(self.unit_of, [*units, FIXED]))

    def _agreement(self, units: Iterable[int]) -> Floats | None:
        return self.fit.agreement(self.sensors(units))

    def _scores(self, z: Floats) -> Floats:
        """How far each of ``units`` is from a trajectory."""
        worst = np.zeros(self.unit_of.max(initial=0) + 2)
        np.maximum.at(worst, self.unit_of, self.fit.misfits(z))
        return worst[self.units]

    @property
    def finished(self) -> bool:
        return self.lower > self.ceiling or (self.liars is not None and len(self.liars) <= self.decisive)

    def run(self) -> None:
        """Raises ``Expired``, with the best explanation so far in place."""
        if self._offer(self.units):
            return
        if self._agreement([]) is None:
            self.lower = self.ceiling + 1
        self.lower, trials = max(self.lower, 1), 4
        if not self.finished:
            self._concentrate(self._least_absolute())
        while not self.finished:
            for _ in range(trials):
                if not self.finished:
                    self._concentrate(self._from_few())
            if not self.finished:
                self._learn()
            trials = min(2 * trials, 500) if len(self.fit.blocks) * self.fit.blocks.shape[2] < 20_000 else 0

    def _offer(self, honest: Sequence[int] | Ints) -> bool:
        """If these units agree, take back all others that agree with them, and keep the explanation if better."""
        if (z := self._agreement(honest)) is None:
            return False
        kept, liars = list(honest), list[int]()
        others = [
            unit for unit in self.units[np.argsort(self._scores(z), kind="stable")].tolist() if unit not in set(kept)
        ]
        batches = [others] if others else []
        while batches and len(liars) <= self.ceiling:
            batch = batches.pop()
            if (wider := self._agreement(kept + batch)) is not None:
                kept, z = kept + batch, wider
            elif len(batch) == 1:
                liars += batch
            else:
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
        if len(liars) <= self.ceiling:
            self.liars, self.z, self.ceiling = tuple(sorted(liars)), z, len(liars) - 1
        return True

    def _least_absolute(self) -> Floats:
        """The fit with the least sum of misfits, by reweighting, which a few gross errors do not move."""
        sensors = np.flatnonzero(~self.fit.wild)
        z = self.fit.solve(sensors)[0]
        for _ in range(8):
            z = self.fit.solve(sensors, np.maximum(self.fit.misfits(z)[sensors], 1) ** -0.5)[0]
        return z

    def _from_few(self) -> Floats:
        """The fit of about the fewest random units that fix a trajectory."""
        order, count = (
            self.rng.permutation(self.units),
            max(self.fit.blocks.shape[2] // self.fit.blocks.shape[1] - 1, 1),
        )
        while (solved := self.fit.solve(self.sensors(order[:count])))[1] < len(solved[0]) and count < len(order):
            count += 1 + count // 8
        return solved[0]

    def _concentrate(self, z: Floats) -> None:
        """Refit to the units that fit best, until they stay the same; then try them as the honest ones."""
        best = self.units[:0]
        for _ in range(10):
            previous, best = best, np.sort(self.units[np.argsort(self._scores(z))[: len(self.units) - self.ceiling]])
            if np.array_equal(previous, best):
                break
            z = self.fit.solve(self.sensors(best))[0]
        self._offer(best)

    def _learn(self) -> None:
        """Discard the fewest units that meet the known conflicts, and split what is left into new ones."""
        honest, count = self.units.tolist(), int(self.units.max()) + 1
        if self.conflicts:
            solution = minimise(
                np.ones(count, dtype=np.int64), incidence(self.conflicts, count), np.ones(len(self.conflicts))
            )
            self.lower = max(self.lower, solution.bound)
            honest = honest if solution.x is None else [unit for unit in honest if not solution.x[unit]]
        if self.finished:
            return
        scores = dict(zip(self.units.tolist(), self._scores(self.fit.solve(self.sensors(honest))[0])))
        # In a large sparse model the worst residuals lie close together; elsewhere a random order mixes the camps.
        honest = (
            sorted(honest, key=lambda unit: -scores[unit])
            if self.fit.blocks.shape[1] == 1
            else self.rng.permutation(honest).tolist()
        )
        for _ in range(self.ceiling + 1):
            if self._offer(honest):
                return
            self.conflicts.append(conflict := self._conflict(honest))
            honest = [unit for unit in honest if unit not in conflict]

    def _conflict(self, units: list[int]) -> list[int]:
        """A minimal set that disagrees, among units that do. The end of the shortest such prefix belongs to one."""
        conflict: list[int] = []
        while not conflict or (units and self._agreement(conflict) is not None):
            low, high = 0, 1
            while high < len(units) and self._agreement(conflict + units[:high]) is not None:
                low, high = high, min(2 * high, len(units))
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if self._agreement(conflict + units[:middle]) is not None else (low, middle)
            conflict, units = [*conflict, units[high - 1]], units[: high - 1]
        return conflict
