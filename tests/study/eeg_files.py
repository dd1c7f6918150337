"""Small EEG-BIDS studies in each format, written from the formats' own definitions."""

import json

import mne
import numpy as np
import pandas as pd
from scipy.io import savemat

from prfmeg.config.load import load_config
from prfmeg.eeg.montages import TEN_FIVE
from prfmeg.simulate.electrode_session import write_brainvision
from prfmeg.study.index import index_study
from prfmeg.study.meg.task import MegTask
from tests.study.meg_files import SFREQ, stimulus_files

CAP = mne.channels.make_standard_montage("biosemi32").ch_names
STEP_UV = 0.25
STEM = "sub-01/eeg/sub-01_task-bars"


def cap_info(names=CAP, sfreq=SFREQ, montage=TEN_FIVE):
    return mne.create_info(list(names), sfreq, "eeg").set_montage(montage)


def positions(info):
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def counts(n_channels=32):
    return np.random.default_rng(0).integers(-200, 200, (n_channels, 600)).astype(np.int16)


def write_edf(path, samples, names):
    """One record a second. BDF is the same with three bytes a sample."""
    count, is_bdf = len(names), path.suffix == ".bdf"
    fields = [("X", 80), ("X", 80), ("01.01.20", 8), ("00.00.00", 8), (256 * (count + 1), 8)]
    fields += [("24BIT" if is_bdf else "", 44), (3, 8), (1, 8), (count, 4)]
    fields += [(name, 16) for name in names]
    limits = [(value, 8) for value in ("uV", -8000, 8000, -32000, 32000)]
    for field in [("", 80), *limits, ("", 80), (int(SFREQ), 8), ("", 32)]:
        fields += [field] * count
    header = "".join(str(value).ljust(width) for value, width in fields).encode()
    records = np.ascontiguousarray(samples.reshape(count, 3, -1).swapaxes(0, 1), dtype="<i4")
    data = records.view(np.uint8).reshape(-1, 4)[:, : 3 if is_bdf else 2]
    path.write_bytes((b"\xffBIOSEMI" if is_bdf else b"0       ") + header + data.tobytes())


def write_eeglab(path, samples, names):
    (STEP_UV * samples).astype("<f4").T.tofile(path.with_suffix(".fdt"))
    content = {"data": path.with_suffix(".fdt").name, "nbchan": len(names), "trials": 1}
    content |= {"pnts": samples.shape[1], "srate": SFREQ, "xmin": 0, "event": np.empty(0)}
    content["chanlocs"] = np.array([(name,) for name in names], dtype=[("labels", object)])
    savemat(path, {"EEG": content}, appendmat=False)


class EegStudy:
    """One run of one subject. Its sidecars are in the standard's plain form."""

    def __init__(self, root, extension=".vhdr", names=CAP, samples=None, reference="n/a"):
        self.root, self.names = root, list(names)
        self.samples = counts(len(names)) if samples is None else samples
        path = root / f"{STEM}_eeg{extension}"
        path.parent.mkdir(parents=True)
        if extension == ".vhdr":
            write_brainvision(path, self.samples, names, SFREQ)
        else:
            (write_eeglab if extension == ".set" else write_edf)(path, self.samples, names)
        stimulus_files(root).events.rename(root / f"{STEM}_events.tsv")
        sidecar = {"PowerLineFrequency": 50, "EEGReference": reference}
        path.with_suffix(".json").write_text(json.dumps(sidecar))
        self.list_channels()

    def list_channels(self, **columns):
        table = pd.DataFrame({"name": self.names, "type": "EEG", "units": "uV"} | columns)
        table.to_csv(self.root / f"{STEM}_channels.tsv", sep="\t", index=False)

    def place(self, points, system="CapTrak", unit="m", **frame):
        table = pd.DataFrame(points, columns=list("xyz")).round(7)
        table.insert(0, "name", self.names)
        start = self.root / "sub-01/eeg" / f"sub-01_space-{system}_"
        table.to_csv(f"{start}electrodes.tsv", sep="\t", index=False, na_rep="n/a")
        frame |= {"EEGCoordinateSystem": system, "EEGCoordinateUnits": unit}
        start.with_name(f"{start.name}coordsystem.json").write_text(json.dumps(frame))
        return self

    def task(self, **meg):
        return task_in(self.root, **meg)


def task_in(root, **meg):
    stimuli = {"bars": {"radius_deg": 5, "apertures": "apertures.npy"}}
    settings = {"bids_dir": root, "stimuli": stimuli, "erf": {"task": "bars"}, "meg": meg}
    config = load_config([], settings)
    return MegTask(index_study(config)["01"].erf, config)
