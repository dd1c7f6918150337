"""Small flicker experiments whose truth is known, written without the code under test."""

from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from prfmeg.ssvef.collect import collect_responses
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus

PHASE = 0.7


@dataclass
class Run:
    name: str
    data: np.ndarray
    sfreq: float
    schedule: Schedule


def helmet(n_places, sfreq=200.0, planar=False):
    """Magnetometers on a half sphere, from back to front, each with two gradiometers if asked."""
    height = (np.arange(n_places) + 0.5) / n_places
    turn = np.arange(n_places) * 2.39996
    ring = np.sqrt(1 - height**2)
    normals = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    types = ["mag", "grad", "grad"] if planar else ["mag"]
    names = [f"MEG{i:03d}" for i in range(n_places * len(types))]
    info = mne.create_info(names, sfreq, types * n_places)
    for index, channel in enumerate(info["chs"]):
        normal = normals[np.argsort(normals[:, 1])][index // len(types)]
        first = np.cross([0, 1, 0], normal) / np.hypot(normal[0], normal[2])
        first = np.cross(normal, first) if index % len(types) == 2 else first
        channel["loc"] = np.concatenate([0.11 * normal, first, np.cross(normal, first), normal])
    return info


def sweep_order(n_sweeps=4, steps=10, blanks=2):
    sweeps = np.arange(n_sweeps * steps).reshape(n_sweeps, steps)
    return np.pad(sweeps, [(0, 0), (blanks, 0)], constant_values=BLANK).ravel()


def smooth_prediction(rng, n_sensors, n_sweeps=4, steps=10):
    """Each sensor sees one bump in each sweep, mostly of one sign: (sensor, aperture)."""
    centre, height = rng.uniform(0.2, 0.8, (2, n_sensors, n_sweeps, 1))
    bumps = (2 * height - 0.5) * np.exp(-0.5 * ((np.linspace(0, 1, steps) - centre) / 0.2) ** 2)
    return bumps.reshape(n_sensors, -1) * rng.choice([-1, 1], (n_sensors, 1))


def at_epochs(prediction, order):
    return np.where(order == BLANK, 0, prediction[:, order]).T


def complex_noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def drifting_noise(rng, shape, memory, real=False):
    """Noise (run, epoch, sensor), shared by neighbouring sensors, that goes on across the runs."""
    n_runs, n_epochs, n_sensors = shape
    apart = np.subtract.outer(np.arange(n_sensors), np.arange(n_sensors))
    steps = complex_noise(rng, n_runs * n_epochs + 50, n_sensors) @ np.exp(-np.abs(apart) / 3)
    drift = lfilter([1], [1, -memory], steps.real + 0j if real else steps, axis=0)[50:]
    return drift.reshape(shape) / drift.std() + 0.2 * complex_noise(rng, *shape)


def responses_of(components, order, onset_s=None):
    """Wrap `components` (run, epoch, sensor), in which all runs show `order`."""
    n_runs, n_epochs, n_sensors = components.shape
    in_order = np.tile(np.arange(n_epochs, dtype=float), (n_runs, 1))
    return Responses(
        channel=np.array([f"MEG{i:03d}" for i in range(n_sensors)]),
        frequency_hz=10.0,
        harmonics=np.array([1]),
        components=components[None],
        broadband=np.full(components.shape, np.nan),
        aperture=order,
        label=np.arange(n_epochs).astype(str),
        onset_s=in_order if onset_s is None else onset_s,
        half=np.tile(np.arange(n_runs)[:, None] % 2, n_epochs).astype(np.int8),
        mixing=np.eye(n_sensors),
    )


@dataclass
class Experiment:
    """Continuous recordings in which the rear sensors follow `prediction` at phase `PHASE`."""

    n_places: int = 48
    planar: bool = False
    sfreq: float = 200.0
    frequency_hz: float = 10.0
    event_s: float = 1.3
    noise: float = 1.0
    shared_noise: float = 0.0
    running_clock: bool = False
    n_sweeps: int = 4
    steps: int = 10
    blanks: int = 2
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def __post_init__(self):
        self.info = helmet(self.n_places, self.sfreq, self.planar)
        n_sensors = len(self.info["chs"])
        self.unit = np.where(np.array(self.info.get_channel_types()) == "mag", 1e-13, 4e-12)
        fading = np.exp(-6 * np.arange(n_sensors) / n_sensors) * self.unit
        shapes = smooth_prediction(self.rng, n_sensors, self.n_sweeps, self.steps)
        self.prediction = shapes * fading[:, None]
        self.order = sweep_order(self.n_sweeps, self.steps, self.blanks)
        self.stimulus = Stimulus(np.eye(self.n_sweeps * self.steps)[:, None], 5)
        self.patterns = self.rng.normal(size=(n_sensors, 3))

    def run(self, name="run", order=None):
        order = self.order if order is None else order
        onsets = 1 + self.rng.uniform(0, 0.1) + self.event_s * np.arange(len(order))
        times = np.arange(int((onsets[-1] + 2) * self.sfreq)) / self.sfreq
        data = self.rng.normal(scale=self.noise, size=(len(self.unit), len(times)))
        if self.shared_noise:
            courses = lfilter([0.3], [1, -0.9], self.rng.normal(size=(3, len(times))))
            data += self.shared_noise * self.patterns @ courses
        data *= self.unit[:, None]
        for onset, amplitude in zip(onsets, at_epochs(self.prediction, order), strict=True):
            during = slice(*np.searchsorted(times, [onset, onset + self.event_s]))
            clock = times[during] - (onsets[0] if self.running_clock else onset)
            wave = np.cos(2 * np.pi * self.frequency_hz * clock + PHASE)
            data[:, during] += np.outer(amplitude, wave)
        return Run(name, data, self.sfreq, Schedule(onsets, self.event_s, order))

    def runs(self, count):
        return [self.run(f"run-{i + 1}") for i in range(count)]

    def clean(self, runs, **settings):
        settings = SsvefSettings(**{"frequency_hz": self.frequency_hz, **settings})
        return collect_responses(runs, self.info, self.stimulus, settings)


def window_of(run, epoch):
    """The samples of one event."""
    onset, duration = run.schedule.onset_s[epoch], run.schedule.duration_s[epoch]
    return slice(round(onset * run.sfreq), round((onset + duration) * run.sfreq))


def epochs_of(run, info, tmin=-0.1, tmax=1.3, **options):
    """Cut a run in MNE, with the columns of an events.tsv as metadata."""
    order, onsets = run.schedule.aperture, run.schedule.onset_s
    raw = mne.io.RawArray(run.data, info, first_samp=1234, verbose="error")
    samples = raw.first_samp + np.rint(onsets * run.sfreq).astype(int)
    events = np.column_stack([samples, 0 * samples, np.where(order == BLANK, 999, order + 1)])
    metadata = pd.DataFrame(
        {
            "onset": onsets,
            "duration": run.schedule.duration_s,
            "trial_type": np.where(order == BLANK, "blank", "bar"),
            "stim_file_index": np.where(order == BLANK, np.nan, order + 1),
        }
    )
    options = {"baseline": None, "metadata": metadata, "verbose": "error"} | options
    return mne.Epochs(raw, events, tmin=tmin, tmax=tmax, **options)
