"""MEG sensor arrays and EEG caps, and a head inside them. Transforms are in metres."""

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from prfmeg.cortex.surface import Surface
from prfmeg.eeg.montages import TEN_FIVE, montage_positions
from prfmeg.errors import PrfmegError
from prfmeg.forward.shells import nearest_on
from prfmeg.simulate.anatomy import Anatomy
from prfmeg.simulate.spec import SubjectSpec
from prfmeg.simulate.tasks import System

# The helmet's wall keeps real sensors about this far from the scalp.
_WALL_M = 0.018
MIN_CLEARANCE_M = 0.010
EEG_REFERENCE = "M1"
_OPM_STAND_OFF_M = 0.0065
_HEAD_CENTRE_M = np.array([0, 0.015, 0.045])


def head_to_mri(anatomy: Anatomy) -> Transform:
    """Return the transform that the fiducials define."""
    left, nasion, right = anatomy.fiducials / 1e3
    to_head = mne.transforms.get_ras_to_neuromag_trans(nasion, left, right)
    return Transform("head", "mri", np.linalg.inv(to_head))


def recording_info(
    system: System, sfreq_hz: float, anatomy: Anatomy, subject: SubjectSpec
) -> mne.Info:
    """Return the sensors with the subject's head placed among them and digitised."""
    to_head = np.linalg.inv(head_to_mri(anatomy)["trans"])
    scalp = apply_trans(to_head, anatomy.scalp.points / 1e3)
    outward = apply_trans(to_head, anatomy.scalp.area_vectors(), move=False)
    skin, parts = Surface(scalp, anatomy.scalp.faces), system.split("+")
    sensors, device_to_head = [], np.eye(4)
    if parts[0] == "opm":
        sensors = _worn_sensors(skin)
    elif parts[0] != "eeg":
        sensors = _kit_sensors() if parts[0] == "kit" else _canonical_sensors(parts[0])
        positions = np.array([sensor["loc"][:3] for sensor in sensors])
        device_to_head = _place(positions, scalp, outward, subject)
    electrodes = _electrodes(skin) if "eeg" in parts else {}
    cap = [name for name in electrodes if name != EEG_REFERENCE]
    names = [sensor["ch_name"] for sensor in sensors]
    info = mne.create_info(names + cap, sfreq_hz, ["mag"] * len(names) + ["eeg"] * len(cap))
    for channel, sensor in zip(info["chs"], sensors, strict=False):
        channel.update({key: sensor[key] for key in ("loc", "coil_type", "unit")})
        channel["coord_frame"] = FIFF.FIFFV_COORD_DEVICE
    info["dev_head_t"] = Transform("meg", "head", device_to_head)

    left, nasion, right = apply_trans(to_head, anatomy.fiducials / 1e3)
    above_ears = scalp[scalp[:, 2] > 0]
    shape = above_ears[:: max(1, len(above_ears) // 200)]
    info.set_montage(
        mne.channels.make_dig_montage(
            electrodes, lpa=left, nasion=nasion, rpa=right, hsp=shape, coord_frame="head"
        )
    )
    for channel in info["chs"][len(names) :]:
        # MNE's forward model subtracts the potential at the second position.
        channel["loc"][3:] = np.r_[electrodes[EEG_REFERENCE], np.zeros(6)]
    return info


def _electrodes(skin: Surface) -> dict[str, NDArray]:
    """Lay a cap of 64 electrodes of the 10-10 system, and its reference, on the scalp."""
    names = [*mne.channels.make_standard_montage("biosemi64").ch_names, EEG_REFERENCE]
    return dict(zip(names, nearest_on(skin, montage_positions(names, TEN_FIVE)), strict=True))


def _worn_sensors(skin: Surface) -> list[dict]:
    """Stand 128 magnetometers on the scalp, each reading the field away from the head's centre."""
    cap = mne.channels.make_standard_montage("biosemi128").ch_names
    feet = nearest_on(skin, montage_positions(cap, "biosemi128"))
    kind = {"coil_type": FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2, "unit": FIFF.FIFF_UNIT_T}
    sensors = []
    for number, foot in enumerate(feet, start=1):
        normal = _unit(foot - _HEAD_CENTRE_M)
        loc = _coil(foot + _OPM_STAND_OFF_M * normal, normal)
        sensors.append({"ch_name": f"OPM {number:03}", "loc": loc, **kind})
    return sensors


def _coil(position: NDArray, normal: NDArray) -> NDArray:
    tangent = _unit(np.cross([1, 0, 0], normal))
    return np.r_[position, tangent, np.cross(normal, tangent), normal]


def _canonical_sensors(system: str) -> list[dict]:
    return mne.channels.read_meg_canonical_info({"ctf": "ctf275"}.get(system, system))["chs"]


def _kit_sensors(n_sensors: int = 157) -> list[dict]:
    """Spread KIT's axial gradiometers evenly over an ellipsoid, open at the face and the neck."""
    semi_axes = np.array([0.112, 0.130, 0.125])
    index = np.arange(n_sensors)
    height = 1 - 1.2 * (index + 0.5) / n_sensors
    azimuth = index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    cap = np.c_[ring * np.cos(azimuth), ring * np.sin(azimuth), height]
    directions = Rotation.from_euler("x", 20, degrees=True).apply(cap)
    sensors = []
    for number, direction in enumerate(directions, start=1):
        loc = _coil(direction * semi_axes, _unit(direction / semi_axes))
        kind = {"coil_type": FIFF.FIFFV_COIL_KIT_GRAD, "unit": FIFF.FIFF_UNIT_T}
        sensors.append({"ch_name": f"MEG {number:03}", "loc": loc, **kind})
    return sensors


def _unit(vector: NDArray) -> NDArray:
    return vector / np.linalg.norm(vector)


def _place(sensors: NDArray, scalp: NDArray, outward: NDArray, subject: SubjectSpec) -> NDArray:
    """Push the head as far into the helmet as its wall allows, then move it as the subject does."""
    tree = KDTree(scalp)

    def clearance(points: NDArray) -> NDArray:
        distance, nearest = tree.query(points)
        return distance * np.sign(np.sum((points - scalp[nearest]) * outward[nearest], axis=1))

    turn = Rotation.from_euler("xyz", subject.head_turn_deg, degrees=True).inv()
    turned = turn.apply(sensors)

    def looseness(offset_mm: NDArray) -> float:
        gaps = clearance(turned + offset_mm / 1e3)
        return 1e3 * float(gaps.mean() + 10 * max(0, _WALL_M - gaps.min()))

    simplex = np.array([0, 0, 50]) + np.vstack([np.zeros(3), 10 * np.eye(3)])
    options = {"initial_simplex": simplex, "xatol": 0.2, "fatol": 0.02}
    best_mm = minimize(looseness, simplex[0], method="Nelder-Mead", options=options).x
    offset = (best_mm - subject.head_shift_mm) / 1e3
    least = clearance(turned + offset).min()
    if least < MIN_CLEARANCE_M:
        raise PrfmegError(
            f"the head does not fit the helmet: the closest sensor is {1e3 * least:.0f} mm outside "
            f"the scalp, and must be {1e3 * MIN_CLEARANCE_M:.0f} mm. "
            "Lessen head_scale, head_shift_mm or head_turn_deg."
        )
    device_to_head = np.eye(4)
    device_to_head[:3] = np.c_[turn.as_matrix(), offset]
    return device_to_head
