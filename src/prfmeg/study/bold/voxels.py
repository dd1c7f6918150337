"""BOLD runs that are fitted voxel by voxel. No atlas is assumed, so any species will do."""

import numpy as np
import pandas as pd

from prfmeg.config.mri import AreaSettings
from prfmeg.errors import InputError
from prfmeg.study.anatomy.atlas import name_units, own_label_files
from prfmeg.study.anatomy.labels import numbered_labels, read_label_names
from prfmeg.study.bold.source import BoldSource, Series, voxel_columns
from prfmeg.study.files.volumes import Volumes
from prfmeg.study.plan import AnatomyPlan, BoldPlan, BoldRun

_SAME_GRID_MM = 0.01


class VoxelSource(BoldSource):
    """The voxels that have data and lie inside the mask of every run."""

    form = "volume"

    def __init__(
        self, plan: BoldPlan, anatomy: AnatomyPlan | None, areas: AreaSettings | None
    ) -> None:
        self.space, self._anatomy, self._areas = plan.space, anatomy, areas
        self._grid = grid = Volumes(plan.runs[0].data[0])
        inside = np.ones(grid.shape, dtype=bool)
        for run in plan.runs:
            volumes = Volumes(run.data[0])
            if volumes.shape != grid.shape or not np.allclose(
                volumes.affine, grid.affine, atol=_SAME_GRID_MM
            ):
                raise InputError(
                    run.data[0],
                    f"does not lie on the voxel grid of {grid.path}. Resample the runs to one "
                    "grid, or choose some of them with bold.entities.",
                )
            inside &= volumes.usable(run.mask)
            if not inside.any():
                raise InputError(
                    run.mask or run.data[0],
                    f"leaves no voxel of {run.data[0].name} to fit. Is the mask in its space?",
                )
        self._ijk = np.argwhere(inside)
        self.geometry = {"affine": grid.affine, "shape": np.array(grid.shape)}

    def read(self, run: BoldRun) -> Series:
        volumes = Volumes(run.data[0])
        chosen = self._ijk @ np.cumprod([1, *volumes.shape[:2]])
        return Series(volumes.collect(len(chosen), lambda voxels: voxels[chosen]), volumes.tr_s)

    def units(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        units = pd.DataFrame(
            {"hemi": "", "vertex": np.arange(len(self._ijk)), "area": ""} | voxel_columns(self._ijk)
        )
        if not (self._areas and self._areas.labels):
            return units, ()
        files = [
            numbered_labels(
                path,
                self._grid.on_grid(path)[tuple(self._ijk.T)],
                self._areas.names or read_label_names(path),
            )
            for path in own_label_files(self._anatomy, self._areas)
        ]
        area, names = name_units(files, self._areas, len(units))
        return units.assign(area=area), names
