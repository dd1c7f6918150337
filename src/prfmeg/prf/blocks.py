"""Matrices that are zero outside a few blocks, as when each run shows its own apertures."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


class Block(NamedTuple):
    """The values (row, column) at some rows and columns, both in rising order."""

    rows: Indices
    columns: Indices
    values: Array


class Blocks:
    """A matrix whose blocks hold each row once. They may share columns."""

    def __init__(self, blocks: Iterable[Block], n_columns: int) -> None:
        self.blocks = list(blocks)
        self.shape = sum(len(block.rows) for block in self.blocks), n_columns
        self._places = [(_as_slice(b.rows), _as_slice(b.columns), b.values) for b in self.blocks]
        self._is_whole = self.blocks[0].values.shape == self.shape

    def apply(self, vectors: Array) -> Array:
        """Return `vectors @ matrix.T`: from (..., column) to (..., row)."""
        flat = vectors.reshape(math.prod(vectors.shape[:-1]), vectors.shape[-1])
        if self._is_whole:
            out = flat @ self.blocks[0].values.T
        else:
            out = np.empty((len(flat), self.shape[0]))
            for rows, columns, values in self._places:
                out[:, rows] = flat[:, columns] @ values.T
        return out.reshape(*vectors.shape[:-1], self.shape[0])

    def project(self, vectors: Array) -> Array:
        """Return `vectors @ matrix`: from (unit, row) to (unit, column)."""
        if self._is_whole:
            return vectors @ self.blocks[0].values
        out = np.zeros((len(vectors), self.shape[1]))
        for rows, columns, values in self._places:
            out[:, columns] += vectors[:, rows] @ values
        return out

    def dense(self) -> Array:
        """Return the matrix with its zeros."""
        if self._is_whole:
            return self.blocks[0].values
        matrix = np.zeros(self.shape)
        for rows, columns, values in self.blocks:
            matrix[np.ix_(rows, columns)] = values
        return matrix

    def lengths(self, axis: int) -> Array:
        """Return the length of each column (axis 0) or row (axis 1)."""
        power = np.zeros(self.shape[1 - axis])
        for block in self.blocks:
            power[block.rows if axis else block.columns] += (block.values**2).sum(axis=axis)
        return np.sqrt(power)

    def joined(self) -> "Blocks":
        """Return the same matrix with blocks that share most of their columns made one."""
        groups: list[tuple[Indices, list[Block]]] = []
        for block in self.blocks:
            for k, (columns, members) in enumerate(groups):
                shared = len(np.intersect1d(columns, block.columns, assume_unique=True))
                if 2 * shared >= min(len(columns), len(block.columns)):
                    groups[k] = np.union1d(columns, block.columns), [*members, block]
                    break
            else:
                groups.append((block.columns, [block]))
        return Blocks((_stacked(*group) for group in groups), self.shape[1])

    def factors(self, size: float) -> tuple["Blocks", "Blocks"]:
        """Return orthonormal (row, rank), and (rank, column), as `column_basis` does."""
        bases, rests, first = [], [], 0
        for rows, columns, values in self.joined().blocks:
            basis, rest = column_basis(values, size)
            dimensions, first = first + np.arange(len(rest)), first + len(rest)
            bases.append(Block(rows, dimensions, basis))
            rests.append(Block(dimensions, columns, rest))
        return Blocks(bases, first), Blocks(rests, self.shape[1])


def column_basis(matrix: NDArray, size: float = 1.0) -> tuple[Array, Array]:
    """Factor a matrix into orthonormal columns and the rest, at its true rank."""
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    rank = np.count_nonzero(singular > 1e-9 * size)
    return np.ascontiguousarray(left[:, :rank]), singular[:rank, None] * right[:rank]


def _stacked(columns: Indices, blocks: list[Block]) -> Block:
    rows = np.concatenate([block.rows for block in blocks])
    values = np.zeros((len(rows), len(columns)))
    for block in blocks:
        place = np.searchsorted(rows, block.rows), np.searchsorted(columns, block.columns)
        values[np.ix_(*place)] = block.values
    return Block(rows, columns, values)


def _as_slice(indices: Indices) -> slice | Indices:
    """Return a slice where there is no gap, so that nothing is copied."""
    if len(indices) and indices[-1] - indices[0] == len(indices) - 1:
        return slice(indices[0], indices[-1] + 1)
    return indices
