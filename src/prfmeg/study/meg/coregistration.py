"""Where the head's frame lies in the MRI, by the first route that the study allows."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import nibabel as nib
import numpy as np
from mne.transforms import apply_trans, get_ras_to_neuromag_trans
from numpy.typing import NDArray

from prfmeg.eeg.positions import stored_positions
from prfmeg.errors import InputError, PrfmegError, concerning, reading
from prfmeg.forward.alignment import fit_head_shape, fit_template, match_points
from prfmeg.forward.gain import head_to_mri
from prfmeg.sensor_kinds import sensor_names
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.same_position import misplacement_mm
from prfmeg.study.files.text import read_json
from prfmeg.study.meg.digitisation import digitised_head, landmarks_in
from prfmeg.study.plan import AnatomyPlan, MegPlan, MegRun

logger = logging.getLogger(__name__)

LEAST_SHAPE_POINTS = 20
_MOST_FITTED_POINTS = 1000
_LANDMARK_MISMATCH_M = 0.01
_MISPLACED_MM = 3.0
# From an infant's head to the largest adult's, relative to fsaverage.
_TEMPLATE_SCALES = (0.55, 1.3)


@dataclass(frozen=True, eq=False)
class Coregistration:
    """The head-to-MRI `matrix` (4, 4), and its `route`.

    The route is trans file, landmarks, head shape, electrodes or template fit.
    """

    matrix: NDArray[np.float64]
    route: str


def coregister(plan: MegPlan, run: MegRun, info: mne.Info, head: Head) -> Coregistration:
    """Use the `_trans.fif`, else the T1w sidecar's landmarks, else a fit of the head shape.

    Electrodes stand in for a head shape. A head with no MRI always takes the fit.
    """
    if head.anatomy.is_without_mri:
        if run.trans is not None:
            logger.warning(f"{run.trans}: is not used, since the MRI that it leads to is missing.")
        with concerning(run.recording):
            return Coregistration(place_template(head, info, run.companions), "template fit")
    if run.trans is not None:
        return Coregistration(head_to_mri(run.trans), "trans file")
    digitised, shape = digitised_head(info, run.companions)
    if (marked := _marked_landmarks(plan, run, head)) is not None:
        if digitised is None:
            # These landmarks define the head's frame, so the MRI's own place it.
            return Coregistration(np.linalg.inv(get_ras_to_neuromag_trans(*marked)), "landmarks")
        matrix = match_points(digitised, marked)
        mismatch_m = np.linalg.norm(apply_trans(matrix, digitised) - marked, axis=1).max()
        if mismatch_m > _LANDMARK_MISMATCH_M:
            logger.warning(
                f"{plan.t1w_sidecar}: its landmarks miss the digitised ones by up to "
                f"{mismatch_m * 1e3:.0f} mm. They must be voxel indices of that image."
            )
        return Coregistration(matrix, "landmarks")
    lacks_shape = digitised is None or len(shape) < LEAST_SHAPE_POINTS
    if lacks_shape and len(electrodes := _electrodes(info)):
        digitised = _in_own_frame(head.guessed_landmarks) if digitised is None else digitised
        matrix = fit_head_shape(head.rough_scalp, electrodes, digitised, head.guessed_landmarks)
        return Coregistration(matrix, "electrodes")
    if digitised is None or len(shape) < LEAST_SHAPE_POINTS:
        lacking = f"it has {len(shape)} head-shape points, and a fit needs {LEAST_SHAPE_POINTS}"
        lacking += " and the nasion, LPA and RPA"
    elif head.scalp is None:
        lacking = "the FreeSurfer folder has no scalp surface, nor a mri/T1.mgz of the whole head"
    else:
        every = -(-len(shape) // _MOST_FITTED_POINTS)
        matrix = fit_head_shape(head.scalp, shape[::every], digitised, head.guessed_landmarks)
        return Coregistration(matrix, "head shape")
    raise InputError(
        run.recording,
        "cannot be placed in the MRI. There is no _trans.fif under derivatives/, the T1w sidecar "
        f"has no AnatomicalLandmarkCoordinates, and {lacking}. Make a _trans.fif with "
        "`mne coreg`, and name it as `trans` in the config.",
    )


def sized_to(anatomy: AnatomyPlan, info: mne.Info, companions: Sequence[Path] = ()) -> AnatomyPlan:
    """Scale the template of a subject with no MRI to the head of `info`. Others stay."""
    if not anatomy.is_without_mri:
        return anatomy
    head = Head(anatomy.model_copy(update={"scale": (1.0, 1.0, 1.0)}))
    shape, landmarks = _on_the_head(head, info, companions)
    if not len(shape):
        logger.warning("With no head shape or electrodes, three landmarks alone size the template.")
    scale = fit_template(head.rough_scalp, shape, landmarks, head.guessed_landmarks)[0]
    if not _TEMPLATE_SCALES[0] < scale.min() <= scale.max() < _TEMPLATE_SCALES[1]:
        raise PrfmegError(
            f"The digitisation would scale fsaverage by {scale.min():.2f} to {scale.max():.2f}, "
            "which fits no head. It must be in metres, in the head's coordinate frame."
        )
    return anatomy.model_copy(update={"scale": tuple(scale.round(4).tolist())})


def place_template(head: Head, info: mne.Info, companions: Sequence[Path] = ()) -> NDArray:
    """Return the matrix (4, 4) from the head of `info` to a template that has its size already."""
    digitised = _on_the_head(head, info, companions)
    return fit_template(head.rough_scalp, *digitised, head.guessed_landmarks, scaled=False)[1]


def _on_the_head(head: Head, info: mne.Info, companions: Sequence[Path]) -> tuple[NDArray, NDArray]:
    """Return the head shape, or with too little of it also the electrodes, and the landmarks."""
    landmarks, shape = digitised_head(info, companions)
    if len(shape) < LEAST_SHAPE_POINTS:
        shape = np.vstack([shape, _electrodes(info)])
    if landmarks is None and not len(shape):
        raise PrfmegError(
            "With no MRI, fsaverage is scaled to the head shape, the electrodes or the nasion, LPA "
            "and RPA, but the recording has none of these."
        )
    return shape, _in_own_frame(head.guessed_landmarks) if landmarks is None else landmarks


def _electrodes(info: mne.Info) -> NDArray[np.float64]:
    good = [name for name in sensor_names(info, ["eeg"]) if name not in info["bads"]]
    positions = stored_positions(info, good)
    return positions[np.isfinite(positions[:, 0])]


def _in_own_frame(landmarks: NDArray) -> NDArray[np.float64]:
    """Return nasion, LPA and RPA in the head frame that they define."""
    return apply_trans(get_ras_to_neuromag_trans(*landmarks), landmarks)


def _check_same_position(t1w: Path, t1: Path | None) -> None:
    """Landmarks pass through scanner coordinates, which differ from one scan to the next."""
    distance_mm = None if t1 is None else misplacement_mm(t1w, t1)
    advice = "Mark them on FreeSurfer's input image, or make a _trans.fif with `mne coreg`."
    if distance_mm is not None and np.isnan(distance_mm):
        logger.warning(f"{t1w}: does not resemble {t1}, so its landmarks may not fit it. {advice}")
    elif distance_mm is not None and distance_mm > _MISPLACED_MM:
        raise InputError(
            t1w,
            f"holds the head {distance_mm:.0f} mm from where {t1} has it, so its landmarks would "
            f"be that far off. {advice}",
        )


def _marked_landmarks(plan: MegPlan, run: MegRun, head: Head) -> NDArray[np.float64] | None:
    if plan.t1w is None or plan.t1w_sidecar is None:
        return None
    session = re.search(r"_ses-([^_]+)", run.name)
    with reading(plan.t1w_sidecar, "anatomical landmarks"):
        named = read_json(plan.t1w_sidecar).get("AnatomicalLandmarkCoordinates") or {}
        voxels = landmarks_in(named, session[1] if session else None)
    if voxels is None:
        return None
    with reading(plan.t1w, "T1w image"):
        image: Any = nib.load(plan.t1w)
    _check_same_position(plan.t1w, head.anatomy.t1)
    marked = apply_trans(head.from_scanner() @ image.affine, voxels)
    # Three points match their mirror image just as well, by turning the head upside down.
    if marked[1, 0] >= marked[2, 0]:
        raise InputError(plan.t1w_sidecar, "its LPA is not to the left of its RPA.")
    return marked
