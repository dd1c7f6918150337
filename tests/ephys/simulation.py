"""Responses and tables of pRFs, from plain formulas."""

import numpy as np
import pandas as pd

from prfmeg.ephys.fit import Responses
from prfmeg.stimulus.canvas import Canvas
from prfmeg.stimulus.stimulus import Stimulus


def bars(radius_deg=8, n_pixels=48, steps=14, width_deg=1.5):
    """Eight sweeps and a blank."""
    canvas = Canvas(radius_deg, n_pixels)
    sweeps = [canvas.bar_sweep(direction, steps, width_deg) for direction in range(0, 360, 45)]
    return Stimulus(np.pad(np.concatenate(sweeps), ((0, 1), (0, 0), (0, 0))), radius_deg)


def centres(n, rng, furthest_deg=6):
    eccentricity, angle = rng.uniform(1, furthest_deg, n), rng.uniform(-1.4, -0.2, n)
    x, y = eccentricity * np.cos(angle), eccentricity * np.sin(angle)
    return pd.DataFrame({"x": x, "y": y, "eccentricity": eccentricity})


def overlap(stimulus, x, y, sigma):
    """Return (pRF, position), with a largest value of 1."""
    n = stimulus.apertures.shape[1]
    line = (np.arange(n) + 0.5 - n / 2) * 2 * stimulus.radius_deg / n
    x, y, sigma = (np.asarray(values)[:, None, None] for values in (x, y, sigma))
    fields = np.exp(-((line - x) ** 2 + (-line[:, None] - y) ** 2) / (2 * sigma**2))
    sums = fields.reshape(len(x), -1) @ stimulus.apertures.reshape(-1, n * n).T.astype(float)
    return sums / sums.max(axis=1, keepdims=True)


def responses(stimulus, clean, rng, noise=0.05, n_runs=2):
    """Add noise to each signal's (channel, position)."""
    values = {
        signal: own + noise * np.abs(own).max() * rng.normal(size=(n_runs, *own.shape))
        for signal, own in clean.items()
    }
    names = [f"e{number}" for number in range(len(next(iter(clean.values()))))]
    channels = pd.DataFrame({"channel": names, "array": "A", "area": "V1"})
    return Responses(values, stimulus, channels)


def sizes(rng, n, slope, *, subjects=1, slope_sd=0.0, furthest_deg=6, **labels):
    """A table of good pRFs, whose sizes scatter more as they grow."""
    table = centres(n, rng, furthest_deg).assign(subject=np.arange(n) % subjects)
    slopes = rng.normal(slope, slope_sd, subjects)[table.subject]
    size = (0.5 + slopes * table.eccentricity) * rng.normal(1, 0.15, n)
    fixed = {"area": "V1", "model": "gaussian", "gain": 1.0, "peak": 1.0, "r2": 0.8, "r2_cv": 0.7}
    return table.assign(size=size, **fixed | labels)
