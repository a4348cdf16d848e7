"""Logs of measurements."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model.names import listed, suggestion
from ...model.system import Parts
from ...runtime.arrays import Array
from ..text import warn
from .lists import Known
from .table import MISSING, Table, heading, is_numeric, is_text, read_table

_TIME_HEADERS = frozenset({"", "t", "time", "timestamp", "seconds", "k", "sample", "step", "index", "date", "datetime"})
_INFINITE = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf, "infinity": np.inf, "-infinity": -np.inf}


def _reading(table: Table, row: int, column: int) -> float:
    cell = table.cell(row, column).casefold()
    if cell in MISSING or cell in _INFINITE:
        return _INFINITE.get(cell, np.nan)
    try:
        return float(table.number(row, column))
    except OverflowError:
        return np.inf


def _is_wordy(cells: list[str]) -> bool:
    return is_text(cells) and not all(cell.casefold() in MISSING for cell in cells)


def _header_row(table: Table, sensors: Known) -> int | None:
    return next((row for row, cells in enumerate(table.rows) if any(map(sensors.find, cells))), None)


def read_log(path: Path, model: Parts) -> tuple[Array, Array | None]:
    """The outputs and any inputs. Columns are matched by name; a snapshot may instead give a name and a value a
    line."""
    sensors, actuators = Known(model.sensors.all, "sensor"), Known(model.actuators.all, "actuator")
    table = read_table(path, known=sensors.names)
    if _header_row(table, sensors) is None and all(len(cells) == 1 for cells in table.rows):
        table = read_table(path, spaces=True)
    if (top := _header_row(table, sensors)) is None:
        raise InputError(
            f"{table.name} names none of the model's sensors. Give it a header with their names: "
            f"{listed(sensors.names, 6)}."
        )
    if (
        len(table.rows[top]) <= 2
        and sensors.find(table.rows[top][0])
        and not sensors.find(table.cell(top, 1))
        and is_numeric(table.cell(top, 1))
    ):
        body = table.after(top)
        table = Table(
            table.name,
            [[body.cell(row, i) for row in range(len(body.rows))] for i in (0, 1)],
            [table.lines[top]] * 2,
            table.separator,
        )
    else:
        table = table.after(top)
    if len(table.rows) > 2 and _is_wordy(table.rows[1]):
        warn(f"{table.name}: line {table.lines[1]} has no numbers, and was taken for the units.")
        table = replace(table, rows=[table.rows[0], *table.rows[2:]], lines=[table.lines[0], *table.lines[2:]])
    header, samples = table.rows[0], range(1, len(table.rows))
    if wordy := [row for row in samples if _is_wordy(table.rows[row])]:
        raise table.error(wordy[0], "this line has text and no numbers. Keep only samples below the header.")
    if not samples:
        raise InputError(f"{table.name} has a header but no samples. Add a line for each.")
    if wide := [row for row in samples if len(table.rows[row]) > len(header)]:
        raise table.error(
            wide[0], "there are more cells than columns. If one is a decimal comma, quote the number or use a point."
        )
    columns: dict[tuple[str, str], int] = {}
    for column, cell in enumerate(header):
        matches = [(known.kind, name) for known in (sensors, actuators) if (name := known.find(cell))]
        match = next((m for m in sorted(matches, key=lambda m: m[1] != cell) if m not in columns), None)
        if match:
            columns[match] = column
        elif matches:
            raise table.error(0, f"the column {cell!r} is a duplicate. Keep one.")
        elif heading(cell) in _TIME_HEADERS:
            _check_even(table, column)
        else:
            warn(
                f"The column {cell!r} of {table.name} is no sensor or input, and was left out. "
                f"{suggestion(cell, [*sensors.names, *actuators.names])}"
            )

    def signals(known: Known) -> Array:
        found = (columns.get((known.kind, name)) for name in known.names)
        return np.array(
            [[np.nan if column is None else _reading(table, row, column) for row in samples] for column in found]
        )

    absent = [name for name in actuators.names if ("actuator", name) not in columns]
    if absent and len(absent) < len(actuators.names):
        raise InputError(
            f"{table.name} has some of the inputs but not {listed(absent)}. Add a column for each, "
            f"with 0 for one that is off."
        )
    if absent:
        warn(f"{table.name} has no column for an input ({listed(absent, 4)}), so all were taken as zero.")
    return signals(sensors), signals(actuators) if actuators.names and not absent else None


def _check_even(table: Table, column: int) -> None:
    """A dropped sample would make every honest sensor look like a liar."""
    if all(is_numeric(table.cell(row, column)) for row in range(1, len(table.rows))) and len(table.rows) > 3:
        try:
            steps = np.diff([float(table.number(row, column)) for row in range(1, len(table.rows))])
        except (InputError, OverflowError):
            return
        usual = np.median(steps)
        if len(uneven := np.flatnonzero((np.abs(steps - usual) > 0.4 * usual) | (steps < 0))):
            raise table.error(
                int(uneven[0]) + 2,
                "the times are not evenly spaced and rising. Give an unbroken stretch of the log, in order.",
            )
