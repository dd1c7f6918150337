"""Write one signal in each electrode format, and small studies of it."""

import struct
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from prfmeg.config.load import load_config
from prfmeg.simulate.electrode_session import write_brainvision
from prfmeg.study.ephys.task import read_task_responses
from prfmeg.study.index import index_study
from tests.study.mri_files import lopsided_stack

N_FRAMES = 12
EVENTS = pd.DataFrame(
    {"onset": 1.5 + np.arange(N_FRAMES) / 2, "duration": 0.5, "stim_file_index": range(1, 13)}
)
_CLOCK_HZ = 30_000


def steps(n_channels, sfreq, seconds=8.5, seed=0):
    """Noise, (channel, sample), in steps of 0.25 uV. It grows, so that timing matters."""
    n = round(seconds * sfreq)
    noise = np.random.default_rng(seed).normal(size=(n_channels, n)) * np.linspace(50, 500, n)
    return noise.astype(np.int16)


def nsx_header(names, sfreq):
    """Of Blackrock's file specification 2.3."""
    size, period = 314 + 66 * len(names), round(_CLOCK_HZ / sfreq)
    start = (2024, 1, 1, 1, 0, 0, 0, 0)
    basic = (b"NEURALCD", 2, 3, size, b"raw", b"", period, _CLOCK_HZ, *start, len(names))
    ranges = (-32764, 32764, -8191, 8191, b"uV")
    return struct.pack("<8sBBI16s256sII8HI", *basic) + b"".join(
        struct.pack("<2sH16sBB4h16s20x", b"CC", number, name.encode(), 1, 1, *ranges)
        for number, name in enumerate(names, 1)
    )


def nsx_packet_header(start_s, n_samples):
    return struct.pack("<BII", 1, round(start_s * _CLOCK_HZ), n_samples)


def write_blackrock(path, samples, names, sfreq, stretches=None):
    """`stretches` lists the clock's time and the samples of each packet."""
    packets = [
        nsx_packet_header(start_s, own.shape[1]) + own.astype("<i2").tobytes(order="F")
        for start_s, own in stretches or [(0, samples)]
    ]
    path.write_bytes(nsx_header(names, sfreq) + b"".join(packets))


def write_nev(path, pulse_s):
    """The digital input goes to 1 at each time, and back to 0."""
    start = (2024, 1, 1, 1, 0, 0, 0, 0)
    basic = (b"NEURALEV", 2, 3, 1, 336 + 32, 104, _CLOCK_HZ, _CLOCK_HZ, *start, b"", b"", 1)
    header = struct.pack("<8sBBHIIII8H32s256sI", *basic) + struct.pack("<8s24x", b"DIGLABEL")
    packets = [
        struct.pack("<IHBxH94x", round((time_s + delay_s) * _CLOCK_HZ), 0, 1, value)
        for time_s in pulse_s
        for delay_s, value in ((0, 1), (0.01, 0))
    ]
    path.write_bytes(header + b"".join(packets))


def write_nwb(path, samples, names, sfreq):
    import pynwb

    file = pynwb.NWBFile("noise", "1", datetime(2024, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("Utah", "", "V4", file.create_device("amplifier"))
    file.add_electrode_column("label", "The channel's name.")
    for name in names:
        file.add_electrode(group=group, location="V4", label=name)
    region = file.create_electrode_table_region(list(range(len(names))), "all")
    for name, step in (("slow", 10), ("raw", 1)):
        series = pynwb.ecephys.ElectricalSeries(
            name=name,
            data=samples.T[::step],
            electrodes=region,
            rate=sfreq / step,
            conversion=1e-6,
            channel_conversion=[0.25] * len(names),
        )
        file.add_acquisition(series)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)


WRITERS = {".ns6": write_blackrock, ".nwb": write_nwb, ".vhdr": write_brainvision}


class ElectrodeStudy:
    """One subject, whose task shows each of twelve apertures once."""

    def __init__(self, root):
        self.root, self.folder = root, root / "sub-01" / "ieeg"
        self.folder.mkdir(parents=True)
        np.save(root / "bars.npy", lopsided_stack(N_FRAMES))

    def table(self, name, table):
        path = self.folder / f"sub-01_{name}.tsv"
        pd.DataFrame(table).to_csv(path, sep="\t", index=False, na_rep="n/a")
        return path

    def record(
        self, samples, sfreq, ending=".vhdr", run="run-1", names=None, events=EVENTS, **more
    ):
        path = self.folder / f"sub-01_task-bars_{run}_ieeg{ending}"
        names = names or [f"e{number}" for number in range(len(samples))]
        WRITERS[ending](path, samples, names, sfreq, **more)
        if events is not None:
            self.table(f"task-bars_{run}_events", events)
        return path

    def config(self, **settings):
        stimuli = {"bars": {"radius_deg": 8, "apertures": "bars.npy"}}
        values = {"bids_dir": self.root, "stimuli": stimuli, "ephys": {"task": "bars", **settings}}
        return load_config([], values)

    def plan(self, **settings):
        return index_study(self.config(**settings))["01"]

    def read(self, **settings):
        config, plan = self.config(**settings), self.plan(**settings).ephys
        assert not plan.problems
        return read_task_responses(plan, config.stimuli["bars"], config.ephys, threads=1)
