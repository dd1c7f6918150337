"""The numeric arrays of a MAT file, at any depth, with MATLAB's names and order of axes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.limits import MAX_FRAMES
from prfmeg.study.files.matlab5 import MAX_DEPTH, Content, read_mat5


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
        yield list(_v5_variables(read_mat5(path), ""))


def _v5_variables(value: Content, name: str) -> Iterator[Variable]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _v5_variables(inner, f"{name}.{field}".lstrip("."))
    elif isinstance(value, list):
        cells = enumerate(value, start=1)
        found = [v for n, cell in cells for v in _v5_variables(cell, f"{name}{{{n}}}")]
        yield from _join_images(name, len(value), found)
    elif value is not None:
        yield Variable(name, value.shape, value.dtype, lambda: value)


class _Hdf5Walk:
    """Follows a v7.3 file's references, which may be many and may form a loop."""

    def __init__(self, file: h5py.File) -> None:
        self.file, self.visits = file, 0

    def variables(self, node: Any, name: str, depth: int) -> Iterator[Variable]:
        self._count(1)
        if depth > MAX_DEPTH:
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
