"""The numeric arrays of a MAT file, at any depth, with MATLAB's names and order of axes."""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.limits import MAX_FRAMES, check_stored_size

_MAX_DEPTH = 8
_HEADER_BYTES = 128
_COMPRESSED = 15


@dataclass(frozen=True)
class Variable:
    """An array in a file, which may not be loaded yet."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], NDArray]


@contextmanager
def matlab_variables(path: Path) -> Iterator[list[Variable]]:
    """List the arrays of a v5 or v7.3 file. A cell array of images counts as one, time last."""
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            yield list(_Hdf5Walk(file).variables(file, "", 0))
    else:
        check_stored_size([_unpacked_bytes(path)], 1)
        with path.open("rb") as stream:
            content = loadmat(stream)
        names = [name for name in content if not name.startswith("__")]
        yield [found for name in names for found in _v5_variables(content[name], name, 0)]


def _unpacked_bytes(path: Path) -> int:
    """Add up the sizes that the variables declare, which compression hides."""
    total = 0
    with path.open("rb") as file:
        marker = file.read(_HEADER_BYTES)[-2:]
        if marker not in (b"IM", b"MI"):
            raise PrfmegError("is not a MAT file of version 5 or later.")
        layout = "<II" if marker == b"IM" else ">II"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(layout, tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
                size = struct.unpack(layout, start)[1]
            total += size
            file.seek(end)
    return total


def _v5_variables(value: Any, name: str, depth: int) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
        return
    if value.dtype.names:
        for number, record in enumerate(value.ravel(order="F"), start=1):
            prefix = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _v5_variables(record[field], f"{prefix}.{field}", depth + 1)
    elif value.dtype == object:
        cells = enumerate(value.ravel(order="F"), start=1)
        yield from _join_images(
            name,
            value.size,
            [v for n, cell in cells for v in _v5_variables(cell, f"{name}{{{n}}}", depth + 1)],
        )
    elif value.dtype.kind in "biuf":
        yield Variable(name, value.shape, value.dtype, lambda: value)


class _Hdf5Walk:
    """Follows a v7.3 file's references, which may be many and may form a loop."""

    def __init__(self, file: h5py.File) -> None:
        self.file, self.visits = file, 0

    def variables(self, node: Any, name: str, depth: int) -> Iterator[Variable]:
        self._count(1)
        if depth > _MAX_DEPTH:
            return
        if isinstance(node, h5py.Group):
            for key in node:
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from self.variables(node[key], f"{name}.{key}".lstrip("."), depth + 1)
        elif h5py.check_ref_dtype(node.dtype):
            self._count(node.size)
            cells = [(n, self.file[ref]) for n, ref in enumerate(node[()].ravel(), start=1) if ref]
            found = [v for n, c in cells for v in self.variables(c, f"{name}{{{n}}}", depth + 1)]
            yield from _join_images(name, node.size, found)
        elif node.dtype.kind in "biuf" and node.attrs.get("MATLAB_class") != b"char":
            yield Variable(name, node.shape[::-1], node.dtype, lambda: node[()].T)

    def _count(self, n_visits: int) -> None:
        self.visits += n_visits
        if self.visits > 4 * MAX_FRAMES:
            raise PrfmegError("holds too many variables. Save the apertures on their own.")


def _join_images(name: str, n_cells: int, cells: list[Variable]) -> list[Variable]:
    shapes = {cell.shape for cell in cells}
    if len(cells) != n_cells or n_cells < 2 or len(shapes) != 1:
        return cells
    shape = shapes.pop()
    if len(shape) != 2 or min(shape) < 2:
        return cells
    dtype = np.result_type(*{cell.dtype for cell in cells})

    def load() -> NDArray:
        return np.stack([cell.load() for cell in cells], axis=-1)[:, :, None]

    return [Variable(name, (*shape, 1, n_cells), dtype, load)]
