"""A head that moves during a run, and the coils on it that tell where it is."""

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from prfmeg.simulate.artefacts import magnetic_dipoles

_DIRECTIONS = np.array([[-0.5, 0.7, 0.5], [0.5, 0.7, 0.5], [-0.8, -0.4, 0.45], [0.8, -0.4, 0.45]])
_SHARES_OF_THE_RATE = np.array([0.29, 0.33, 0.37, 0.41])
_COIL_FT = 10_000.0


def sunk(info: mne.Info, distance_mm: float) -> mne.Info:
    """Return the same sensors around a head that has sunk, and nodded by half as many degrees."""
    change = np.eye(4)
    change[:3, :3] = Rotation.from_euler("x", distance_mm / 2, degrees=True).as_matrix()
    change[2, 3] = distance_mm / 1e3
    moved = info.copy()
    moved["dev_head_t"] = Transform("meg", "head", change @ info["dev_head_t"]["trans"])
    return moved


def with_head_coils(info: mne.Info) -> mne.Info:
    """Return a header that tells of four coils on the digitised scalp."""
    info = info.copy()
    shape = np.array([p["r"] for p in info["dig"] if p["kind"] == FIFF.FIFFV_POINT_EXTRA])
    places = shape[np.argmax(_DIRECTIONS @ (shape / np.linalg.norm(shape, axis=1)[:, None]).T, 1)]
    in_device = apply_trans(np.linalg.inv(info["dev_head_t"]["trans"]), places)

    def points(positions: NDArray, frame: int) -> list[dict]:
        dig = mne.channels.make_dig_montage(hpi=positions, coord_frame="head").dig
        coils = [point for point in dig if point["kind"] == FIFF.FIFFV_POINT_HPI]
        for point in coils:
            point["coord_frame"] = frame
        return coils

    info["dig"].extend(points(places, FIFF.FIFFV_COORD_HEAD))
    fit = {
        "dig_points": points(in_device, FIFF.FIFFV_COORD_DEVICE),
        "coord_trans": info["dev_head_t"],
    }
    info["hpi_results"].append(fit)
    rates = enumerate(_SHARES_OF_THE_RATE * info["sfreq"], start=1)
    info["hpi_meas"].append({"hpi_coils": [{"number": n, "coil_freq": hz} for n, hz in rates]})
    return info


def add_coil_signals(data: NDArray, info: mne.Info, moved: mne.Info, moved_s: float) -> None:
    """Add the coils of `info` to `data` (sensor, sample; fT), as `moved` from `moved_s` on."""
    places = np.array([p["r"] for p in info["dig"] if p["kind"] == FIFF.FIFFV_POINT_HPI])
    before, after = (magnetic_dipoles(each, places, _DIRECTIONS) for each in (info, moved))
    waves = np.sin(2 * np.pi * np.outer(_SHARES_OF_THE_RATE, np.arange(data.shape[1])))
    first, scale = round(moved_s * info["sfreq"]), _COIL_FT / np.abs(before).max(axis=0)
    data[:, :first] += (scale * before) @ waves[:, :first]
    data[:, first:] += (scale * after) @ waves[:, first:]
