"""The gain matrix of a task: from a person's cortex to the average of its runs."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from typing import Self

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.cortex.cortex import Cortex
from prfmeg.cortex.surface import HEMIS, Surface
from prfmeg.eeg.positions import with_positions
from prfmeg.eeg.reference import average_reference, with_reference
from prfmeg.errors import PrfmegError, concerning
from prfmeg.forward.bem import Bem
from prfmeg.forward.coils import is_placed
from prfmeg.forward.gain import compute_gain
from prfmeg.forward.mixing import projector
from prfmeg.forward.prediction import Gain
from prfmeg.forward.settings import GainSettings
from prfmeg.forward.shells import kept_clear
from prfmeg.forward.skull import fit_sphere, thinned
from prfmeg.sensor_kinds import MODALITIES, modality_label, sensor_names

logger = logging.getLogger(__name__)

_VERTICES_AT_ONCE = 60_000
# Nearer to the skull than its nodes are to each other, a dipole's gain is erratic.
_LEAST_DEPTH_M = 0.004


@dataclass(frozen=True, eq=False)
class HeadView:
    """How one run saw the head.

    Attributes
    ----------
    info
        Its sensors and head position.
    to_mri : (4, 4)
        From its head coordinates to the MRI.
    mixing : (channel, channel), optional
        What is applied to its data, such as projectors.
    name
        Its file, for messages.
    """

    info: mne.Info
    to_mri: NDArray[np.float64]
    mixing: NDArray[np.float64] | None = None
    name: str | PathLike[str] | None = None


@dataclass(frozen=True, eq=False)
class Dipoles:
    """A dipole at each of some vertices: `points` and `normals` (vertex, 3) in MRI metres."""

    hemi: NDArray[np.str_]
    vertex: NDArray[np.intp]
    points: NDArray[np.float64]
    normals: NDArray[np.float64]

    @classmethod
    def of(cls, cortex: Cortex, settings: GainSettings) -> Self:
        """Take the vertices and the surface that `settings` ask for."""
        surfaces, parts = cortex.surfaces(settings.surface), []
        for hemi in HEMIS:
            points, normals = surfaces[hemi].points, surfaces[hemi].normals
            wanted = (cortex.areas.labels[hemi] != "") | (settings.vertices == "all")
            # A vertex whose faces have all collapsed has no direction.
            vertex = np.flatnonzero(wanted & normals.any(axis=1))
            parts.append((np.full(len(vertex), hemi), vertex, points[vertex], normals[vertex]))
        dipoles = cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        if not len(dipoles.vertex):
            raise PrfmegError("No vertex lies in any area. Check the config's areas.")
        return dipoles


@dataclass(frozen=True, eq=False)
class Conductor:
    """Dipoles in a head: all that a gain needs but the sensors.

    `layers` are the inner skull, the outer skull and the scalp, which only EEG needs.
    """

    dipoles: Dipoles
    inner_skull: Surface
    settings: GainSettings
    layers: Sequence[Surface] = ()
    modalities: Sequence[str] = ("meg",)

    @classmethod
    def of(
        cls, cortex: Cortex, settings: GainSettings, modalities: Sequence[str] = ("meg",)
    ) -> Self:
        """Put dipoles on the cortex, inside its skull."""
        layers = cortex.layers if "eeg" in modalities else ()
        return cls(Dipoles.of(cortex, settings), cortex.inner_skull, settings, layers, modalities)

    @cached_property
    def _bem(self) -> Bem | None:
        """It keeps its solution for all runs and blocks."""
        if not self.layers and self.settings.model != "bem":
            return None
        return Bem(self.layers or [thinned(self.inner_skull)], self.settings.conductivities)

    def gain(self, views: Sequence[HeadView], channels: Sequence[str]) -> Gain:
        """Return the mean of the runs' gains, each mixed as that run's data are."""
        dipoles, settings, skull = self.dipoles, self.settings, thinned(self.inner_skull)
        matrix = np.zeros((len(channels), len(dipoles.vertex)), dtype=np.float32)
        points = dipoles.points
        if self._bem is not None:
            points = kept_clear(self._bem.shells[0], points, _LEAST_DEPTH_M)
        for alike in _by_geometry(views):
            info, to_mri = alike[0].info.copy(), alike[0].to_mri
            names = sensor_names(info, self.modalities)
            info["bads"] = [name for name in names if name not in channels]
            rows = [names.index(name) for name in channels]
            mixing = sum(np.eye(len(rows)) if v.mixing is None else v.mixing for v in alike)
            origin = settings.origin_m or apply_trans(
                np.linalg.inv(to_mri), fit_sphere(skull.points, skull.vertex_areas)
            )
            gain_at = partial(
                compute_gain,
                info,
                to_mri,
                model=settings.model,
                origin=origin,
                inner_skull=skull,
                projectors=False,
                modalities=self.modalities,
                bem=self._bem,
            )
            for first in range(0, len(dipoles.vertex), _VERTICES_AT_ONCE):
                block = slice(first, first + _VERTICES_AT_ONCE)
                with concerning(alike[0].name) if alike[0].name else nullcontext():
                    field = gain_at(points[block], dipoles.normals[block])
                matrix[:, block] += (mixing / len(views)) @ field[rows]
        if n_outside := np.count_nonzero(np.isnan(matrix).any(axis=0)):
            logger.warning(
                f"{n_outside} of {len(dipoles.vertex)} vertices lie outside the inner skull, where "
                "the BEM gives no gain. They are left out."
            )
        return Gain(
            matrix,
            tuple(channels),
            dipoles.hemi,
            dipoles.vertex,
            points=dipoles.points,
            normals=dipoles.normals,
            head_positions=np.array([device_to_head(view.info) for view in views]),
        )

    def gain_for(self, to_mri: NDArray, *infos: mne.Info) -> tuple[Gain, mne.Info]:
        """Return the gain of the good sensors that `infos` share, with their projectors.

        Electrodes get standard positions if they have none, and the average reference.
        """
        if "eeg" in self.modalities:
            infos = tuple(map(with_positions, infos))
            _warn_of_unplaced(infos[0])
        first, *others = (good_sensors(info, self.modalities) for info in infos)
        channels = [name for name in first if all(name in other for other in others)]
        if not channels:
            raise PrfmegError(
                f"info has no good {modality_label(self.modalities)} sensor with a position."
            )
        views = [
            HeadView(info, to_mri, projector(with_reference(info, channels), channels))
            for info in infos
        ]
        return self.gain(views, channels), projected_info(infos[0], channels)


def cortex_gain(
    cortex: Cortex, views: Sequence[HeadView], channels: Sequence[str], settings: GainSettings
) -> Gain:
    """Return the gain from the cortex to `channels`, averaged over the runs."""
    modalities = [m for m in MODALITIES if set(sensor_names(views[0].info, [m])) & set(channels)]
    return Conductor.of(cortex, settings, modalities).gain(views, channels)


def good_sensors(info: mne.Info, modalities: Sequence[str] = ("meg",)) -> list[str]:
    """Name the sensors that are not marked as bad and have a position."""
    placed = {channel["ch_name"] for channel in info["chs"] if is_placed(channel)}
    return [name for name in sensor_names(info, modalities) if name in placed - set(info["bads"])]


def device_to_head(info: mne.Info) -> NDArray[np.float64]:
    """Return the head's position (4, 4). EEG alone has none, and gets the identity."""
    return np.eye(4) if info["dev_head_t"] is None else info["dev_head_t"]["trans"]


def projected_info(info: mne.Info, channels: Sequence[str]) -> mne.Info:
    """Describe `channels` alone, with every projector marked as applied."""
    picks = [info.ch_names.index(name) for name in channels]
    picked = mne.pick_info(info, picks, verbose="error")
    if not any(item["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF for item in picked["projs"]):
        picked["projs"].extend(average_reference(info, channels))
    for projection in picked["projs"]:
        projection["active"] = True
    return picked


def _warn_of_unplaced(info: mne.Info) -> None:
    accounted = {*good_sensors(info, ["eeg"]), *info["bads"]}
    if unplaced := [name for name in sensor_names(info, ["eeg"]) if name not in accounted]:
        logger.warning(f"{', '.join(unplaced)} have no position and are left out.")


def _by_geometry(views: Sequence[HeadView]) -> list[list[HeadView]]:
    """Group the runs in which the sensors saw the head alike, to compute their fields once."""
    groups: dict[bytes, list[HeadView]] = {}
    for view in views:
        info = view.info
        picks = mne.pick_types(info, meg=True, eeg=True, ref_meg=True, exclude=())
        geometry = [
            view.to_mri,
            device_to_head(info),
            *(np.append(info["chs"][i]["loc"], info["chs"][i]["coil_type"]) for i in picks),
            *(comp["data"]["data"] for comp in info["comps"]),
        ]
        groups.setdefault(b"".join(item.tobytes() for item in geometry), []).append(view)
    return list(groups.values())
