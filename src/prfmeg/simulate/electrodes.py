"""Voltage whose spikes, gamma and suppressed alpha follow known pRFs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.simulate.tasks import ElectrodesSpec
from prfmeg.stimulus.canvas import Canvas

Array = NDArray[np.float64]
Drive = Callable[[float, float, float], Array]
"""Turns a pRF's x, y and sigma into its drive from 0 to 1, at each time of an `EventDrive`."""

SIGNALS = ("mua", "gamma", "alpha")
MICROVOLTS_PER_STEP = 0.25
SLOW_HZ = 2000
LATENCY_S = 0.05
MARGIN_S = 2.0
LINE_HZ = 50

_THIN_BAR_PAUSE_S = 0.6
_SPIKES_HZ, _DRIVEN_SPIKES_HZ, _SPIKE_UV, _SPIKE_SD_S = 20, 300, 70, 1.5e-4
_BACKGROUND_UV, _GAMMA_UV, _ALPHA_UV, _LINE_UV = 12, 5, 30, 2
_GAMMA_RISE, _ALPHA_FALL, _ALPHA_HZ = 8, 0.8, 11


@dataclass(frozen=True)
class EventDrive:
    """The events of a run, and how they drive any pRF at `SLOW_HZ`."""

    events: pd.DataFrame
    duration_s: float
    drive: Drive


def true_electrodes(task: ElectrodesSpec, rng: np.random.Generator) -> pd.DataFrame:
    """Return a row an electrode: its labels, its centre, each signal's sigma, and any fault."""
    arrays = []
    for name, array in task.arrays.items():
        eccentricity = rng.permutation(np.linspace(*array.eccentricity_deg, array.electrodes))
        angle = np.radians(array.polar_angle_deg + rng.uniform(-15, 15, array.electrodes))
        table = pd.DataFrame(
            {
                "channel": [f"{name}{number + 1:02}" for number in range(array.electrodes)],
                "array": name,
                "area": array.area,
                "x": eccentricity * np.cos(angle),
                "y": eccentricity * np.sin(angle),
            }
        )
        for signal in SIGNALS:
            intercept, slope = getattr(task, f"{signal}_sigma")
            table[f"sigma_{signal}"] = array.size_factor * (intercept + slope * eccentricity)
        arrays.append(table)
    electrodes = pd.concat(arrays, ignore_index=True)
    faults = ["dead"] * task.dead_channels + ["saturated"] * task.saturated_channels
    return electrodes.assign(fault=rng.permutation(faults + [""] * (len(electrodes) - len(faults))))


def bar_apertures(task: ElectrodesSpec) -> NDArray[np.bool_]:
    """Return every step of every sweep."""
    canvas = Canvas(task.radius_deg, task.n_pixels)
    sweeps = [canvas.bar_sweep(d, task.steps, task.bar_width_deg) for d in task.directions_deg]
    return np.concatenate(sweeps)


def stepping_bars(task: ElectrodesSpec) -> EventDrive:
    """Sweeps in steps, with a blank pause after each."""
    frames = np.arange(len(task.directions_deg) * task.steps).reshape(-1, task.steps)
    frame = np.pad(frames, ((0, 0), (0, task.blank_steps)), constant_values=-1).ravel()
    events = pd.DataFrame(
        {
            "onset": MARGIN_S + task.step_s * np.arange(len(frame)),
            "duration": task.step_s,
            "trial_type": np.where(frame < 0, "blank", "bar"),
            "stim_file_index": np.where(frame < 0, np.nan, frame + 1),
        }
    )
    duration_s = MARGIN_S + task.step_s * len(frame) + 1
    step = np.floor((_times(duration_s) - MARGIN_S - LATENCY_S) / task.step_s).astype(int)
    seen = np.r_[-1, frame, -1][step.clip(-1, len(frame)) + 1]
    pixels = bar_apertures(task).reshape(frames.size, -1).astype(float)
    grid_x, grid_y = Canvas(task.radius_deg, task.n_pixels).grid

    def drive(x: float, y: float, sigma: float) -> Array:
        field = np.exp(-((grid_x - x) ** 2 + (grid_y - y) ** 2) / (2 * sigma**2))
        overlap = pixels @ field.ravel()
        return np.r_[overlap / overlap.max(), 0][seen]

    return EventDrive(events, duration_s, drive)


def thin_bars(task: ElectrodesSpec) -> EventDrive:
    """A line that crosses the whole field to the right, up, to the left and down."""
    sweep_s = 2 * task.radius_deg / task.thin_bar_speed_deg_s
    direction = np.tile([0, 90, 180, 270], task.thin_bar_repeats)
    period_s = sweep_s + _THIN_BAR_PAUSE_S
    events = pd.DataFrame(
        {
            "onset": 1 + period_s * np.arange(len(direction)),
            "duration": sweep_s,
            "direction_deg": direction,
            "speed_deg_s": task.thin_bar_speed_deg_s,
        }
    )
    duration_s = 1 + period_s * len(direction)
    sweep, since_s = np.divmod(_times(duration_s) - 1 - LATENCY_S, period_s)
    angle = np.radians(direction[sweep.astype(int).clip(0, len(direction) - 1)])
    place = task.thin_bar_speed_deg_s * since_s - task.radius_deg
    is_on, cos, sin = (sweep >= 0) & (since_s < sweep_s), np.cos(angle), np.sin(angle)

    def drive(x: float, y: float, sigma: float) -> Array:
        return is_on * np.exp(-((place - x * cos - y * sin) ** 2) / (2 * sigma**2))

    return EventDrive(events, duration_s, drive)


def _times(duration_s: float) -> Array:
    return np.arange(round(duration_s * SLOW_HZ)) / SLOW_HZ


def electrode_voltage(
    task: ElectrodesSpec, timeline: EventDrive, electrode: pd.Series, rng: np.random.Generator
) -> NDArray[np.int16]:
    """Return one electrode's samples, in steps of `MICROVOLTS_PER_STEP`."""
    n_samples = round(timeline.duration_s * task.sfreq_hz)
    if electrode.fault == "dead":
        return np.zeros(n_samples, np.int16)
    mua, gamma, alpha = (
        timeline.drive(electrode.x, electrode.y, electrode[f"sigma_{name}"]) for name in SIGNALS
    )
    slow_s = _times(timeline.duration_s)
    microvolts = np.interp(np.arange(n_samples) / task.sfreq_hz, slow_s, _lfp(gamma, alpha, rng))
    microvolts += task.noise_uv * rng.standard_normal(n_samples, np.float32)
    counts = rng.poisson((_SPIKES_HZ + _DRIVEN_SPIKES_HZ * mua) / SLOW_HZ)
    spike_s = np.repeat(slow_s, counts) + rng.uniform(0, 1 / SLOW_HZ, counts.sum())
    _add_spikes(microvolts, spike_s, task.sfreq_hz)
    steps = microvolts / MICROVOLTS_PER_STEP * (400 if electrode.fault == "saturated" else 1)
    return np.rint(steps).clip(-32768, 32767).astype(np.int16)


def _lfp(gamma: Array, alpha: Array, rng: np.random.Generator) -> Array:
    """A 1/f background, with gamma power that rises and alpha power that falls with the drive."""
    n, time_s = len(gamma), np.arange(len(gamma)) / SLOW_HZ
    hz = np.fft.rfftfreq(n, 1 / SLOW_HZ)

    def noise(amplitude: NDArray) -> Array:
        samples = np.fft.irfft(np.fft.rfft(rng.standard_normal(n)) * amplitude, n)
        return samples / samples.std()

    phase = 2 * np.pi * np.cumsum(_ALPHA_HZ + noise(hz < 2)) / SLOW_HZ
    strength = np.sqrt(1 - _ALPHA_FALL * alpha) * (1 + 0.05 * noise(hz < 1))
    return (
        _BACKGROUND_UV * noise((hz < 300) / np.maximum(hz, 2))
        + _GAMMA_UV * np.sqrt(1 + _GAMMA_RISE * gamma) * noise((hz > 35) & (hz < 125))
        + _ALPHA_UV * strength * np.sin(phase)
        + _LINE_UV * np.sin(2 * np.pi * LINE_HZ * time_s)
    )


def _add_spikes(microvolts: Array, spike_s: Array, sfreq: float) -> None:
    """Add a biphasic wave, the derivative of a Gaussian, at each time."""
    reach = int(np.ceil(4 * _SPIKE_SD_S * sfreq))
    samples = np.rint(spike_s * sfreq).astype(int)[:, None] + np.arange(-reach, reach + 1)
    lag = (samples / sfreq - spike_s[:, None]) / _SPIKE_SD_S
    inside = (samples >= 0) & (samples < len(microvolts))
    np.add.at(microvolts, samples[inside], (_SPIKE_UV * lag * np.exp((1 - lag**2) / 2))[inside])
