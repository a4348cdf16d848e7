"""Logs of measurements, and tables of candidate sensors."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..matrix import Matrix
from ..names import distinct, listed, suggestion
from ..system import Parts
from .lists import COST_HEADERS, NAME_HEADERS, Known, read_costs, read_names
from .market import read_market
from .table import MISSING, Table, is_numeric, read_table
from .tabular import labelled
from .text import warn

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


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_numeric, cells)) and not all(cell.casefold() in MISSING for cell in cells)


def read_log(path: Path, model: Parts) -> tuple[Array, Array | None]:
    """The outputs and any inputs. Columns are matched by name; a snapshot may instead give a name and a value a
    line."""
    sensors, actuators = Known(model.sensors.all, "sensor"), Known(model.actuators.all, "actuator")
    table = read_table(path, known=sensors.names)
    for attempt in (table, read_table(path, spaces=True) if all(len(cells) == 1 for cells in table.rows) else table):
        named = [row for row, cells in enumerate(attempt.rows) if any(map(sensors.find, cells))]
        if named:
            table = attempt
            break
    else:
        raise InputError(
            f"{table.name} names none of the model's sensors. Give it a header with their names: "
            f"{listed(sensors.names, 6)}."
        )
    top = named[0]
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
    if len(table.rows) > 2 and _is_text(table.rows[1]):
        warn(f"{table.name}: line {table.lines[1]} has no numbers, and was taken for the units.")
        table = replace(table, rows=[table.rows[0], *table.rows[2:]], lines=[table.lines[0], *table.lines[2:]])
    header, samples = table.rows[0], range(1, len(table.rows))
    if wordy := [row for row in samples if _is_text(table.rows[row])]:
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
        elif Table("", [[cell]], [0]).column(0, _TIME_HEADERS) is not None:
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


class Candidates(NamedTuple):
    rows: Any
    names: list[str] | None
    costs: list[Any] | None


def read_candidates(path: Path, model: Parts) -> Candidates:
    """Rows with optional names and a ``cost`` column; or a list of states or grid meters, with optional costs."""
    if path.suffix.lower() == ".mtx":
        return Candidates(read_market(path), None, None)
    grid, states = model.grid, Known(model.states.all, "state")
    offered = Known(grid.meters, "meter") if grid else states
    table = read_table(path, known=offered.names).untitled()
    if not table.rows:
        raise InputError(f"{table.name} holds no candidates. Give one on each line.")
    last, by_state = table.rows[-1], any(map(states.find, table.rows[0][1:]))
    if len(last) <= 2 and not by_state and (offered.find(last[0]) or not is_numeric(last[-1])):
        priced = read_costs(path, offered) if len(last) == 2 and is_numeric(last[1]) else None
        names = list(priced or read_names(path, offered))
        rows = grid.rows(names) if grid else Matrix.selector(model.states.indices(names), model.states.count)
        return Candidates(rows, distinct(names), priced and list(priced.values()))  # type: ignore[arg-type]
    if by_state or table.column(0, COST_HEADERS) is not None:
        return _by_header(table, states)
    matrix = labelled(table)
    return Candidates(matrix.values, matrix.rows, None)


def _by_header(table: Table, states: Known) -> Candidates:
    """Columns named after states, which may come in any order and leave some out; or one for each, in order."""
    header, body = table.rows[0], range(1, len(table.rows))
    cost_at, name_at = (
        table.column(0, COST_HEADERS - states.names.keys()),
        table.column(0, (NAME_HEADERS | {""}) - states.names.keys()),
    )
    entries = [column for column in range(len(header)) if column not in (cost_at, name_at)]
    places = list(range(len(entries)))
    if len(entries) != len(states.names) or any(states.find(header[column]) for column in entries):
        order = {name: i for i, name in enumerate(states.names)}
        places = [order[states.require(table, 0, header[column])] for column in entries]
    if len(set(places)) < len(places):
        raise table.error(0, "a state has more than one column. Keep one.")
    rows = np.zeros((len(body), len(states.names)), dtype=object)
    for row in body:
        if len(table.rows[row]) > len(header):
            raise table.error(row, "there are more cells than columns. Give each column a header.")
        rows[row - 1, places] = [table.number(row, column) if table.cell(row, column) else 0 for column in entries]
    names = None if name_at is None else [table.cell(row, name_at) for row in body]
    return Candidates(rows, names, None if cost_at is None else [table.number(row, cost_at) for row in body])
