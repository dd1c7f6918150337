"""From FreeSurfer's surface coordinates to those of the scanner and of fMRIPrep's T1w space."""

import logging
import re
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError, reading
from prfmeg.study.plan import AnatomyPlan

logger = logging.getLogger(__name__)

# The volume of fsaverage over that of a head, from the largest adult to an infant.
_HEAD_VOLUMES = (0.4, 6.0)
_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])
# The directions of FreeSurfer's voxel axes in surface coordinates, one a column.
_SURFACE_AXES = np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]])


def surface_to_t1w(anatomy: AnatomyPlan, t1w_to_fsnative: Path | None) -> NDArray[np.float64]:
    """Return the affine (4, 4) from surface coordinates to T1w coordinates, in millimetres."""
    to_scanner = surface_to_scanner(anatomy)
    if t1w_to_fsnative is None:
        logger.warning(
            f"{anatomy.subject_dir}: fMRIPrep's from-T1w_to-fsnative transform was not found, so "
            "the T1w space is taken to be that of FreeSurfer's input image."
        )
        return to_scanner
    # An ITK transform "from A to B" moves images that way, and so it moves points from B to A.
    to_t1w = _read_itk_affine(t1w_to_fsnative)
    if "from-fsnative" in t1w_to_fsnative.name:
        return np.linalg.inv(to_t1w) @ to_scanner
    return to_t1w @ to_scanner


def surface_to_scanner(anatomy: AnatomyPlan) -> NDArray[np.float64]:
    """Return the affine (4, 4) from surface coordinates to the scanner's, in millimetres."""
    if anatomy.t1 is not None:
        with reading(anatomy.t1, "FreeSurfer volume"):
            header = nib.MGHImage.from_filename(anatomy.t1).header
            return header.get_vox2ras() @ np.linalg.inv(header.get_vox2ras_tkr())
    white = anatomy.surfaces["lh.white"]
    with reading(white, "FreeSurfer surface"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        volume = nib.freesurfer.read_geometry(white, read_metadata=True)[2]
    if not str(volume.get("valid", "")).startswith("1"):
        raise InputError(
            white,
            "does not say where it lies in the scanner, and the subject has no mri/T1.mgz or "
            "mri/orig.mgz. One of them is needed to relate the surface to an image.",
        )
    axes = np.column_stack([volume[name] for name in ("xras", "yras", "zras")])
    return nib.affines.from_matvec(axes @ _SURFACE_AXES.T, volume["cras"])


def template_to_surface(anatomy: AnatomyPlan) -> NDArray[np.float64]:
    """Return the affine (4, 4) from fsaverage to the subject's surface coordinates, in metres."""
    if anatomy.talairach is None:
        return np.diag([*anatomy.scale, 1.0])
    affine = np.linalg.inv(_read_talairach(anatomy.talairach) @ surface_to_scanner(anatomy))
    affine[:3, 3] /= 1000
    return affine.astype(float)


def _read_talairach(path: Path) -> NDArray[np.float64]:
    """Return the affine from the scanner's millimetres to those of fsaverage."""
    with reading(path, "Talairach transform"):
        found = re.search(r"Linear_Transform\s*=([^;]*);", path.read_text(encoding="utf-8-sig"))
        if not found or len(found[1].split()) != 12:
            raise InputError(path, "must hold `Linear_Transform =`, twelve numbers and a `;`.")
        rows = np.array(found[1].split(), dtype=float).reshape(3, 4)
    if not _HEAD_VOLUMES[0] < np.linalg.det(rows[:, :3]) < _HEAD_VOLUMES[1]:
        raise InputError(path, "mirrors the head or changes its size past belief. Register anew.")
    return np.vstack([rows, [0, 0, 0, 1]])


def _read_itk_affine(path: Path) -> NDArray[np.float64]:
    """Return the one affine of an ITK text file, for RAS points."""
    with reading(path, "ITK transform"):
        text = path.read_text(encoding="utf-8")
        parameters = re.findall(r"^Parameters:(.*)$", text, re.MULTILINE)
        if len(parameters) != 1 or len(parameters[0].split()) != 12:
            raise InputError(path, "must hold one affine transform in ITK's text format.")
        numbers = np.array(parameters[0].split(), dtype=float)
        fixed = re.search(r"^FixedParameters:(.*)$", text, re.MULTILINE)
        centre = np.array(fixed[1].split(), dtype=float) if fixed else np.zeros(3)
        matrix = numbers[:9].reshape(3, 3)
        return _LPS @ nib.affines.from_matvec(matrix, numbers[9:] + centre - matrix @ centre) @ _LPS
