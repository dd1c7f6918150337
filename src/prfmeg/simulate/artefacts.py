"""Blinks, heartbeat and hum, as the sensors pick them up."""

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.forward.coils import place_coils
from prfmeg.sensor_kinds import KINDS
from prfmeg.simulate.artefact_spec import ArtefactSpec
from prfmeg.stimulus.schedule import BLANK, Schedule

_EYES_M = np.array([[-0.032, 0.075, -0.01], [0.032, 0.075, -0.01]])
_HEART_M = np.array([-0.03, 0.02, -0.3])
_MAINS_M = np.array([[0.5, -0.6, 0.2], [-0.4, 0.3, 0.7]])
# The P, Q, R, S and T waves: time from the R wave, SD, and the heart's moment.
_WAVES = (
    (-0.16, 0.025, (0.1, 0.02, -0.08)),
    (-0.025, 0.009, (-0.1, 0.2, 0.1)),
    (0.0, 0.011, (0.7, 0.3, -0.65)),
    (0.028, 0.01, (-0.05, -0.3, 0.25)),
    (0.26, 0.045, (0.15, 0.18, -0.12)),
)


def magnetic_dipoles(info: mne.Info, points: NDArray, moments: NDArray) -> NDArray[np.float64]:
    """Return the readings (sensor, dipole) of magnetic dipoles in head metres, up to a factor.

    They are in fT or fT/cm, and 0 for electrodes.
    """
    types = np.array(info.get_channel_types())
    is_meg, readings = types != "eeg", np.zeros((len(types), len(points)))
    if is_meg.any():
        coils = place_coils(info, np.array(info.ch_names)[is_meg].tolist())
        away = coils.points[:, None] - points
        distance = np.linalg.norm(away, axis=-1, keepdims=True)
        field = 3 * away * np.sum(away * moments, -1, keepdims=True) / distance**5
        field -= moments / distance**3
        readings[is_meg] = np.add.reduceat(
            np.einsum("pdk,pk->pd", field, coils.normals), coils.first[:-1]
        )
    return readings * np.array([[KINDS[kind].per_si] for kind in types]) / KINDS["mag"].per_si


def add_artefacts(
    data: NDArray, info: mne.Info, events: Schedule, spec: ArtefactSpec, rng: np.random.Generator
) -> dict[str, NDArray]:
    """Add them to `data` (sensor, sample), in units of `femtotesla`. Return "eog" and "ecg" too."""
    times_s = np.arange(data.shape[1]) / info["sfreq"]
    eyes, heart, mains, noise = rng.spawn(4)
    monitors = {name: noise.normal(0, 200, len(times_s)) for name in ("eog", "ecg")}

    def add(size_ft: float, patterns: NDArray, peak: NDArray, courses: NDArray) -> None:
        is_eeg = np.array(info.get_channel_types()) == "eeg"
        for sensors in ~is_eeg, is_eeg:
            if sensors.any():
                patterns[sensors] *= size_ft / np.abs(patterns[sensors] @ peak).max()
        data[:] += patterns.astype(data.dtype) @ courses.astype(data.dtype)

    if spec.blink_ft:
        courses = _blinks(times_s, events, spec, eyes)
        # The eyes' currents point forward and up, and their magnetic moments lie across them.
        patterns = _patterns(info, _EYES_M, [[1, 0, 0.3], [1, 0, -0.3]], [[0, 0.6, 0.8]] * 2)
        add(spec.blink_ft, patterns, np.ones(2), courses)
        monitors["eog"] += 4000 * courses[0]
    if spec.heartbeat_ft:
        courses = _heartbeats(times_s, heart)
        patterns = _patterns(info, np.tile(_HEART_M, (3, 1)), np.eye(3), np.eye(3))
        add(spec.heartbeat_ft, patterns, np.array(_WAVES[2][2]), courses)
        monitors["ecg"] += 20_000 * courses[0]
    if spec.hum_ft:
        # Cables and amplifiers give each sensor some hum of its own.
        patterns = _patterns(info, _MAINS_M, np.eye(3)[:2], np.eye(3)[:2])
        patterns += 0.3 * np.abs(patterns).mean() * mains.standard_normal(patterns.shape)
        add(spec.hum_ft, patterns, np.array([1.0, 0]), _hum(times_s, spec.line_hz, mains))
    return {name: monitors[name] for name in spec.monitors}


def _patterns(
    info: mne.Info, points: NDArray, magnetic: list | NDArray, electric: list | NDArray
) -> NDArray:
    patterns = magnetic_dipoles(info, points, np.asarray(magnetic, dtype=float))
    for index in mne.pick_types(info, eeg=True, exclude=()):
        away = info["chs"][index]["loc"][:3] - points
        patterns[index] = np.sum(away * electric, axis=1) / np.linalg.norm(away, axis=1) ** 3
    return patterns


def _blinks(
    times_s: NDArray, events: Schedule, spec: ArtefactSpec, rng: np.random.Generator
) -> NDArray:
    """Return (eye, sample). A lid closes faster than it opens, and the two differ a little."""
    shown_s = events.onset_s[events.aperture != BLANK]
    followed_s = shown_s[rng.random(len(shown_s)) < spec.blinks_after_stimuli]
    free_s = rng.uniform(0, times_s[-1], rng.poisson(spec.blinks_per_minute * times_s[-1] / 60))
    courses = np.zeros((2, len(times_s)))
    for peak_s in np.r_[free_s, followed_s + rng.normal(0.25, 0.03, len(followed_s))]:
        near = slice(*np.searchsorted(times_s, [peak_s - 0.4, peak_s + 0.7]))
        lag_s = (times_s[near] - peak_s) / rng.lognormal(0, 0.15)
        shape = np.exp(-0.5 * (lag_s / np.where(lag_s < 0, 0.04, 0.08)) ** 2)
        courses[:, near] += rng.lognormal(0, 0.25) * rng.lognormal(0, 0.05, (2, 1)) * shape
    return courses


def _heartbeats(times_s: NDArray, rng: np.random.Generator) -> NDArray:
    """Return the heart's moment (axis, sample). Breathing sways its pace and its size."""
    courses, usual_s = np.zeros((3, len(times_s))), rng.uniform(0.75, 1.05)
    beat_s = rng.uniform(0, usual_s)
    while beat_s < times_s[-1]:
        breath = np.sin(2 * np.pi * beat_s / 4.3)
        near = slice(*np.searchsorted(times_s, [beat_s - 0.3, beat_s + 0.5]))
        for lag_s, width_s, moment in _WAVES:
            wave = np.exp(-0.5 * ((times_s[near] - beat_s - lag_s) / width_s) ** 2)
            courses[:, near] += (1 + 0.08 * breath) * np.outer(moment, wave)
        beat_s += usual_s * (1 + 0.05 * breath + 0.02 * rng.standard_normal())
    return courses


def _hum(times_s: NDArray, line_hz: float, rng: np.random.Generator) -> NDArray:
    """Return (source, sample). The rate sways by 0.03 Hz, and the size by a tenth."""
    start, sway, swell = rng.uniform(0, 2 * np.pi, 3)
    phase = (
        start + 2 * np.pi * line_hz * times_s + 0.03 * 40 * np.sin(2 * np.pi * times_s / 40 + sway)
    )
    waves = sum(
        size * np.array([np.cos(multiple * phase), 0.5 * np.sin(multiple * phase)])
        for multiple, size in ((1, 1.0), (2, 0.2), (3, 0.3))
        if multiple * line_hz < 0.5 / times_s[1]
    )
    return np.ones((2, 1)) * waves * (1 + 0.1 * np.sin(2 * np.pi * times_s / 23 + swell))
