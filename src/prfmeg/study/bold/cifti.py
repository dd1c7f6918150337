"""BOLD runs in CIFTI files: cortical vertices and subcortical voxels together."""

from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd
from nibabel.cifti2 import BrainModelAxis, LabelAxis, SeriesAxis
from numpy.typing import NDArray

from prfmeg.config.mri import AreaSettings
from prfmeg.errors import InputError, reading
from prfmeg.study.anatomy.atlas import name_units, own_label_files
from prfmeg.study.anatomy.labels import Labels, numbered_labels, read_surface_labels
from prfmeg.study.bold.source import BoldSource, Series, voxel_columns
from prfmeg.study.files.vertex_maps import hemi_of
from prfmeg.study.plan import AnatomyPlan, BoldPlan, BoldRun

_PREFIX = "CIFTI_STRUCTURE_"
_CORTEX = {"L": f"{_PREFIX}CORTEX_LEFT", "R": f"{_PREFIX}CORTEX_RIGHT"}


class CiftiSource(BoldSource):
    """Dense time series. The Wang atlas is not on their mesh, so areas are the user's own."""

    form = "cifti"

    def __init__(
        self, plan: BoldPlan, anatomy: AnatomyPlan | None, areas: AreaSettings | None
    ) -> None:
        self.space, self._anatomy, self._areas = plan.space, anatomy, areas
        self._first = plan.runs[0].data[0]
        _, _, self._models = _open(self._first, SeriesAxis, "dense time series")
        header = nib.Cifti2Header.from_axes((SeriesAxis(0, 1, 1), self._models))
        self.geometry = {"cifti_xml": np.frombuffer(header.to_xml(), dtype=np.uint8)}

    def read(self, run: BoldRun) -> Series:
        image, times, models = _open(run.data[0], SeriesAxis, "dense time series")
        if models != self._models:
            raise InputError(run.data[0], f"has other vertices or voxels than {self._first}.")
        with reading(run.data[0], "CIFTI file"):
            data = np.asarray(image.dataobj, dtype=np.float32).T
        return Series(data, float(times.step) if times.unit == "SECOND" and times.step else None)

    def units(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        models = self._models
        hemi = np.select([models.name == name for name in _CORTEX.values()], list(_CORTEX), "")
        vertex = np.where(hemi != "", models.vertex, np.cumsum(hemi == "") - 1)
        structure = pd.Series(models.name).str.removeprefix(_PREFIX).str.lower()
        units = pd.DataFrame({"hemi": hemi, "vertex": vertex, "area": "", "structure": structure})
        if models.volume_mask.any():
            ijk = np.where(models.volume_mask[:, None], models.voxel, np.nan)
            units = units.assign(**voxel_columns(ijk))
        if not (self._areas and self._areas.labels):
            return units, ()
        files = [
            self._labels(path, self._areas.names)
            for path in own_label_files(self._anatomy, self._areas)
        ]
        area, names = name_units(files, self._areas, len(units))
        return units.assign(area=area), names

    def _labels(self, path: Path, names: dict[int, str]) -> Labels:
        """Read a dlabel file, or one hemisphere's labels on the same mesh, by unit."""
        if path.name.lower().endswith(".dlabel.nii"):
            return self._dense_labels(path)
        labels, structure = read_surface_labels(path, names), _CORTEX[hemi_of(path)]
        self._check_mesh(path, structure, labels.size)
        here = self._models.name == structure
        members = {
            name: np.flatnonzero(here & np.isin(self._models.vertex, vertices))
            for name, vertices in labels.members.items()
        }
        return Labels(members, len(here))

    def _dense_labels(self, path: Path) -> Labels:
        image, maps, models = _open(path, LabelAxis, "dense label file")
        if len(maps) != 1:
            raise InputError(path, f"holds {len(maps)} maps, where one is needed.")
        for structure, size in models.nvertices.items():
            self._check_mesh(path, structure, size)
        with reading(path, "CIFTI file"):
            numbers = pd.Series(np.asarray(image.dataobj)[0], _places(models))
        names = {number: name for number, (name, _) in maps.label[0].items()}
        return numbered_labels(path, numbers.reindex(_places(self._models)).to_numpy(), names)

    def _check_mesh(self, path: Path, structure: str, size: int | None) -> None:
        expected = self._models.nvertices.get(structure, size)
        if size != expected:
            raise InputError(
                path,
                f"is not on the mesh of {self._first}, which has {expected} vertices in a "
                "hemisphere. Give a .dlabel.nii or .label.gii file on that mesh.",
            )


def _open(path: Path, rows: type, kind: str) -> tuple[Any, Any, BrainModelAxis]:
    with reading(path, "CIFTI file"):
        image = nib.Cifti2Image.from_filename(path, mmap=False)
        first, models = (image.header.get_axis(axis) for axis in range(2))
    if not isinstance(first, rows) or not isinstance(models, BrainModelAxis):
        raise InputError(path, f"is not a CIFTI {kind}.")
    return image, first, models


def _places(models: BrainModelAxis) -> pd.MultiIndex:
    ijk: NDArray = models.voxel.T
    return pd.MultiIndex.from_arrays([models.name, models.vertex, *ijk])
