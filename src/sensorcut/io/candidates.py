"""Tables of the sensors or actuators on offer."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model.matrix import Matrix
from ..model.names import distinct
from ..model.system import Parts
from ..runtime.arrays import Array
from .matrices.market import read_market
from .matrices.tabular import labelled
from .tables.lists import COST_HEADERS, NAME_HEADERS, SIGMA_HEADERS, Known, read_costs, read_names
from .tables.table import Table, is_numeric, is_text, read_table
from .text import Number


class Candidates(NamedTuple):
    rows: Matrix | Array | None
    names: list[str] | None
    costs: list[Number] | None


def read_candidates(path: Path, model: Parts) -> Candidates:
    return read_offer(path, model)[0]


def read_offer(path: Path, model: Parts) -> tuple[Candidates, list[Number] | None]:
    """Rows with optional names and a ``cost`` column; or a list of states or grid meters, with optional costs. Also
    returns any ``sigma`` column."""
    if path.suffix.lower() == ".mtx":
        return Candidates(read_market(path), None, None), None
    states = Known(model.states.all, "state")
    offered = Known(model.grid.meters, "meter") if model.grid else states
    table = read_table(path, known=offered.names).untitled()
    if not table.rows:
        raise InputError(f"{table.name} holds no candidates. Give one on each line.")
    if len(table.rows) > 2 and table.column(1, COST_HEADERS | SIGMA_HEADERS) is not None and is_text(table.rows[1]):
        table = table.after(1)  # The line above only groups the columns.
    cost_at, name_at, sigma_at = _labelled_columns(table, states)
    if sigma_at is None:
        return _without_sigma(path, table, model, offered), None
    body = range(1, len(table.rows))
    sigma = [table.number(row, sigma_at) for row in body]
    if name_at is None or len(table.rows[0]) > 2 + (cost_at is not None):
        return _by_header(table, states), sigma
    names = [offered.require(table, row, table.cell(row, name_at)) for row in body]
    costs = None if cost_at is None else [table.number(row, cost_at) for row in body]
    return Candidates(_dedicated(names, model), distinct(names), costs), sigma


def _labelled_columns(table: Table, states: Known) -> tuple[int | None, ...]:
    """Those of the cost, the name and the sigma."""
    return tuple(
        table.column(0, headers - states.names.keys()) for headers in (COST_HEADERS, NAME_HEADERS | {""}, SIGMA_HEADERS)
    )


def _dedicated(names: list[str], model: Parts) -> Matrix:
    return model.grid.rows(names) if model.grid else Matrix.selector(model.states.indices(names), model.states.count)


def _without_sigma(path: Path, table: Table, model: Parts, offered: Known) -> Candidates:
    states = Known(model.states.all, "state")
    last, by_state = table.rows[-1], any(map(states.find, table.rows[0][1:]))
    if len(last) <= 2 and not by_state and (offered.find(last[0]) or not is_numeric(last[-1])):
        priced = read_costs(path, offered) if len(last) == 2 and is_numeric(last[1]) else None
        names = list(priced or read_names(path, offered))
        return Candidates(_dedicated(names, model), distinct(names), list(priced.values()) if priced else None)
    if by_state or table.column(0, COST_HEADERS) is not None:
        return _by_header(table, states)
    matrix = labelled(table)
    return Candidates(matrix.values, matrix.rows, None)


def _by_header(table: Table, states: Known) -> Candidates:
    """Columns named after states, which may come in any order and leave some out; or one for each, in order."""
    header, body = table.rows[0], range(1, len(table.rows))
    cost_at, name_at, sigma_at = _labelled_columns(table, states)
    entries = [column for column in range(len(header)) if column not in (cost_at, name_at, sigma_at)]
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
