"""Where the head sat among the sensors in each run, and whether that is believable."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.errors import concerning
from prfmeg.forward.alignment import heights_above
from prfmeg.forward.coils import place_coils
from prfmeg.forward.cortex_gain import HeadView
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.surfaces import read_surfaces
from prfmeg.study.meg.coregistration import LEAST_SHAPE_POINTS, Coregistration, coregister
from prfmeg.study.meg.digitisation import digitised_head
from prfmeg.study.meg.shared_sensors import TaskSensors
from prfmeg.study.plan import MegPlan, MegRun

logger = logging.getLogger(__name__)

_INSIDE_MM = -2.0
_FAR_MM = 60.0
_OFF_SCALP_MM = 5.0
_MOVED_MM = 10.0
# What the checks allow for when the scalp is only guessed from the skull.
_ROUGH_SCALP_MM = 10.0
_DRAWN_VERTICES = 50_000
_MEND = "Look at the head among the sensors, and mend the coregistration."


@dataclass(frozen=True, eq=False)
class Placement:
    """One run's `sensors` and digitised `shape`, each (point, 3) in MRI metres."""

    run: MegRun
    coregistration: Coregistration
    device_to_mri: NDArray[np.float64]
    sensors: NDArray[np.float64]
    shape: NDArray[np.float64]


def place_runs(plan: MegPlan, sensors: TaskSensors, head: Head) -> list[Placement]:
    """Coregister each run. Runs that were digitised together are coregistered once."""
    known: dict[tuple, Coregistration] = {}
    placements = []
    for run, raw in zip(plan.fitted, sensors.raws, strict=True):
        with concerning(run.recording):
            centres = place_coils(raw.info, sensors.channels).centres
            landmarks, shape = digitised_head(raw.info, run.companions)
        key = run.trans, np.asarray(landmarks, dtype=float).tobytes(), shape.tobytes()
        if key not in known:
            known[key] = coregister(plan, run, raw.info, head)
        to_mri = known[key].matrix
        points = apply_trans(to_mri, centres), apply_trans(to_mri, shape)
        device_to_mri = to_mri @ raw.info["dev_head_t"]["trans"]
        placements.append(Placement(run, known[key], device_to_mri, *points))
    return placements


def head_views(sensors: TaskSensors, placements: Sequence[Placement]) -> list[HeadView]:
    """Return how each run saw the head, which is what its gain needs."""
    return [
        HeadView(raw.info, place.coregistration.matrix, sensors.mixing(i), place.run.recording)
        for i, (raw, place) in enumerate(zip(sensors.raws, placements, strict=True))
    ]


def check_placements(placements: list[Placement], head: Head) -> pd.DataFrame:
    """Return a row of distances a run, and warn of those that no real session would have."""
    table = pd.DataFrame([_measure(placement, placements[0], head) for placement in placements])
    slack = _ROUGH_SCALP_MM if head.scalp is None else 0.0

    def warn(runs: pd.Series, finding: str) -> None:
        if runs.any():
            others = f" and {runs.sum() - 1} more of its task" if runs.sum() > 1 else ""
            logger.warning(f"{table.run[runs].iloc[0]}{others}: {finding}")

    warn(
        table.nearest_sensor_mm < _INSIDE_MM - slack,
        f"sensors lie up to {-table.nearest_sensor_mm.min():.0f} mm inside the scalp. {_MEND}",
    )
    warn(
        table.median_sensor_mm > _FAR_MM + slack,
        f"the sensors lie far from the scalp, a median {table.median_sensor_mm.max():.0f} mm "
        f"where 20 to 50 is usual. {_MEND}",
    )
    warn(
        table.head_shape_mm > _OFF_SCALP_MM + slack,
        f"the head shape lies a median {table.head_shape_mm.max():.0f} mm off the scalp. {_MEND}",
    )
    warn(
        table.displacement_mm > _MOVED_MM,
        f"the head sat up to {table.displacement_mm.max():.0f} mm from its place in the first run. "
        "The gain is the mean over the runs, but differences between runs now count as noise.",
    )
    return table


def geometry_arrays(head: Head, placement: Placement) -> dict[str, Any]:
    """Return what it takes to draw the head among the sensors."""
    shells = {"scalp": head.rough_scalp, "inner_skull": head.inner_skull}
    cortex = np.vstack([white.points for white in read_surfaces(head.anatomy, "white").values()])
    return {
        "head_to_mri": placement.coregistration.matrix,
        "sensors": placement.sensors,
        "head_shape": placement.shape,
        "cortex": cortex[:: -(-len(cortex) // _DRAWN_VERTICES)].astype(np.float32),
        **{name: {"points": shell.points, "faces": shell.faces} for name, shell in shells.items()},
    }


def _measure(placement: Placement, first: Placement, head: Head) -> dict[str, float | str]:
    sensors_mm = 1e3 * heights_above(head.rough_scalp, placement.sensors)
    shape = placement.shape
    if head.scalp is None:  # A guessed scalp has no face.
        shape = shape[shape[:, 2] > head.cortex_hull.points[:, 2].mean()]
    shape_mm = np.nan
    if len(shape) >= LEAST_SHAPE_POINTS:
        shape_mm = 1e3 * np.median(np.abs(heights_above(head.rough_scalp, shape)))
    brain = head.cortex_hull.points
    moved = apply_trans(first.device_to_mri @ np.linalg.inv(placement.device_to_mri), brain) - brain
    return {
        "run": placement.run.name,
        "route": placement.coregistration.route,
        "nearest_sensor_mm": sensors_mm.min(),
        "median_sensor_mm": np.median(sensors_mm),
        "head_shape_mm": shape_mm,
        "displacement_mm": round(1e3 * np.linalg.norm(moved, axis=1).mean(), 3),
    }
