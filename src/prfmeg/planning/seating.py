"""A head among sensors, before anyone has sat there."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.cortex.cortex import N_VERTICES, Cortex
from prfmeg.errors import InputError, PrfmegError, did_you_mean, reading
from prfmeg.forward.gain import head_to_mri
from prfmeg.sensor_kinds import chosen_modalities, modalities_in
from prfmeg.simulate import sensor_arrays
from prfmeg.simulate.anatomy import Anatomy, Mesh
from prfmeg.simulate.spec import SubjectSpec
from prfmeg.simulate.tasks import System
from prfmeg.study.anatomy.cortex import FreeSurferCortex, read_cortex
from prfmeg.study.anatomy.head import TEMPLATE_TRANS

SYSTEMS: tuple[str, ...] = get_args(System)
_ANY_RATE_HZ = 1000.0


@dataclass(frozen=True, eq=False)
class Seating:
    """A cortex, its sensors, and the matrix (4, 4) from their head coordinates to its MRI."""

    cortex: Cortex
    info: mne.Info
    to_mri: NDArray[np.float64]
    modalities: tuple[str, ...]


def seat(anatomy: Any, sensors: Any, trans: Any, modalities: tuple[str, ...] | None) -> Seating:
    """Put the head into a named system, or where a recording had it."""
    if not isinstance(anatomy, Cortex | str | PathLike):
        raise PrfmegError(
            'anatomy must be "fsaverage", a FreeSurfer subject\'s folder or what read_cortex '
            f"returns; got {type(anatomy).__name__}."
        )
    if isinstance(sensors, str) and sensors.lower() in SYSTEMS:
        if trans is not None:
            raise PrfmegError(
                f"trans belongs to a recording. In {sensors} the head is placed anew."
            )
        cortex = _cortex(anatomy)
        info, to_mri = _in_system(cortex, sensors.lower())
        modalities = modalities or modalities_in(info)
    else:
        info = _info_of(sensors)
        if trans is None and isinstance(anatomy, str) and anatomy in N_VERTICES:
            cortex = _fitted_template(anatomy, info)
        else:
            cortex = _cortex(anatomy)
        if trans is None and cortex.head_to_mri is None:
            raise PrfmegError(
                "A recording's sensors need trans, which places this anatomy among them. Or name a "
                f"system: {', '.join(SYSTEMS)}."
            )
        if cortex.is_template and isinstance(trans, str) and trans == "fsaverage":
            trans = TEMPLATE_TRANS if cortex.head_to_mri is None else None
        to_mri = head_to_mri(cortex.head_to_mri if trans is None else trans)
    return Seating(cortex, info, to_mri, chosen_modalities(info, modalities))


def _cortex(anatomy: Any) -> Cortex:
    return anatomy if isinstance(anatomy, Cortex) else read_cortex(anatomy)


def _fitted_template(name: str, info: mne.Info) -> Cortex:
    try:
        return read_cortex(name, fit_to=info)
    except PrfmegError as error:
        advice = f"Give a recording of a person, or name a system: {', '.join(SYSTEMS)}."
        raise PrfmegError(f"{error} {advice}") from error


def _in_system(cortex: Cortex, system: Any) -> tuple[mne.Info, NDArray[np.float64]]:
    if not isinstance(cortex, FreeSurferCortex):
        raise PrfmegError(
            "A named system needs the cortex as read_cortex returns it. For one that was moved or "
            "relabelled, give a recording's info and trans."
        )
    head = cortex.head
    skull, scalp = (Mesh(1e3 * s.points, s.faces) for s in (head.inner_skull, head.rough_scalp))
    outline = Anatomy({}, skull, scalp, fiducials=1e3 * head.guessed_landmarks[[1, 0, 2]])
    try:
        info = sensor_arrays.recording_info(system, _ANY_RATE_HZ, outline, SubjectSpec())
    except PrfmegError as error:
        raise PrfmegError(
            f"This head does not fit the helmet of {system}. Give a recording and its trans, or "
            "plan with fsaverage."
        ) from error
    return info, sensor_arrays.head_to_mri(outline)["trans"]


def _info_of(sensors: Any) -> mne.Info:
    if isinstance(sensors, str | PathLike):
        path = Path(sensors).expanduser()
        if not path.exists():
            hint = did_you_mean(str(sensors), SYSTEMS)
            raise InputError(path, f"is neither a file nor a system ({', '.join(SYSTEMS)}).{hint}")
        with reading(path, "a recording"):
            is_fif = path.name.endswith((".fif", ".fif.gz"))
            sensors = (mne.io.read_info if is_fif else mne.io.read_raw)(path, verbose="error")
    info = sensors if isinstance(sensors, mne.Info) else getattr(sensors, "info", None)
    if not isinstance(info, mne.Info):
        raise PrfmegError(
            f"sensors must be one of {', '.join(SYSTEMS)}, a recording's file or an mne.Info; got "
            f"{type(sensors).__name__}."
        )
    return info
