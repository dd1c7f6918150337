"""From pRFs on the cortex to the response of each sensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.compiled import map_blocks
from prfmeg.errors import PrfmegError
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

_BLOCK_SOURCES = 4096


@dataclass(frozen=True, eq=False)
class Gain:
    """The field at each sensor of a unit dipole at each vertex. It acts as its matrix in NumPy.

    Attributes
    ----------
    matrix : (sensor, vertex)
        Per ampere metre: tesla, tesla per metre for planar gradiometers, or volts for electrodes.
    channels : (sensor,)
    hemi, vertex : (vertex,)
        "L" or "R", and the index into that hemisphere's native surface.
    points, normals : (vertex, 3), optional
        The dipoles, in MRI metres.
    head_positions : (run, 4, 4), optional
        The device-to-head matrix of each run that the gain is the mean of.
    """

    matrix: NDArray[np.floating]
    channels: tuple[str, ...]
    hemi: NDArray[np.str_]
    vertex: NDArray[np.intp]
    points: NDArray[np.float64] | None = None
    normals: NDArray[np.float64] | None = None
    head_positions: NDArray[np.float64] | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        return np.array(self.matrix, dtype=dtype, copy=copy)

    @property
    def is_local(self) -> bool:
        """Whether each source reaches one sensor only, as with electrodes on the cortex."""
        return bool(np.count_nonzero(self.matrix, axis=0).max(initial=0) <= 1)


@dataclass(frozen=True, eq=False, init=False)
class Sources:
    """The pRFs that drive the sensors. A vertex with several lobes has several rows.

    Parameters
    ----------
    fields
        One pRF a source.
    column : (source,)
        The column of the gain matrix that each source drives.
    area : (source,)
        The name of each source's area.
    weight : (source,), optional
        The share of cortex that each source stands for. It stays with the vertex when the fields
        are altered or shuffled.
    """

    fields: Fields
    column: NDArray[np.intp]
    area: NDArray[np.str_]
    weight: NDArray[np.float64]

    def __init__(
        self, fields: Fields, column: ArrayLike, area: ArrayLike, weight: ArrayLike = 1.0
    ) -> None:
        shape = (len(fields.table),)
        columns = {
            "column": np.asarray(column, dtype=np.intp),
            "area": np.asarray(area, dtype=str),
            "weight": np.asarray(weight, dtype=float),
        }
        for name, values in columns.items():
            if values.shape not in ((), shape):
                raise PrfmegError(
                    f"{name} must have one value for each of {shape[0]} fields; "
                    f"got shape {values.shape}."
                )
            object.__setattr__(self, name, np.broadcast_to(values, shape).copy())
        object.__setattr__(self, "fields", fields)

    def __len__(self) -> int:
        return len(self.column)

    @property
    def areas(self) -> tuple[str, ...]:
        """The areas in the order of their first source, which is their order in a prediction."""
        names, first = np.unique(self.area, return_index=True)
        return tuple(names[np.argsort(first)].tolist())

    def with_fields(self, fields: Fields) -> "Sources":
        """Return the same vertices with other pRFs."""
        return Sources(fields, self.column, self.area, self.weight)


@dataclass(frozen=True, eq=False)
class Prediction:
    """The predicted response `values` (sensor, aperture, area), with the names of its axes."""

    values: NDArray[np.float64]
    channels: tuple[str, ...]
    areas: tuple[str, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        return np.array(self.values, dtype=dtype, copy=copy)


def predict_sensors(
    gain: Gain | NDArray[np.floating], sources: Sources, stimulus: Stimulus
) -> NDArray[np.float64]:
    """Sum gain x pRF response over each area's sources.

    Parameters
    ----------
    gain : (sensor, vertex)

    Returns
    -------
    (sensor, aperture, area)
        Apertures in the order of the stack, areas in the order of `sources.areas`.
    """
    matrix = np.asarray(gain)
    if len(sources) == 0:
        raise PrfmegError("There are no sources to predict from.")
    if sources.column.min() < 0 or sources.column.max() >= matrix.shape[1]:
        raise PrfmegError(
            f"The sources name columns {sources.column.min()} to {sources.column.max()}, "
            f"but the gain has {matrix.shape[1]}. They must come from the same anatomy."
        )
    areas = sources.areas

    def predict_block(block: slice) -> NDArray[np.float64]:
        response = sources.fields.take(np.arange(block.start, block.stop)).respond(stimulus)
        response = response * sources.weight[block, None]
        if not np.isfinite(response).all():
            raise PrfmegError("Some sources have no finite pRF. Leave out unfitted vertices.")
        part = np.zeros((len(areas), len(matrix), response.shape[1]))
        for index, name in enumerate(areas):
            rows = sources.area[block] == name
            if rows.any():
                part[index] = matrix[:, sources.column[block][rows]] @ response[rows]
        return part

    parts = map_blocks(predict_block, len(sources), _BLOCK_SOURCES)
    return np.ascontiguousarray(np.moveaxis(sum(parts[1:], parts[0]), 0, -1))
