"""The states, or the combinations of them, that matter."""

from __future__ import annotations

import numbers
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ..errors import InputError
from .matrix import Matrix
from .names import Names, counted, listed, several

Watch: TypeAlias = tuple[int | str, ...] | tuple[tuple[float | Fraction, ...], ...]
"""States by name or index, or the rows of a matrix."""


def checked_watch(watch: Any) -> Watch | None:
    """What a user gave, in a form that cannot change, as far as it can be checked without a model."""
    if watch is None:
        return None
    if sparse.issparse(watch) or getattr(watch, "ndim", 1) >= 2 or hasattr(watch, "is_Matrix"):
        return _rows(watch)
    items = sorted(watch, key=str) if isinstance(watch, set | frozenset) else several(watch)
    if not items:
        raise InputError("watch is empty, so nothing would matter. Name a state, or leave it out to watch them all.")
    if all(np.iterable(item) and not isinstance(item, str) for item in items):
        return _rows([[_number(entry) for entry in row] for row in items])
    for item in items:
        if isinstance(item, bool | np.bool_) or not isinstance(item, str | numbers.Integral):
            raise InputError(
                f"watch holds {item!r}. Give a flat list of states, by name or index, or for combinations of them a "
                "matrix with a row for each, such as [[1, -1, 0]]."
            )
    return tuple(str(item) if isinstance(item, str) else int(item) for item in items)


def _number(entry: object) -> object:
    """JSON holds a fraction as text."""
    try:
        return Fraction(entry) if isinstance(entry, str) else entry
    except (ValueError, ZeroDivisionError):
        return entry


def _rows(given: Any) -> Watch:
    matrix = Matrix.parse("watch", given)
    if not len(matrix.data):
        raise InputError("watch is all zeros, so nothing would matter. Give a row for each combination that does.")
    rows: list[list[float | Fraction]] = [[0.0] * matrix.shape[1] for _ in range(matrix.shape[0])]
    for i, j, value in zip(matrix.pattern.row_of.tolist(), matrix.idx.tolist(), matrix.values()):
        rows[i][j] = value
    return tuple(map(tuple, rows))


def watched_rows(watch: Watch, states: Names) -> Matrix:
    if not isinstance(watch[0], tuple):
        return Matrix.selector(list(dict.fromkeys(states.indices(watch))), states.count)
    if len(watch[0]) != states.count:
        raise InputError(
            f"watch has {counted(len(watch[0]), 'column')} and the model {counted(states.count, 'state')}. "
            "Give each combination one entry for each state."
        )
    return Matrix.parse("watch", np.array(watch, dtype=object))


def watch_phrases(watch: Watch | None, states: Names | None) -> tuple[str, str]:
    """What follows an adjective that holds of some of the watched states, and one that holds of all."""
    if watch is None:
        return "", ""
    if isinstance(watch[0], tuple):
        every = "the watched combination" if len(watch) == 1 else f"the {len(watch):,} watched combinations"
        return f" in {every}" if len(watch) == 1 else f" in one of {every}", f" in {every}"
    names = list(dict.fromkeys(map(str, watch) if states is None else (states[i] for i in states.indices(watch))))
    if len(names) == 1:
        return (f" in the watched state ({listed(names)})",) * 2
    return f" in a watched state ({listed(names, 6)})", f" in the watched states ({listed(names, 6)})"


def check_watch_target(watch: Watch | None, target: object) -> None:
    if watch is not None and target != "sensors":
        raise InputError(
            f"watch names what the sensors must reconstruct when some of them fail, so it has no meaning for the "
            f"target {target!r}. Leave out one of the two."
        )
