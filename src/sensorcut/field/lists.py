"""Growing lists and arrays of integers, for the kernels."""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Ints
from ..runtime.jit import step
from .arithmetic import copy


@step
def grown(array: Ints, size: int) -> Ints:
    larger = np.empty(2 * size, np.int64)
    copy(larger, array)
    return larger


@step
def to_array(items: list[int]) -> Ints:
    array = np.empty(len(items), np.int64)
    for i in range(len(items)):
        array[i] = items[i]
    return array


@step
def empty_list() -> list[int]:
    items = [0]
    items.pop()
    return items
