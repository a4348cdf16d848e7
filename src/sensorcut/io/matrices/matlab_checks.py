"""What must hold of a MATLAB file before a library reads it.

The readers allocate whatever a header claims, and SciPy's can crash the interpreter on a damaged tag.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...runtime import limits

_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17


def check_elements(path: Path, order: str) -> None:
    """Walk the tags of a version 5 file. A compressed variable states its size before it is inflated."""
    data, at, total = memoryview(path.read_bytes()), 128, 0
    while at < len(data):
        kind, length = struct.unpack(order + "II", bytes(data[at : at + 8]).ljust(8, b"\xff"))
        body, at = data[at + 8 : at + 8 + length], at + 8 + length
        if at > len(data):
            raise InputError(f"{path.name} is truncated: it ends in the middle of a variable. Copy or save it again.")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            kind, length = struct.unpack(order + "II", stream.decompress(body, 8))
            limits.check_bytes(path.name, total := total + length)
            body = memoryview(stream.decompress(stream.unconsumed_tail, length + 1))
        if kind != _MATRIX:
            raise ValueError("a variable has an unknown tag")
        _check_matrix(path, body, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        start, kind, length = (at + 4, kind & 0xFFFF, kind >> 16) if kind >> 16 else (at + 8, kind, length)
        if kind not in (*_PLAIN, _MATRIX) or start + length > len(data):
            raise ValueError("a variable has a damaged tag")
        yield kind, data[start : start + length]
        at = start + length + -(start + length) % 8


def _check_matrix(path: Path, data: memoryview, order: str) -> None:
    parts = list(_elements(data, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    kind, plain, nested = (
        flags & 0xFF,
        sum(tag != _MATRIX for tag, _ in parts),
        [b for tag, b in parts if tag == _MATRIX],
    )
    if kind not in (_FUNCTION, _OPAQUE):
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        count = 0 if kind == _SPARSE else math.prod(shape)
        if count > len(data):
            limits.check_shape(f"A variable in {path.name}", shape[0], shape[-1], count)
        expected = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4}.get(
            kind, (6 if kind == _SPARSE else 4) + (flags >> 11 & 1)
        )
        if plain != expected or any(tag == _MATRIX for tag, _ in parts[:plain]) or len(shape) < 2:
            raise ValueError("a variable lacks a part that its header announces")
        if kind == _SPARSE and (np.diff(np.frombuffer(parts[4][1], order + "i4").astype(int), prepend=0) < 0).any():
            raise ValueError("the columns of a sparse matrix are out of order")
    for body in nested:
        _check_matrix(path, body, order)


def check_hdf5(path: Path) -> None:
    """Add up the sizes in a version 7.3 file, and refuse links out of it."""
    import h5py

    total = 0
    with h5py.File(path, "r") as file:
        groups, seen = [file], set()
        while groups:
            group = groups.pop()
            for name in group:
                item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
                if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
                    raise InputError(
                        f"{path.name} refers to data outside itself, which is not read. Save it again from MATLAB."
                    )
                if isinstance(item, h5py.Dataset):
                    limits.check_bytes(path.name, total := total + item.nbytes)
                elif item.id not in seen:
                    seen.add(item.id)
                    groups.append(item)
