"""The gain matrix of a task: from a subject's cortex to the average of its runs."""

import logging
from collections.abc import Sequence
from functools import partial

import mne
import numpy as np
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.cortex.surface import HEMIS
from prfmeg.errors import PrfmegError, concerning, reading
from prfmeg.forward.gain import compute_gain
from prfmeg.forward.prediction import Gain
from prfmeg.forward.settings import GainSettings
from prfmeg.forward.skull import fit_sphere, thinned
from prfmeg.study.anatomy.atlas import Areas
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.surfaces import read_surfaces
from prfmeg.study.meg.placement import Placement
from prfmeg.study.meg.recordings import meg_names
from prfmeg.study.meg.shared_sensors import TaskSensors

logger = logging.getLogger(__name__)

_VERTICES_AT_ONCE = 60_000


def task_gain(
    sensors: TaskSensors,
    placements: Sequence[Placement],
    head: Head,
    areas: Areas,
    settings: GainSettings,
) -> Gain:
    """Return the mean of the runs' gains, each mixed as that run's data are."""
    hemi, vertex, points, normals = _dipoles(head, areas, settings)
    skull = thinned(head.inner_skull)
    matrix = np.zeros((len(sensors.channels), len(points)), dtype=np.float32)
    for runs in _runs_by_geometry(sensors, placements):
        info = sensors.raws[runs[0]].info.copy()
        names = meg_names(info)
        info["bads"] = [name for name in names if name not in sensors.channels]
        rows = [names.index(name) for name in sensors.channels]
        mixings = (sensors.mixing(run) for run in runs)
        mixing = sum(np.eye(len(rows)) if item is None else item for item in mixings)
        to_mri = placements[runs[0]].coregistration.matrix
        origin = settings.origin_m or apply_trans(
            np.linalg.inv(to_mri), fit_sphere(skull.points, skull.vertex_areas)
        )
        gain_at = partial(
            compute_gain, info, to_mri, model=settings.model, origin=origin, inner_skull=skull
        )
        path = sensors.runs[runs[0]].recording
        for first in range(0, len(points), _VERTICES_AT_ONCE):
            block = slice(first, first + _VERTICES_AT_ONCE)
            # MNE's BEM refuses sensors inside the skull with an error of its own.
            with reading(path, "sensors of a BEM") if settings.model == "bem" else concerning(path):
                field = gain_at(points[block], normals[block], projectors=False)
            matrix[:, block] += (mixing / len(placements)) @ field[rows]
    if n_outside := np.count_nonzero(np.isnan(matrix).any(axis=0)):
        logger.warning(
            f"{n_outside} of {len(points)} vertices lie outside the inner skull, where the BEM "
            "gives no gain. They are left out."
        )
    return Gain(matrix, tuple(sensors.channels), hemi, vertex)


def _dipoles(head: Head, areas: Areas, settings: GainSettings) -> list[NDArray]:
    """Return the hemisphere, vertex, point and normal of each dipole."""
    surfaces = read_surfaces(head.anatomy, settings.surface)
    parts = []
    for hemi in HEMIS:
        surface = surfaces[hemi]
        wanted = (areas.labels[hemi] != "") | (settings.vertices == "all")
        # A vertex whose faces have all collapsed has no direction.
        vertex = np.flatnonzero(wanted & surface.normals.any(axis=1))
        parts.append(
            (np.full(len(vertex), hemi), vertex, surface.points[vertex], surface.normals[vertex])
        )
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    if not len(columns[0]):
        raise PrfmegError("No vertex lies in any area. Check the config's areas.")
    return columns


def _runs_by_geometry(sensors: TaskSensors, placements: Sequence[Placement]) -> list[list[int]]:
    """Group the runs in which the sensors saw the head alike, to compute their fields once."""
    groups: dict[bytes, list[int]] = {}
    for index, (raw, placement) in enumerate(zip(sensors.raws, placements, strict=True)):
        picks = mne.pick_types(raw.info, meg=True, ref_meg=True, exclude=())
        geometry = [
            placement.device_to_mri,
            placement.coregistration.matrix,
            *(np.append(raw.info["chs"][i]["loc"], raw.info["chs"][i]["coil_type"]) for i in picks),
            *(comp["data"]["data"] for comp in raw.info["comps"]),
        ]
        groups.setdefault(b"".join(item.tobytes() for item in geometry), []).append(index)
    return list(groups.values())
