"""A subject's electrode recordings, as BIDS-iEEG in the BrainVision format."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.simulate.bids import run_path, write_json, write_table
from prfmeg.simulate.electrodes import (
    LINE_HZ,
    MICROVOLTS_PER_STEP,
    electrode_voltage,
    stepping_bars,
    thin_bars,
    true_electrodes,
)
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.tasks import ElectrodesSpec
from prfmeg.simulate.truth import write_truth

_EVENT_COLUMNS = {
    "stim_file_index": "The frame of the stack of apertures, from 1.",
    "direction_deg": "Where the bar moves to: 0 is right and 90 up.",
    "speed_deg_s": "The bar's speed. It crosses fixation halfway through.",
}


def write_electrode_runs(spec: StudySpec, task: ElectrodesSpec, label: str, root: Path) -> None:
    """Write the runs with stepping bars, the one with thin bars, and the truth."""
    electrodes = true_electrodes(task, spec.rng(label, "electrodes"))
    write_truth(root, label, "desc-electrodes", electrodes)
    n_runs = spec.subjects[label].n_runs(task)
    runs = [(task, stepping_bars(task), run + 1) for run in range(n_runs)]
    if task.thin_bar_repeats:
        runs.append((task.model_copy(update={"task": task.thin_bar_task}), thin_bars(task), 1))
    for own, timeline, run in runs:
        rng = spec.rng(label, own.task, run)
        samples = [electrode_voltage(task, timeline, row, rng) for _, row in electrodes.iterrows()]
        header = run_path(root, label, own, "ieeg", run, "ieeg.vhdr")
        write_brainvision(header, np.array(samples), list(electrodes.channel), task.sfreq_hz)
        _write_sidecars(header, own, timeline.events, electrodes)
    _write_electrodes(header, electrodes)


def write_brainvision(
    header: Path, samples: NDArray[np.int16], names: Sequence[str], sfreq: float
) -> None:
    """Write (channel, sample), in steps of `MICROVOLTS_PER_STEP`."""
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    data.write_bytes(samples.astype("<i2", copy=False).tobytes(order="F"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={data.name}\n"
    channels = "".join(
        f"Ch{number}={name},,{MICROVOLTS_PER_STEP},µV\n" for number, name in enumerate(names, 1)
    )
    header.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n\n{common}"
        f"MarkerFile={markers.name}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(names)}\nSamplingInterval={1e6 / sfreq!r}\n\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    markers.write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n\n{common}\n[Marker Infos]\n",
        encoding="utf-8",
    )


def _write_sidecars(
    header: Path, task: ElectrodesSpec, events: pd.DataFrame, electrodes: pd.DataFrame
) -> None:
    def beside(ending: str) -> Path:
        return header.with_name(header.name.replace("ieeg.vhdr", ending))

    recording = {
        "TaskName": task.task,
        "SamplingFrequency": task.sfreq_hz,
        "PowerLineFrequency": LINE_HZ,
        "SoftwareFilters": "n/a",
        "iEEGReference": "A simulated silent reference",
        "RecordingType": "continuous",
    }
    write_json(beside("ieeg.json"), recording)
    write_table(beside("events.tsv"), events)
    described = {
        name: {"Description": _EVENT_COLUMNS[name]} for name in events.filter(_EVENT_COLUMNS)
    }
    write_json(beside("events.json"), described)
    channels = pd.DataFrame({"name": electrodes.channel, "type": "SEEG", "units": "uV"})
    write_table(beside("channels.tsv"), channels.assign(low_cutoff="", high_cutoff=""))


def _write_electrodes(header: Path, electrodes: pd.DataFrame) -> None:
    session = header.parent / header.name.partition("_task-")[0]
    places = dict.fromkeys(("x", "y", "z", "size"), np.nan)
    labels = {"group": electrodes["array"], "area": electrodes.area}
    table = pd.DataFrame({"name": electrodes.channel, **places, **labels})
    write_table(Path(f"{session}_electrodes.tsv"), table)
    write_json(Path(f"{session}_electrodes.json"), {"area": {"Description": "The visual area."}})
    space = {
        "iEEGCoordinateSystem": "Other",
        "iEEGCoordinateUnits": "n/a",
        "iEEGCoordinateSystemDescription": "Simulated electrodes have no positions.",
    }
    write_json(Path(f"{session}_coordsystem.json"), space)
