"""EEG recordings as BIDS files, in the BrainVision format."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.simulate.bids import write_json, write_table
from prfmeg.simulate.electrode_session import write_brainvision
from prfmeg.simulate.electrodes import MICROVOLTS_PER_STEP
from prfmeg.simulate.meg import femtotesla
from prfmeg.simulate.meg_files import landmark_fields, write_tables
from prfmeg.simulate.sensor_arrays import EEG_REFERENCE
from prfmeg.simulate.tasks import MegTaskSpec
from prfmeg.stimulus.schedule import Schedule


def write_eeg_recording(
    path: Path, data: NDArray, info: mne.Info, bads: list[str], events: Schedule, task: MegTaskSpec
) -> None:
    """Write a run (electrode, sample) and its sidecars. Only electrodes.tsv has the positions."""
    steps = np.rint(data * (1e6 * femtotesla(info)[:, None] / MICROVOLTS_PER_STEP))
    samples = steps.clip(-32767, 32767).astype(np.int16)
    write_brainvision(path, samples, info.ch_names, task.sfreq_hz)
    write_tables(path, info, bads, events, task)
    sidecar = {
        "TaskName": task.task,
        "EEGReference": EEG_REFERENCE,
        "SamplingFrequency": task.sfreq_hz,
        "PowerLineFrequency": info["line_freq"] or "n/a",
        "SoftwareFilters": "n/a",
        "EEGChannelCount": info.get_channel_types().count("eeg"),
        "RecordingType": "continuous",
        "RecordingDuration": data.shape[1] / task.sfreq_hz,
    }
    write_json(path.with_suffix(".json"), sidecar)
    session = path.name.split("task-")[0] + "space-CapTrak_"
    places = pd.DataFrame([channel["loc"][:3] for channel in info["chs"]], columns=list("xyz"))
    places.insert(0, "name", info.ch_names)
    places = places[np.array(info.get_channel_types()) == "eeg"]
    write_table(path.with_name(session + "electrodes.tsv"), places.round(6))
    frame = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m"}
    write_json(
        path.with_name(session + "coordsystem.json"), frame | landmark_fields(info, "CapTrak")
    )
