"""A check for pRF maps that look flipped or transposed against the Benson template."""

import logging
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.cortex.surface import unit_vectors
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.study.anatomy.atlas import read_benson
from prfmeg.study.anatomy.fsaverage import N_VERTICES
from prfmeg.study.anatomy.surfaces import NATIVE
from prfmeg.study.plan import AnatomyPlan

logger = logging.getLogger(__name__)

_LAST_AREA = 3  # The template is surest in V1 to V3.
_MIN_R2 = 0.2
_MIN_ECCENTRICITY_DEG = 0.5
_FEWEST_VERTICES = 30
# Mean cosines. Maps with no order give 0 and perfect ones 1.
_CLEAR_AGREEMENT = 0.4
_CLEAR_LEAD = 0.2

_LOOKS = {
    (-1, 0, 0, 1): "flipped left to right",
    (1, 0, 0, -1): "flipped top to bottom",
    (-1, 0, 0, -1): "flipped both ways (turned by 180 degrees)",
    (0, -1, -1, 0): "transposed",
    (0, 1, 1, 0): "transposed (x and y swapped)",
}


class Turn(NamedTuple):
    """The stimulus settings that change the orientation of the maps."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @property
    def matrix(self) -> NDArray:
        """What they do to (x, y). Rows count downwards, so a transposition takes x to -y."""
        swap = np.array([[0, -1], [-1, 0]]) if self.transpose else np.eye(2, dtype=int)
        return np.diag([-1 if self.flip_x else 1, -1 if self.flip_y else 1]) @ swap


_TURNS = [Turn(*choice) for choice in product((False, True), repeat=3)]


def check_orientation(
    table: pd.DataFrame, anatomy: AnatomyPlan | None, space: str, stimulus: ImageSettings | None
) -> Turn | None:
    """Warn if another orientation agrees clearly better with the template, and return it.

    Parameters
    ----------
    table
        hemi, vertex, x, y and r2. Maps that the template cannot reach are not checked.
    stimulus
        The settings that the fit used; None for imported pRFs.
    """
    registered = space == NATIVE and anatomy is not None and anatomy.has("sphere.reg")
    in_visual_field = "polar_angle" in table and table["polar_angle"].notna().any()
    if not (registered or space in N_VERTICES) or not in_visual_field:
        return None
    if "mirror_axis" in table:  # Twins lie on both sides.
        return None
    template = read_benson(anatomy, space)
    both = table[["hemi", "vertex", "x", "y", "r2"]].merge(
        template[template.template_area <= _LAST_AREA], on=["hemi", "vertex"], suffixes=("", "0")
    )
    both = both[(both.r2 >= _MIN_R2) & (np.hypot(both.x, both.y) >= _MIN_ECCENTRICITY_DEG)]
    if len(both) < _FEWEST_VERTICES:
        logger.info("Too few good fits in V1 to V3 to check the orientation of the maps.")
        return None
    if _hemispheres_differ(both):
        return None
    agreement = _agreement(both)
    best = _best(agreement)
    figures = f"mean cosine of the polar angles in {len(both)} vertices of V1 to V3"
    if agreement[best] < _CLEAR_AGREEMENT:
        logger.warning(
            f"The pRF maps resemble the template in no orientation ({figures}: at best "
            f"{agreement[best]:.2f}). Check the order and timing of the apertures."
        )
        return None
    if agreement[best] < agreement[Turn()] + _CLEAR_LEAD:
        return None
    logger.warning(
        f"The pRF maps look {_looks(best)} against the template ({figures}: "
        f"{agreement[Turn()]:.2f} as they are, {agreement[best]:.2f} corrected). "
        f"{_remedy(best, stimulus)}"
    )
    return best


def _agreement(vertices: pd.DataFrame) -> dict[Turn, float]:
    columns = ["x", "y"], ["x0", "y0"]
    fitted, expected = (unit_vectors(vertices[xy].to_numpy(float)) for xy in columns)
    return {turn: np.sum(fitted @ turn.matrix.T * expected) / len(vertices) for turn in _TURNS}


def _best(agreement: dict[Turn, float]) -> Turn:
    return max(agreement, key=agreement.__getitem__)


def _looks(turn: Turn) -> str:
    return _LOOKS.get(tuple(turn.matrix.ravel()), "transposed and flipped (turned by 90 degrees)")


def _hemispheres_differ(vertices: pd.DataFrame) -> bool:
    """Warn if no one orientation suits both hemispheres, which no stimulus setting can mend."""
    sides = {
        "left" if hemi == "L" else "right": _agreement(own)
        for hemi, own in vertices.groupby("hemi")
        if len(own) >= _FEWEST_VERTICES
    }
    ordered = {side: own for side, own in sides.items() if max(own.values()) >= _CLEAR_AGREEMENT}
    suits_both = len(ordered) == len(sides) and any(
        all(own[turn] > max(own.values()) - _CLEAR_LEAD for own in sides.values())
        for turn in _TURNS
    )
    if suits_both or not ordered:
        return False
    for side, own in sides.items():
        best = _best(own)
        if side in ordered and own[best] < own[Turn()] + _CLEAR_LEAD:
            continue
        looks = f"look {_looks(best)} against" if side in ordered else "have none of the order of"
        logger.warning(
            f"The pRF maps of the {side} hemisphere {looks} the template, unlike the other's (mean "
            f"cosine of the polar angles in V1 to V3: {own[Turn()]:.2f} as they are, at best "
            f"{own[best]:.2f}). Check that hemisphere's files, and for imported maps whether "
            "their angles are mirrored in one hemisphere."
        )
    return True


def _remedy(correction: Turn, stimulus: ImageSettings | None) -> str:
    if stimulus is None:
        return "Check y_axis and angle_convention under imported_prfs, and which map is which."
    needed = correction.matrix @ Turn(stimulus.transpose, stimulus.flip_x, stimulus.flip_y).matrix
    turn = next(turn for turn in _TURNS if np.array_equal(turn.matrix, needed))
    lines = ", ".join(f"{name}: {str(value).lower()}" for name, value in turn._asdict().items())
    return (
        f"If the apertures are not stored as the subject saw them, set `{lines}` for the task "
        "under `stimuli:`, and check the MEG tasks' apertures too."
    )
