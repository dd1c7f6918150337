"""A subject's skull and scalp: read where they exist, and else estimated."""

from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import mne
import nibabel as nib
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from prfmeg.cortex.cortex import moved_by
from prfmeg.cortex.surface import HEMIS, Surface
from prfmeg.errors import InputError, concerning, reading
from prfmeg.forward.alignment import heights_above
from prfmeg.forward.layers import LAYERS, checked_layers, estimated_layers
from prfmeg.forward.skull import even_directions, grown_hull, sphere_faces, thinned
from prfmeg.study.anatomy.coordinates import surface_to_scanner, template_to_surface
from prfmeg.study.anatomy.surfaces import nearest_native, read_space_surfaces, read_surfaces
from prfmeg.study.meg.digitisation import landmarks_of
from prfmeg.study.plan import AnatomyPlan

_TEMPLATE = files("mne") / "data" / "fsaverage"
TEMPLATE_SKULL = Path(str(_TEMPLATE / "fsaverage-inner_skull-bem.fif"))
TEMPLATE_TRANS = Path(str(_TEMPLATE / "fsaverage-trans.fif"))
_RAYS = 10_000
_NEIGHBOUR_RAYS = 19
_RAY_STEPS_M = np.arange(0.03, 0.15, 0.0005)
# Of the white matter's brightness, which FreeSurfer sets to 110.
_SKIN_LEVEL = 0.3
_SCALP_GAP_M = (0.005, 0.035)
_USUAL_SCALP_GAP_M = 0.012
# The template's skull counts from this far below the cortex's hull: that is the cerebellum's place.
_FOSSA_DEPTH_M = 0.005


class Head:
    """Surfaces in FreeSurfer's MRI coordinates, in metres. Each is read on first use."""

    def __init__(self, anatomy: AnatomyPlan) -> None:
        self.anatomy = anatomy

    @cached_property
    def cortex_hull(self) -> Surface:
        """The convex hull of the pial surfaces, grown by 3 mm."""
        surfaces = read_surfaces(self.anatomy, "pial" if self.anatomy.has("pial") else "white")
        with concerning(self.anatomy.subject_dir or self.anatomy.stem):
            return grown_hull(np.vstack([surface.points for surface in surfaces.values()]))

    @cached_property
    def inner_skull(self) -> Surface:
        """The subject's own, or the cortex's hull joined with the template's posterior fossa."""
        if self.anatomy.inner_skull is not None:
            return self._read_shell(self.anatomy.inner_skull, FIFF.FIFFV_BEM_SURF_ID_BRAIN)
        if self.anatomy.is_without_mri:
            return moved_by(self._from_template, _read_mesh(TEMPLATE_SKULL))
        hull = self.cortex_hull
        if not self.anatomy.has("sphere.reg"):
            return hull
        template = _read_mesh(TEMPLATE_SKULL)
        skull = Surface(apply_trans(self._from_template, template.points), template.faces)
        fossa = (template.normals[:, 2] < 0) & (heights_above(hull, skull.points) > _FOSSA_DEPTH_M)
        return grown_hull(np.vstack([hull.points, skull.points[fossa]]), gap_m=0)

    @cached_property
    def scalp(self) -> Surface | None:
        """The subject's own surface, else the outline of the T1 image, else None."""
        if self.anatomy.scalp is not None:
            return self._read_shell(self.anatomy.scalp, FIFF.FIFFV_BEM_SURF_ID_HEAD)
        if self.anatomy.is_without_mri:
            return moved_by(self._from_template, _read_mesh(_TEMPLATE / "fsaverage-head.fif"))
        if self.anatomy.t1 is None:
            return None
        hull = self.cortex_hull
        outline = _outline(self.anatomy.t1, hull.points.mean(axis=0))
        crown = outline.points[outline.points[:, 2] > hull.points[:, 2].mean()]
        # An image of the brain alone has an outline too.
        gap_m = np.median(heights_above(hull, crown))
        return outline if _SCALP_GAP_M[0] < gap_m < _SCALP_GAP_M[1] else None

    @cached_property
    def rough_scalp(self) -> Surface:
        """The scalp, or else a usual distance outside the skull. Good to about a centimetre."""
        if self.scalp is not None:
            return self.scalp
        return grown_hull(self.inner_skull.points, _USUAL_SCALP_GAP_M)

    @cached_property
    def layers(self) -> tuple[Surface, ...]:
        """The inner skull, the outer skull and the scalp, nested and fit for boundary elements."""
        anatomy = self.anatomy
        if anatomy.outer_skull is None:
            return estimated_layers(self.inner_skull, None, self.scalp)
        outer_skull = self._read_shell(anatomy.outer_skull, LAYERS["outer skull"])
        if anatomy.outer_skin is None:
            shells = estimated_layers(self.inner_skull, outer_skull, self.scalp)
        else:
            skin = self._read_shell(anatomy.outer_skin, LAYERS["scalp"])
            shells = thinned(self.inner_skull), thinned(outer_skull), thinned(skin)
        with concerning(anatomy.outer_skull):
            return checked_layers(shells)

    @cached_property
    def guessed_landmarks(self) -> NDArray[np.float64]:
        """The template's nasion, LPA and RPA (3, 3), carried to this head."""
        points = mne.io.read_fiducials(_TEMPLATE / "fsaverage-fiducials.fif", verbose="error")[0]
        return apply_trans(self._from_template, landmarks_of(points))

    def from_scanner(self) -> NDArray[np.float64]:
        """Return the (4, 4) matrix from the scanner's millimetres to MRI metres."""
        return np.diag([1e-3, 1e-3, 1e-3, 1]) @ np.linalg.inv(surface_to_scanner(self.anatomy))

    @cached_property
    def _from_template(self) -> NDArray[np.float64]:
        """The affine map (4, 4) that best lays fsaverage's white surface on the subject's."""
        if self.anatomy.is_without_mri:
            return template_to_surface(self.anatomy)
        template = read_space_surfaces(self.anatomy, "fsaverage5", "white")
        own = read_surfaces(self.anatomy, "white")
        nearest = nearest_native(self.anatomy, "fsaverage5")
        source = np.vstack([template[hemi].points for hemi in HEMIS])
        target = np.vstack([own[hemi].points[nearest[hemi]] for hemi in HEMIS])
        rows = np.linalg.lstsq(np.column_stack([source, np.ones(len(source))]), target)[0].T
        return np.vstack([rows, [0, 0, 0, 1]])

    def _read_shell(self, path: Path, kind: int) -> Surface:
        shell = _read_mesh(path, kind)
        # A watershed skull may cut a few gyri. One in other units or of another head cuts many.
        centre = self.cortex_hull.points.mean(axis=0)
        deep = centre + 0.8 * (self.cortex_hull.points - centre)
        heights = heights_above(shell, deep)
        if np.mean(heights > 0) > 0.05 or np.median(heights) < -0.06:
            raise InputError(path, "does not wrap the cortex. Is it of this FreeSurfer run?")
        return shell


def _read_mesh(path: Any, kind: int | None = None) -> Surface:
    with reading(path, "head surface"):
        if path.name.endswith((".fif", ".fif.gz")):
            surfaces = mne.read_bem_surfaces(path, verbose="error")
            surface = next((item for item in surfaces if item["id"] == kind), surfaces[0])
            return Surface(surface["rr"], surface["tris"])
        points, faces = nib.freesurfer.read_geometry(path)
        return Surface(points / 1000, faces)


def _outline(path: Path, centre: NDArray) -> Surface:
    """Follow rays out from `centre`, each to the last place where the image is bright."""
    with reading(path, "FreeSurfer volume"):
        image: Any = nib.load(path)
        values = np.asarray(image.dataobj, dtype=np.float32).reshape(image.shape[:3])
        to_voxels = np.linalg.inv(image.header.get_vox2ras_tkr())
    directions = even_directions(_RAYS)
    voxels = apply_trans(to_voxels, 1000 * (centre + _RAY_STEPS_M[:, None, None] * directions))
    along = ndimage.map_coordinates(values, np.moveaxis(voxels, -1, 0), order=1)
    # Over 3 mm, so that a speck of noise in the air is not taken for skin.
    is_bright = ndimage.median_filter(along, (7, 1)) > _SKIN_LEVEL * np.percentile(along[0], 75)
    last = len(_RAY_STEPS_M) - 1 - np.argmax(is_bright[::-1], axis=0)
    radii = np.where(is_bright.any(axis=0), _RAY_STEPS_M[last], _RAY_STEPS_M[0])
    # Spikes, as at the eyes of a defaced image, would turn the surface's normals.
    radii = np.median(radii[KDTree(directions).query(directions, _NEIGHBOUR_RAYS)[1]], axis=1)
    return Surface(centre + radii[:, None] * directions, sphere_faces(directions))
