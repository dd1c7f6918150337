"""What the readers of surface, volume and CIFTI runs have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.study.plan import BoldRun


@dataclass(frozen=True, eq=False)
class Series:
    """One run as stored, (unit, volume), with the TR if its header holds one."""

    data: NDArray[np.float32]
    tr_s: float | None


class BoldSource(ABC):
    """Reads a subject's runs, all with the same units.

    Attributes
    ----------
    space, form
        Where the units lie. Volumes that are sampled to the cortex are "fsnative" and "surface".
    geometry
        What is needed to write maps of the units.
    """

    space: str
    form: str
    geometry: dict[str, Any]

    @abstractmethod
    def read(self, run: BoldRun) -> Series:
        """Read one run."""

    @property
    def knows_units(self) -> bool:
        """Whether `units` can answer before any run is read."""
        return False

    def rows_by_file(self, run: BoldRun) -> dict[Path, slice]:
        """Return the units that each file of a run holds. Call after `read`."""
        return {run.data[0]: slice(None)}

    @abstractmethod
    def units(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        """Return each unit's hemi, vertex and area, and the areas in order. Call after `read`.

        Voxels have the hemi "", a running number as their vertex, and voxel_i, voxel_j, voxel_k.
        """


def voxel_columns(ijk: NDArray) -> dict[str, NDArray]:
    """Name the columns of (unit, 3) voxel indices."""
    return {f"voxel_{axis}": index for axis, index in zip("ijk", ijk.T, strict=True)}
