"""Where the head's frame lies in the MRI, by the first route that the study allows."""

import logging
import re
from dataclasses import dataclass
from typing import Any

import mne
import nibabel as nib
import numpy as np
from mne.transforms import apply_trans, get_ras_to_neuromag_trans
from numpy.typing import NDArray

from prfmeg.errors import InputError, reading
from prfmeg.forward.alignment import fit_head_shape, match_points
from prfmeg.forward.gain import head_to_mri
from prfmeg.study.anatomy.head import Head
from prfmeg.study.files.text import read_json
from prfmeg.study.meg.digitisation import digitised_head, landmarks_in
from prfmeg.study.plan import MegPlan, MegRun

logger = logging.getLogger(__name__)

LEAST_SHAPE_POINTS = 20
_MOST_FITTED_POINTS = 1000
_LANDMARK_MISMATCH_M = 0.01


@dataclass(frozen=True, eq=False)
class Coregistration:
    """The head-to-MRI `matrix` (4, 4), and its `route`: trans file, landmarks or head shape."""

    matrix: NDArray[np.float64]
    route: str


def coregister(plan: MegPlan, run: MegRun, info: mne.Info, head: Head) -> Coregistration:
    """Use the `_trans.fif`, else the T1w sidecar's landmarks, else a fit of the head shape."""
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
    marked = apply_trans(head.from_scanner() @ image.affine, voxels)
    # Three points match their mirror image just as well, by turning the head upside down.
    if marked[1, 0] >= marked[2, 0]:
        raise InputError(plan.t1w_sidecar, "its LPA is not to the left of its RPA.")
    return marked
