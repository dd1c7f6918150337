"""What the MEG sensors record: each area's response, and noise from brain, room and sensors."""

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.sensor_kinds import KINDS
from prfmeg.simulate.designs import MARGIN_S
from prfmeg.simulate.noise import autoregressive
from prfmeg.simulate.spec import AreaSpec, MegNoiseSpec
from prfmeg.simulate.tasks import FlashSpec, FlickerSpec, MegTaskSpec
from prfmeg.simulate.waveforms import end_ms, evoked_course
from prfmeg.stimulus.schedule import BLANK, Schedule

_BACKGROUND_CORNER_HZ = 5.0
_ALPHA_HZ, _ALPHA_HALF_WIDTH_HZ, _ALPHA_SHARE = 10.0, 1.5, 0.2
_BLINK_SD_S = 0.08
# So that one set of noise levels serves both: a blink of 2000 fT is one of 100 µV.
_VOLTS_A_FEMTOTESLA = 5e-8


def femtotesla(info: mne.Info) -> NDArray[np.float64]:
    """Return 1 fT in each sensor's SI unit. It stands for 1 fT/cm, and for 0.05 µV, too."""
    units = {name: 1 / kind.per_si for name, kind in KINDS.items()}
    units |= dict.fromkeys(("eeg", "eog", "ecg"), _VOLTS_A_FEMTOTESLA)
    return np.array([units[name] for name in info.get_channel_types()])


@dataclass(frozen=True)
class Background:
    """Sensor patterns in fT or fT/cm: brain (sensor, mode), room (sensor, 3), blink (sensor,)."""

    brain: NDArray[np.float32]
    room: NDArray[np.float32]
    blink: NDArray[np.float32]


def background(info: mne.Info, gain: NDArray, points: NDArray, noise: MegNoiseSpec) -> Background:
    """Find the noise patterns, given the gain (sensor, dipole) of points all over the cortex."""
    per_nam = gain * 1e-9 / femtotesla(info)[:, None]
    # Independent dipoles with one spectrum are the same process as their covariance's modes.
    power, modes = np.linalg.eigh(per_nam @ per_nam.T / len(points))
    kept = power > 1e-5 * power[-1]
    brain = noise.brain_nam * modes[:, kept] * np.sqrt(power[kept])
    brain *= np.sign(brain.sum(axis=0))

    normals = np.array([channel["loc"][9:12] for channel in info["chs"]])
    room = noise.room_ft * normals * (np.array(info.get_channel_types()) == "mag")[:, None]
    blink = per_nam[:, np.argmax(points[:, 1] - points[:, 2])]
    blink = noise.blink_ft * blink / np.abs(blink).max()
    return Background(*(np.asarray(pattern, np.float32) for pattern in (brain, room, blink)))


def time_courses(task: MegTaskSpec, areas: list[AreaSpec]) -> NDArray[np.float64]:
    """Return each area's response to one event, from its onset: (area, sample)."""
    if isinstance(task, FlickerSpec):
        time_s = np.arange(round(task.epoch_s * task.sfreq_hz)) / task.sfreq_hz
        phase = np.radians([[area.phase_deg] for area in areas])
        angle = 2 * np.pi * task.frequency_hz * time_s + phase
        return np.cos(angle) + task.harmonic * np.cos(2 * angle)
    assert isinstance(task, FlashSpec)
    last_ms = max(end_ms(area, task.width_ms) for area in areas)
    time_ms = np.arange(0, last_ms, 1e3 / task.sfreq_hz)
    return np.array([evoked_course(area, task.width_ms, time_ms) for area in areas])


def record_noise(
    events: Schedule,
    sfreq_hz: float,
    patterns: Background,
    noise: MegNoiseSpec,
    rng: np.random.Generator,
) -> NDArray[np.float32]:
    """Return one run without its responses: (sensor, sample), in fT or fT/cm."""
    n_sensors, n_modes = patterns.brain.shape
    n_samples = round((events.end_s + MARGIN_S) * sfreq_hz)
    slow, alpha = _poles(sfreq_hz)
    brain = (1 - _ALPHA_SHARE) ** 0.5 * autoregressive((n_modes, n_samples), slow, rng)
    brain += _ALPHA_SHARE**0.5 * autoregressive((n_modes, n_samples), alpha, rng)

    blinks = np.zeros((1, n_samples), np.float32)
    time_s = np.arange(n_samples) / sfreq_hz
    for middle_s in (events.onset_s + events.duration_s / 2)[events.group == "blink"]:
        blinks += np.exp(-0.5 * ((time_s - middle_s) / _BLINK_SD_S) ** 2)

    data = rng.standard_normal((n_sensors, n_samples), np.float32)
    data *= noise.sensor_ft * (sfreq_hz / 2) ** 0.5
    sources = np.vstack([brain, autoregressive((3, n_samples), slow, rng), blinks])
    data += np.c_[patterns.brain, patterns.room, patterns.blink] @ sources
    return data


def fourier_noise(
    n_epochs: int,
    duration_s: float,
    task: FlickerSpec,
    patterns: Background,
    noise: MegNoiseSpec,
    rng: np.random.Generator,
) -> NDArray[np.complex128]:
    """Draw the complex amplitude (sensor, epoch) that `record_noise` has at the flicker's rate."""
    n_samples = round(duration_s * task.sfreq_hz)
    lag = np.abs(np.arange(1 - n_samples, n_samples))
    weight = (n_samples - lag) * np.cos(2 * np.pi * task.frequency_hz * lag / task.sfreq_hz)
    slow, alpha = (weight @ np.real(pole**lag) for pole in _poles(task.sfreq_hz))

    def draw(n_series: int, power: float) -> NDArray:
        parts = rng.standard_normal((2, n_series, n_epochs))
        return np.sqrt(2 * power) / n_samples * (parts[0] + 1j * parts[1])

    n_sensors, n_modes = patterns.brain.shape
    brain = draw(n_modes, (1 - _ALPHA_SHARE) * slow + _ALPHA_SHARE * alpha)
    own = draw(n_sensors, n_samples * noise.sensor_ft**2 * task.sfreq_hz / 2)
    return own + patterns.brain @ brain + patterns.room @ draw(3, slow)


def _poles(sfreq_hz: float) -> tuple[float, complex]:
    """Return the poles of the slow background and of the alpha rhythm."""
    slow = float(np.exp(-2 * np.pi * _BACKGROUND_CORNER_HZ / sfreq_hz))
    return slow, complex(np.exp(2 * np.pi * (1j * _ALPHA_HZ - _ALPHA_HALF_WIDTH_HZ) / sfreq_hz))


def add_responses(
    data: NDArray, events: Schedule, sfreq_hz: float, fields: NDArray, courses: NDArray
) -> None:
    """Add each event's fields (aperture, sensor, area) x time courses (area, sample) to `data`."""
    shown = events[events.aperture != BLANK]
    for onset_s, aperture in zip(shown.onset_s, shown.aperture, strict=True):
        window = data[:, round(onset_s * sfreq_hz) :][:, : courses.shape[1]]
        window += fields[aperture] @ courses[:, : window.shape[1]]
