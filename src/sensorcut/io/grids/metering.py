"""A grid and its meters as a System: ``A = 0``, and the bus angles as states."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from ...errors import InputError
from ...model.grid import Grid
from ...model.matrix import Matrix
from ...model.names import counted, distinct, listed, suggestion
from ...model.system import System, parts_of, system_of
from ..request import Request
from ..tables.lists import Known
from ..text import warn


def describe(grid: Grid) -> str:
    islands = len(grid.buses) - len(grid.states)
    size = f"{counted(len(grid.buses), 'bus')} and {counted(len(grid.branches), 'branch')} in service"
    return f"DC model of {size}" + (f", in {islands} islands" if islands > 1 else "")


def build(
    source: str,
    grid: Grid,
    request: Request,
    installed: Sequence[str] | None = None,
    left_out: str = "reactive power and voltage measurements are left out",
    idle: Collection[str] = (),
) -> System:
    """``installed`` are the file's own meters, and ``idle`` those that would sit on equipment out of service."""
    if not grid.states:
        raise InputError(
            f"{source} has no branch in service between two buses, so there is nothing to observe. "
            f"Check the status columns."
        )
    if request.measured is None and installed is not None:
        meters = list(installed)
    elif request.measured is None or request.measures_all:
        meters = list(grid.meters)
    else:
        far_ends = [f"flow:{branch.number}:to" for branch in grid.branches]
        meters = request.measured_items(Known([*grid.meters, *far_ends, *idle], "meter"))
        if dropped := [meter for meter in meters if isinstance(meter, str) and meter in idle]:
            warn(f"These meters are on equipment that is out of service, and were left out: {listed(dropped)}.")
        meters = [meter for meter in meters if meter not in dropped]
        for meter in meters:
            if not isinstance(meter, str) or grid.terms(meter) is None:
                raise InputError(f"{source} has no meter named {meter!r}. {suggestion(str(meter), grid.meters)}")
    n, none = len(grid.states), ()
    try:
        A, C, D = Matrix.from_entries((n, n), none, none, none), grid.rows(meters), grid.feedthrough(meters)
    except ValueError as error:
        raise InputError(f"{source} has, among its susceptances, {error}.") from None
    inputs: dict[str, Any] = {"B": Matrix.zeros(n, len(grid.shifters)), "D": D, "actuators": grid.shifters}
    system = System(A, C, sensors=distinct(meters), states=grid.states, **inputs if grid.shifters else {})
    return system_of(parts_of(system), grid=grid, notes=(describe(grid), left_out))
