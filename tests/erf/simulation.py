"""A small head with retinotopic areas, and its evoked epochs. It shares no code with prfmeg."""

from dataclasses import dataclass
from functools import cache

import mne
import numpy as np

AREAS = ("V1", "V2", "V3", "V3ab", "hV4", "LO", "VO", "TO", "pIPS", "aIPS")
GROUPS = np.array(["bar"] * 10 + ["circle"] * 8)
_DIPOLES_AN_AREA = 120


@dataclass(frozen=True)
class Head:
    """`prediction` is (sensor, 18 apertures, area); `noise_mixing` is (sensor, sensor)."""

    prediction: np.ndarray
    noise_mixing: np.ndarray
    types: np.ndarray
    areas: tuple[str, ...]

    def info(self, sfreq):
        names = [f"MEG{number:04d}" for number in range(len(self.types))]
        return mne.create_info(names, sfreq, self.types.tolist())


@cache
def head(n_places=16, n_areas=5, gain_error=0.0):
    """Return a head with a magnetometer and two gradiometers at each place.

    `gain_error` tilts the dipoles and shifts the head, which gives about that relative error.
    """
    rng = np.random.default_rng(0)
    places = 0.115 * _cap(n_places, np.radians(75))
    centres = _cap(n_areas, np.radians(12) * np.sqrt(n_areas))
    errors = np.random.default_rng(1)
    shift = gain_error * np.array([0.01, -0.01, 0.005])
    patterns = []
    for index, centre in enumerate(centres):
        field = rng.uniform(-5, 5, (_DIPOLES_AN_AREA, 2))
        points = 0.075 * centre + 0.002 * field @ _tangents(centre).squeeze()
        # The cortex folds, so the dipoles turn from one part of the visual field to the next.
        normals = np.sin(field @ rng.normal(0, 0.35, (2, 3)) + rng.uniform(0, 7, 3))
        normals += gain_error * 0.4 * errors.normal(size=(3, 3)).dot(normals.T).T
        patterns.append(_gain(places, points + shift, normals) @ _responses(field, 0.7 + index / 4))
    types = np.repeat(["mag", "grad", "grad"], n_places)
    brain = _gain(places, 0.07 * _cap(300, np.radians(100)), rng.normal(size=(300, 3)))
    covariance = brain @ brain.T
    own = [0.2 * np.diag(covariance)[types == name].mean() for name in types]
    mixing = np.linalg.cholesky(covariance + np.diag(own))
    prediction = np.stack(patterns, axis=-1)
    # At strength 1, each area's mean stimulus stands one noise SD above 0 in a single trial.
    whitened = np.linalg.solve(mixing, prediction.reshape(len(types), -1)).reshape(prediction.shape)
    prediction = prediction / np.sqrt(np.sum(whitened**2, axis=0).mean(axis=0))
    to_tesla = 2e-13 / np.linalg.norm(mixing[0])
    return Head(prediction * to_tesla, mixing * to_tesla, types, AREAS[:n_areas])


def _cap(n_points, reach):
    """Spread unit vectors evenly over a cap about the z axis."""
    height = 1 - (1 - np.cos(reach)) * (np.arange(n_points) + 0.5) / n_points
    turn, radius = np.arange(n_points) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])


def _tangents(points):
    first = np.cross(np.atleast_2d(points), [0.0, 1.0, 0.0])
    both = np.array([first, np.cross(points, first)])
    return both / np.linalg.norm(both, axis=-1, keepdims=True)


def _gain(places, points, normals):
    def radial_field(at):
        """In a sphere, volume currents add nothing to the radial field."""
        offset = at[:, None] - points
        along = np.sum(np.cross(normals, offset) * at[:, None], axis=-1)
        return along / np.linalg.norm(offset, axis=-1) ** 3

    steps = 0.008 * _tangents(places)
    gradients = [(radial_field(places + s) - radial_field(places - s)) / 0.016 for s in steps]
    return np.concatenate([radial_field(places), *gradients])


def _responses(field, sigma):
    """Return (dipole, aperture) for ten bars and eight discs, as Eickhoff et al. showed."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-5.3, 5.3, 25)] * 2))
    bars = [abs(axis - at) < 0.65 for axis in (x, y) for at in (-3.06, -1.82, 0, 1.82, 3.06)]
    discs = [
        np.hypot(x - distance * np.cos(angle), y - distance * np.sin(angle)) < radius
        for distance, radius in ((1.82, 0.65), (3.06, 1.53))
        for angle in np.radians([45, 135, 225, 315])
    ]
    fields = np.exp(-((x - field[:, :1]) ** 2 + (y - field[:, 1:]) ** 2) / (2 * sigma**2))
    return fields @ np.transpose(bars + discs)


def bump(times_s, latency_ms, sd_ms=20):
    return np.exp(-0.5 * ((1000 * times_s - latency_ms) / sd_ms) ** 2)


def biphasic(times_s, latency_ms):
    """A peak at the latency, and then a smaller and broader one of the other sign."""
    return bump(times_s, latency_ms, 15) - 0.6 * bump(times_s, latency_ms + 85, 25)


def simulate(
    truth,
    strengths,
    latencies_ms=120,
    *,
    n_trials=16,
    sfreq=125.0,
    seed=0,
    shape=bump,
    last_s=0.4,
    variation=0.3,
    dtype=float,
):
    """Return (data, aperture, times_s). `n_trials` is one number, or one for each aperture.

    The noise is correlated over sensors and over about 20 ms. Each area's amplitude varies by
    `variation` from trial to trial.
    """
    rng = np.random.default_rng(seed)
    times_s = np.arange(-round(0.1 * sfreq), round(last_s * sfreq) + 1) / sfreq
    aperture = rng.permutation(np.repeat(np.arange(18), n_trials))
    latencies_ms = np.broadcast_to(latencies_ms, len(truth.areas))
    courses = np.array([shape(times_s, latency) for latency in latencies_ms])
    memory = np.exp(-1 / (0.02 * sfreq))
    data = np.empty((len(aperture), len(truth.types), len(times_s)), dtype)
    for first in range(0, len(data), 100):
        shown = aperture[first : first + 100]
        noise = rng.standard_normal((len(times_s), len(shown), len(truth.types)))
        for now in range(1, len(times_s)):
            noise[now] = memory * noise[now - 1] + np.sqrt(1 - memory**2) * noise[now]
        amplitude = np.multiply(strengths, rng.normal(1, variation, (len(shown), 1, len(courses))))
        signal = (np.moveaxis(truth.prediction[:, shown], 0, 1) * amplitude) @ courses
        data[first : first + 100] = signal + np.moveaxis(noise @ truth.noise_mixing.T, 0, -1)
    return data, aperture, times_s


def as_epochs(truth, data, aperture, times_s):
    """Wrap trials as epochs whose event codes are the apertures, from 1."""
    events = np.column_stack([1000 * np.arange(len(data)), 0 * aperture, aperture + 1])
    return mne.EpochsArray(
        data,
        truth.info(round(1 / (times_s[1] - times_s[0]), 6)),
        events,
        times_s[0],
        {str(code): code for code in range(1, 19)},
        on_missing="ignore",
        verbose="error",
    )


def epochs_of(truth, *arguments, **options):
    return as_epochs(truth, *simulate(truth, *arguments, **options))
