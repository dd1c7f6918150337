"""MEG recordings and their stimuli, as BIDS files."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne.io.constants import FIFF
from numpy.typing import NDArray
from PIL import Image

from prfmeg.sensor_kinds import KINDS, sensor_names
from prfmeg.simulate.bids import write_json, write_table
from prfmeg.simulate.designs import GREY_LEVELS, meg_design
from prfmeg.simulate.meg import femtotesla
from prfmeg.simulate.sensor_arrays import EEG_REFERENCE
from prfmeg.simulate.tasks import MegTaskSpec, TaskSpec
from prfmeg.stimulus.schedule import BLANK, Schedule

_MANUFACTURERS = {"neuromag": "Elekta/Neuromag", "ctf": "CTF", "kit": "KIT/Yokogawa"}
_CHANNEL_TYPES = {
    FIFF.FIFFV_COIL_VV_PLANAR_T1: "MEGGRADPLANAR",
    FIFF.FIFFV_COIL_CTF_GRAD: "MEGGRADAXIAL",
    FIFF.FIFFV_COIL_KIT_GRAD: "MEGGRADAXIAL",
    FIFF.FIFFV_COIL_EEG: "EEG",
}
_LARGEST_COUNT = 32000


def stack_name(task: TaskSpec) -> str:
    """Return where a task's stack of apertures is, relative to the study."""
    return f"stimuli/{task.task}.npy"


def _image_name(task: TaskSpec, aperture: int) -> str:
    return f"{task.task}/shape-{aperture + 1:03}.png"


def write_meg_stimuli(root: Path, task: MegTaskSpec) -> None:
    """Write a task's apertures, and the sidecar that describes its events."""
    apertures = meg_design(task).stack
    columns = {
        "trial_type": {"Description": "The stimulus group; or blank; or blink, a rest."},
        "sample": {"Description": "The onset in samples, from 0."},
    }
    if task.levels:
        columns[task.conditions] = {"Description": "The level of the condition."}
    if task.stimulus_files == "stack":
        np.save(root / stack_name(task), apertures)
        columns["stim_file_index"] = {"Description": f"The frame of {stack_name(task)}, from 1."}
    else:
        (root / "stimuli" / task.task).mkdir()
        for index, aperture in enumerate(apertures):
            grey = np.round(GREY_LEVELS * aperture).astype(np.uint8)
            Image.fromarray(grey).save(root / "stimuli" / _image_name(task, index))
    write_json(root / f"task-{task.task}_events.json", columns)


def write_trans(root: Path, label: str, trans: mne.transforms.Transform) -> None:
    """Write the coregistration that the analysis is given."""
    folder = root / "derivatives" / "coregistration" / f"sub-{label}"
    folder.mkdir(parents=True)
    mne.write_trans(folder / f"sub-{label}_trans.fif", trans)


def write_recording(
    path: Path, data: NDArray, info: mne.Info, bads: list[str], events: Schedule, task: MegTaskSpec
) -> None:
    """Write a run (sensor, sample; fT or fT/cm) and its sidecars. Only channels.tsv has `bads`."""
    _as_16_bit(data, info).save(path, fmt="short", buffer_size_sec=10, split_naming="bids")
    write_tables(path, info, bads, events, task)
    sidecar = {
        "TaskName": task.task,
        "Manufacturer": _MANUFACTURERS.get(task.system.removesuffix("+eeg"), "Other"),
        "SamplingFrequency": task.sfreq_hz,
        "PowerLineFrequency": info["line_freq"] or "n/a",
        "DewarPosition": "upright",
        "SoftwareFilters": "n/a",
        "DigitizedLandmarks": True,
        "DigitizedHeadPoints": True,
        "MEGChannelCount": len(sensor_names(info, ["meg"])),
        "RecordingType": "continuous",
        "RecordingDuration": data.shape[1] / task.sfreq_hz,
    }
    if electrodes := sensor_names(info, ["eeg"]):
        sidecar |= {"EEGChannelCount": len(electrodes), "EEGReference": EEG_REFERENCE}
    write_json(path.with_suffix(".json"), sidecar)
    frame = {"MEGCoordinateSystem": "ElektaNeuromag", "MEGCoordinateUnits": "m"}
    write_json(
        path.with_name(path.name.split("task-")[0] + "coordsystem.json"),
        frame | landmark_fields(info, "ElektaNeuromag"),
    )


def write_tables(
    path: Path, info: mne.Info, bads: list[str], events: Schedule, task: MegTaskSpec
) -> None:
    """Write the events and the channels beside the recording at `path`."""
    stem = path.name.rpartition("_")[0]
    write_table(path.with_name(f"{stem}_events.tsv"), _events_table(events, task))
    write_table(path.with_name(f"{stem}_channels.tsv"), _channels_table(info, bads))


def _as_16_bit(data: NDArray, info: mne.Info) -> mne.io.RawArray:
    """Digitise each sensor over its own range, which halves the files."""
    step = np.maximum(np.maximum(data.max(axis=1), -data.min(axis=1)), 1.0) / _LARGEST_COUNT
    calibration = np.asarray(step * femtotesla(info), np.float32)
    info = info.copy()
    for channel, value in zip(info["chs"], calibration, strict=True):
        channel["cal"] = float(value)
    counts = data / step[:, None]
    # MNE truncates toward zero; half a step more makes that rounding.
    counts += np.copysign(0.5, counts)
    return mne.io.RawArray(np.multiply(counts, calibration[:, None], dtype=float), info)


def _events_table(events: Schedule, task: MegTaskSpec) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "onset": events.onset_s,
            "duration": events.duration_s,
            "trial_type": events.group,
            "sample": np.round(events.onset_s * task.sfreq_hz).astype(int),
        }
    )
    if task.stimulus_files == "stack":
        column, names = "stim_file_index", [str(index + 1) for index in events.aperture]
    else:
        column, names = "stim_file", [_image_name(task, index) for index in events.aperture]
    table[column] = np.where(events.aperture == BLANK, "", names)
    if task.levels:
        table[task.conditions] = events.level
    return table


def _channels_table(info: mne.Info, bads: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "name": channel["ch_name"],
            "type": _CHANNEL_TYPES.get(channel["coil_type"], "MEGMAG")
            if kind in KINDS
            else kind.upper(),
            "units": KINDS.get(kind, KINDS["eeg"]).si_unit,
            "status": "bad" if channel["ch_name"] in bads else "good",
        }
        for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True)
    )


def landmark_fields(info: mne.Info, system: str) -> dict[str, object]:
    """Return what a coordsystem.json says of the nasion and the ears."""
    landmarks = sorted(
        (point for point in info["dig"] if point["kind"] == FIFF.FIFFV_POINT_CARDINAL),
        key=lambda point: point["ident"],
    )
    return {
        "AnatomicalLandmarkCoordinates": {
            name: point["r"].tolist()
            for name, point in zip(("LPA", "NAS", "RPA"), landmarks, strict=True)
        },
        "AnatomicalLandmarkCoordinateSystem": system,
        "AnatomicalLandmarkCoordinateUnits": "m",
    }
