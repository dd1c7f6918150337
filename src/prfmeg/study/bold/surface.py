"""BOLD runs on the cortical surface: GIFTI or MGH files, or volumes that are sampled to it."""

import logging
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.config.mri import AreaSettings
from prfmeg.cortex.sampling import ribbon_weights
from prfmeg.cortex.surface import HEMIS, unit_vectors
from prfmeg.errors import InputError
from prfmeg.study.anatomy.atlas import read_areas
from prfmeg.study.anatomy.coordinates import surface_to_t1w
from prfmeg.study.anatomy.fsaverage import N_VERTICES
from prfmeg.study.anatomy.surfaces import NATIVE, count_vertices, read_surfaces
from prfmeg.study.bold.source import BoldSource, Series
from prfmeg.study.files.vertex_maps import read_timed_series
from prfmeg.study.files.volumes import Volumes
from prfmeg.study.plan import AnatomyPlan, BoldPlan, BoldRun

logger = logging.getLogger(__name__)

_GIVE_AREAS = ("sphere.reg", "wang15_mplbl.mgz")


class SurfaceSource(BoldSource):
    """A file for each hemisphere."""

    form = "surface"

    def __init__(self, space: str, anatomy: AnatomyPlan | None, areas: AreaSettings | None) -> None:
        self.space, self._anatomy, self._areas = space, anatomy, areas
        self.geometry = {}
        self._nearest: dict[tuple, NDArray[np.intp]] = {}
        self._sizes: dict[str, int] = {}
        self._sized_by = dict.fromkeys(HEMIS, space)
        if space in N_VERTICES or (space == NATIVE and anatomy and anatomy.has("white")):
            self._sizes = count_vertices(anatomy, space)
        if anatomy is not None and space == NATIVE and self._sizes:
            self._sized_by = {h: str(anatomy.surfaces[f"{h.lower()}h.white"]) for h in HEMIS}

    def read(self, run: BoldRun) -> Series:
        halves, steps = [], []
        for hemi, path in zip(HEMIS, run.data, strict=True):
            values, step_s = read_timed_series(path)
            if hemi not in self._sizes:
                self._sizes[hemi], self._sized_by[hemi] = len(values), str(path)
            size, sized_by = self._sizes[hemi], self._sized_by[hemi]
            if own := run.reconstruction:
                size, sized_by = count_vertices(own, NATIVE)[hemi], str(own.subject_dir)
            if values.shape[1] == size != len(values):
                values = values.T
            if len(values) != size:
                raise InputError(
                    path,
                    f"has {len(values)} vertices, but {sized_by} has "
                    f"{size}. Are they of one subject and one FreeSurfer run?",
                )
            halves.append(values[self._own_vertices(run, hemi)])
            steps.append(step_s)
        left, right = (half.shape[1] for half in halves)
        if left != right:
            raise InputError(run.data[1], f"has {right} volumes, but {run.data[0]} has {left}.")
        return Series(np.concatenate(halves), steps[0])

    def _own_vertices(self, run: BoldRun, hemi: str) -> NDArray[np.intp] | slice:
        """Return the vertex of the run's own reconstruction for each of the subject's."""
        own, subject = run.reconstruction, self._anatomy
        if own is None or subject is None or own.subject_dir == subject.subject_dir:
            return slice(None)
        if (key := (own.subject_dir, hemi)) not in self._nearest:
            theirs, ours = (read_surfaces(each, "sphere.reg")[hemi] for each in (own, subject))
            tree = KDTree(unit_vectors(theirs.points))
            self._nearest[key] = tree.query(unit_vectors(ours.points))[1]
        return self._nearest[key]

    @property
    def knows_units(self) -> bool:
        return set(self._sizes) == set(HEMIS)

    def rows_by_file(self, run: BoldRun) -> dict[Path, slice]:
        if len(run.data) == 1:
            return super().rows_by_file(run)
        n_left = self._sizes[HEMIS[0]]
        return {run.data[0]: slice(n_left), run.data[1]: slice(n_left, None)}

    def units(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        units = pd.DataFrame(
            {
                "hemi": np.repeat(HEMIS, [self._sizes[hemi] for hemi in HEMIS]),
                "vertex": np.concatenate([np.arange(self._sizes[hemi]) for hemi in HEMIS]),
                "area": "",
            }
        )
        if self._areas is None:
            return units, ()
        registered = self._anatomy and any(map(self._anatomy.has, _GIVE_AREAS))
        if self._areas.labels or self.space in N_VERTICES or (self.space == NATIVE and registered):
            areas = read_areas(self._anatomy, self._areas, self.space)
            return units.assign(area=np.concatenate([areas.labels[h] for h in HEMIS])), areas.names
        logger.warning(
            f"The {self.space} vertices have no areas: the atlas needs fsaverage5 or finer, or "
            "FreeSurfer's surf/lh.sphere.reg and rh.sphere.reg. Set freesurfer_dir or areas.labels."
        )
        return units, ()


class SampledSource(SurfaceSource):
    """Volumes in T1w space, averaged between the white and the pial surface."""

    def __init__(
        self, plan: BoldPlan, anatomy: AnatomyPlan | None, areas: AreaSettings | None
    ) -> None:
        if plan.space not in ("T1w", "anat") or anatomy is None or not anatomy.has("white"):
            raise InputError(
                plan.runs[0].data[0],
                "can be sampled to the cortex only in T1w space and with the subject's FreeSurfer "
                "surfaces. Ask fMRIPrep for `--output-spaces fsnative`, or fit the voxels with "
                "`bold: {voxelwise: true}`.",
            )
        super().__init__(NATIVE, anatomy, areas)
        self._subject, self._transform = anatomy, plan.t1w_to_fsnative
        self._ribbons_mm: dict[tuple, list[NDArray]] = {}

    def _ribbon_mm(self, run: BoldRun) -> list[NDArray]:
        """Return the white and the pial point of each unit, in the run's T1w space."""
        own = run.reconstruction or self._subject
        transform = run.t1w_to_fsnative or (None if run.reconstruction else self._transform)
        if (key := (own.subject_dir, transform)) not in self._ribbons_mm:
            to_t1w, self._ribbons_mm[key] = surface_to_t1w(own, transform), []
            for name in ("white", "pial"):
                sides = read_surfaces(own, name)
                points = [sides[hemi].points[self._own_vertices(run, hemi)] for hemi in HEMIS]
                in_t1w = nib.affines.apply_affine(to_t1w, 1000 * np.concatenate(points))
                self._ribbons_mm[key].append(in_t1w)
        return self._ribbons_mm[key]

    def read(self, run: BoldRun) -> Series:
        volumes = Volumes(run.data[0])
        to_voxels = np.linalg.inv(volumes.affine)
        white, pial = (nib.affines.apply_affine(to_voxels, side) for side in self._ribbon_mm(run))
        weights = ribbon_weights(white, pial, volumes.usable(run.mask)).astype(np.float32)
        outside = np.diff(weights.indptr) == 0
        if outside.all():
            raise InputError(run.data[0], "covers none of the cortex. Is it in T1w space?")
        if outside.mean() > 0.5:
            logger.warning(
                f"{run.data[0]}: {outside.mean():.0%} of the cortex lies outside the volume or its "
                "mask. Unless a slab was scanned, the surfaces are not aligned with it."
            )
        data = volumes.collect(len(white), lambda voxels: weights @ voxels)
        data[outside] = np.nan
        return Series(data, volumes.tr_s)
