"""The numeric arrays of a version 5 MAT file.

SciPy's reader crashes the process on some damaged files, and unpacks before sizes can be checked.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.limits import check_stored_size

MAX_DEPTH = 8

Content = NDArray | list["Content"] | dict[str, "Content"] | None
"""An array, the cells of a cell array, the fields of a struct, or None for anything else."""

_HEADER_BYTES = 128
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_COMPLEX = 0x800


def read_mat5(path: Path) -> dict[str, Content]:
    """Return the file's variables by name."""
    check_stored_size([path.stat().st_size], 1)
    content = memoryview(path.read_bytes())
    order = {b"IM": "<", b"MI": ">"}.get(bytes(content[_HEADER_BYTES - 2 : _HEADER_BYTES]))
    if order is None:
        raise PrfmegError("is not a MAT file of version 5 or later.")
    parser = _Parser(order)
    elements = list(parser.elements(content[_HEADER_BYTES:]))
    sizes = [parser.unpacked_size(kind, body) for kind, body in elements]
    check_stored_size([sum(sizes)], 1)
    unpacked = (parser.unpack(*element, n) for element, n in zip(elements, sizes, strict=True))
    return {name: value for name, value in map(parser.matrix, unpacked) if name}


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Yield the type and bytes of each element. One of up to 4 bytes may sit in its tag."""
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                size = 0
            elif at + 8 + size > len(data):
                raise PrfmegError("is cut short or damaged.")
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def unpacked_size(self, kind: int, body: memoryview) -> int:
        if kind != _COMPRESSED:
            return len(body)
        return struct.unpack(f"{self.order}II", zlib.decompressobj().decompress(body[:4096], 8))[1]

    def unpack(self, kind: int, body: memoryview, size: int) -> memoryview:
        if kind == _MATRIX:
            return body
        stream = zlib.decompressobj()
        unpacked = stream.decompress(body, size + 16)
        if not stream.eof:
            raise PrfmegError("is cut short or damaged.")
        return memoryview(unpacked)[8:]

    def matrix(self, body: memoryview, depth: int = 0) -> tuple[str, Content]:
        parts = self.elements(body)
        head = list(islice(parts, 3))
        if len(head) < 3 or depth > MAX_DEPTH:
            return "", None
        flags = int(self._numbers(*head[0])[0])
        kind, name = flags & 0xFF, bytes(head[2][1]).decode("latin-1")
        if kind in _NUMERIC and not flags & _COMPLEX:
            shape = self._numbers(*head[1]).tolist()
            return name, self._numbers(*next(parts)).reshape(shape, order="F")
        if kind == _CELL:
            return name, [self.matrix(cell, depth + 1)[1] for _, cell in parts]
        if kind == _STRUCT:
            return name, self._struct(parts, math.prod(self._numbers(*head[1]).tolist()), depth)
        return name, None

    def _struct(self, parts: Iterator[tuple[int, memoryview]], size: int, depth: int) -> Content:
        width, text = int(self._numbers(*next(parts))[0]), bytes(next(parts)[1]).decode("latin-1")
        if not text:
            return None
        fields = [text[at : at + width].partition("\0")[0] for at in range(0, len(text), width)]
        values = [self.matrix(value, depth + 1)[1] for _, value in parts]
        records: list[Content] = [
            dict(zip(fields, values[at : at + len(fields)], strict=True))
            for at in range(0, len(values), len(fields))
        ]
        return records[0] if size == 1 else records

    def _numbers(self, kind: int, body: memoryview) -> NDArray:
        return np.frombuffer(body, self.order + _NUMBERS[kind])
