"""Where the head sat among the sensors in each run, and whether that is believable."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.cortex.surface import Surface
from prfmeg.errors import concerning
from prfmeg.forward.alignment import heights_above
from prfmeg.forward.coils import place_coils
from prfmeg.forward.contacts import electrode_positions
from prfmeg.forward.cortex_gain import HeadView, device_to_head
from prfmeg.sensor_kinds import sensor_names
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
_ELECTRODES_OFF_MM = 12.0
_MOVED_MM = 10.0
# What the checks allow for when the scalp is only guessed from the skull.
_ROUGH_SCALP_MM = 10.0
_DRAWN_VERTICES = 50_000
_MEND = "Look at the head among the sensors, and mend the coregistration."


@dataclass(frozen=True, eq=False)
class Placement:
    """One run's MEG `sensors`, digitised `shape` and `electrodes`: (point, 3) in MRI metres."""

    run: MegRun
    coregistration: Coregistration
    device_to_mri: NDArray[np.float64]
    sensors: NDArray[np.float64]
    shape: NDArray[np.float64]
    electrodes: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 3)))


def place_runs(plan: MegPlan, sensors: TaskSensors, head: Head) -> list[Placement]:
    """Coregister each run. Runs that were digitised together are coregistered once."""
    known: dict[tuple, Coregistration] = {}
    placements = []
    for run, raw in zip(plan.fitted, sensors.raws, strict=True):
        with concerning(run.recording):
            centres, electrodes = _positions(raw.info, sensors.channels)
            landmarks, shape = digitised_head(raw.info, run.companions)
        key = run.trans, *(np.asarray(p, float).tobytes() for p in (landmarks, shape, electrodes))
        if key not in known:
            known[key] = coregister(plan, run, raw.info, head)
        to_mri = known[key].matrix
        points = (apply_trans(to_mri, part) for part in (centres, shape, electrodes))
        device_to_mri = to_mri @ device_to_head(raw.info)
        placements.append(Placement(run, known[key], device_to_mri, *points))
    return placements


def _positions(info: mne.Info, channels: Sequence[str]) -> tuple[NDArray, NDArray]:
    """Return the centres of the MEG sensors, and the electrodes, in head metres."""
    coils, electrodes = (
        [name for name in sensor_names(info, [modality]) if name in channels]
        for modality in ("meg", "eeg")
    )
    return (
        place_coils(info, coils).centres if coils else np.empty((0, 3)),
        electrode_positions(info, electrodes) if electrodes else np.empty((0, 3)),
    )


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
    if "electrodes_mm" in table:
        warn(
            table.electrodes_mm > _ELECTRODES_OFF_MM + slack,
            f"electrodes lie a median {table.electrodes_mm.max():.0f} mm off the scalp. {_MEND}",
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
    for_eeg: dict[str, Any] = {}
    if len(placement.electrodes):
        layers = zip(("inner_skull", "outer_skull", "scalp"), head.layers, strict=True)
        for_eeg["layers"] = {name: _mesh(shell) for name, shell in layers}
        for_eeg["electrodes"] = placement.electrodes
    return {
        "head_to_mri": placement.coregistration.matrix,
        "sensors": placement.sensors,
        "head_shape": placement.shape,
        "cortex": cortex[:: -(-len(cortex) // _DRAWN_VERTICES)].astype(np.float32),
        **{name: _mesh(shell) for name, shell in shells.items()},
        **for_eeg,
    }


def _mesh(shell: Surface) -> dict[str, NDArray]:
    return {"points": shell.points, "faces": shell.faces}


def _measure(placement: Placement, first: Placement, head: Head) -> dict[str, float | str]:
    sensors_mm = 1e3 * heights_above(head.rough_scalp, placement.sensors)
    sensors_mm = sensors_mm if len(sensors_mm) else np.array([np.nan])
    electrodes_mm = 1e3 * np.abs(heights_above(head.rough_scalp, placement.electrodes))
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
        **({"electrodes_mm": np.median(electrodes_mm)} if len(electrodes_mm) else {}),
        "displacement_mm": round(1e3 * np.linalg.norm(moved, axis=1).mean(), 3),
    }
