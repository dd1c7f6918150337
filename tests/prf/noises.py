"""Kinds of noise (unit, volume), and travelling waves, in plain NumPy."""

import numpy as np
from scipy.fft import dct, idct
from scipy.signal import lfilter

from prfmeg import Stimulus


def correlated(shape, rng, correlation):
    white = rng.standard_normal((shape[0], shape[1] + 50))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[:, 50:]


def pink(shape, rng):
    n = 2 * shape[1]
    spectrum = np.fft.rfft(rng.standard_normal((shape[0], n)))
    return np.fft.irfft(spectrum / np.sqrt(1 + np.arange(n // 2 + 1)))[:, : shape[1]]


def high_passed(series, n_cosines):
    return idct(dct(series) * (np.arange(series.shape[1]) > n_cosines))


NOISES = {
    "white": lambda shape, rng: rng.standard_normal(shape),
    "correlation 0.4": lambda shape, rng: correlated(shape, rng, 0.4),
    "correlation 0.8": lambda shape, rng: correlated(shape, rng, 0.8),
    "half white, half 0.8": lambda shape, rng: rng.normal(correlated(shape, rng, 0.8)),
    "1/f": pink,
    "white on a random walk": lambda shape, rng: rng.normal(rng.normal(0, 0.15, shape).cumsum(1)),
    "spikes": lambda shape, rng: rng.standard_t(3, shape),
}


def wedges_and_rings(n_pixels=40, radius=8.0, n_cycles=6):
    """A wedge of 45 degrees that turns, and a ring that grows, in 16 steps and with no blanks."""
    axis = (np.arange(n_pixels) + 0.5) / n_pixels * 2 - 1
    place = axis - 1j * axis[:, None]
    phase = (np.arange(16 * n_cycles)[:, None, None] % 16 + 0.5) / 16
    wedges = abs(np.angle(place * np.exp(-2j * np.pi * phase))) < np.pi / 8
    rings = abs(abs(place) - phase) < 0.125
    return tuple(Stimulus(frames & (abs(place) <= 1), radius) for frames in (wedges, rings))
