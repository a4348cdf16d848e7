"""What a search of scores looks for: the losses above a limit, or the worst one."""

from __future__ import annotations

from .blocks import Units
from .bounds import Bounds


class Goal:
    """A loss is a cut if some score is above ``limit``."""

    fixed = True
    """Whether the limit stays as it is. The cheap losses are then tried first."""

    def __init__(self, bounds: Bounds, limit: float) -> None:
        self.bounds, self.limit = bounds, limit

    def meet(self, lost: Units, score: float, criterion: int) -> None:
        if score > self.limit:
            self.bounds.offer(lost)


class Worst(Goal):
    """The highest ``score`` of any loss within the ceiling, up to a relative ``gap``. It is that of ``lost`` in
    ``criterion``."""

    fixed = False

    def __init__(self, bounds: Bounds, gap: float, lost: Units, score: float, criterion: int) -> None:
        super().__init__(bounds, score * (1 + gap))
        self.gap, self.lost, self.score, self.criterion = gap, lost, score, criterion

    def meet(self, lost: Units, score: float, criterion: int) -> None:
        if score > self.limit and self.bounds.cost(lost) <= self.bounds.ceiling:
            self.lost, self.score, self.criterion, self.limit = lost, score, criterion, score * (1 + self.gap)
