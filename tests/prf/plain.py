"""Stimuli, pRFs and BOLD in plain NumPy, from the papers' formulas and none of our model code."""

import numpy as np
import pandas as pd
from scipy.stats import gamma

from prfmeg import Stimulus

MODELS = ("gaussian", "signed", "css", "dog", "elliptical", "dn")


def bars(n_pixels=40, n_steps=12, n_blank=4, radius=8.0, directions=range(0, 360, 45), tr=None):
    """Bars that sweep a disc, with a blank after every second sweep."""
    axis = (np.arange(n_pixels) + 0.5) / n_pixels * 2 - 1
    x, y = np.meshgrid(axis, -axis)
    frames = []
    for sweep, angle in enumerate(np.radians(list(directions))):
        along = np.round(x * np.cos(angle) + y * np.sin(angle), 9)
        centres = np.round((np.arange(n_steps) + 0.5) / n_steps * 2 - 1, 9)
        frames += [(abs(along - c) < 0.126) & (np.hypot(x, y) <= 1) for c in centres]
        frames += [np.zeros_like(x)] * (n_blank * (sweep % 2))
    return Stimulus(np.array(frames), radius, tr)


def draw(model, n, rng, radius=8.0):
    """Random pRFs in the papers' own parameters."""
    eccentricity, angle = radius * 0.85 * np.sqrt(rng.random(n)), rng.uniform(-np.pi, np.pi, n)
    p = {"x": eccentricity * np.cos(angle), "y": eccentricity * np.sin(angle)}
    p["sigma"], p["gain"] = rng.uniform(0.05, 0.3, n) * radius, rng.uniform(0.5, 2, n)
    if model == "signed":
        p["gain"] *= rng.choice([-1, 1], n)
    if model == "css":
        p["exponent"] = rng.uniform(0.1, 1, n)
    if model in ("dog", "dn"):
        p["sigma2"] = p["sigma"] * rng.uniform(1.5, 4, n)
    if model == "dog":
        p["a"] = rng.uniform(0.05, 0.6, n)
    if model == "dn":
        p["b"], p["c"] = rng.uniform(0, 2, n), rng.uniform(0.1, 1, n)
        p["d"] = np.exp(rng.uniform(np.log(0.5), np.log(10), n))
    if model == "elliptical":
        p["minor"], p["theta"] = p["sigma"] / rng.uniform(1, 3, n), rng.uniform(0, np.pi, n)
    return pd.DataFrame(p)


def as_ours(model, truth):
    """The same pRFs in the columns of our tables."""
    t = truth.copy()
    if model in ("dog", "dn"):
        t["surround_ratio"] = t.sigma2 / t.sigma
        t["surround_amplitude"] = t.a if model == "dog" else t.b * t.c / (t.gain * t.d)
    if model == "dn":
        t["gain"], t["normalization"] = t.gain / t.d, 2 * np.pi * t.sigma2**2 * t.c / t.d
    if model == "elliptical":
        stretch = np.log(t.sigma / t.minor)
        t["stretch_0"] = stretch * np.cos(2 * t.theta)
        t["stretch_45"] = stretch * np.sin(2 * t.theta)
        t["sigma"] = np.sqrt(t.sigma * t.minor)
    return t


def respond(model, truth, stimulus):
    """(unit, frame)"""
    n_frames, n_rows, n_columns = stimulus.apertures.shape
    pixel = 2 * stimulus.radius_deg / n_rows
    x, y = np.meshgrid(
        (np.arange(n_columns) + 0.5 - n_columns / 2) * pixel,
        (n_rows / 2 - 0.5 - np.arange(n_rows)) * pixel,
    )
    p = {name: truth[name].to_numpy()[:, None] for name in truth}
    dx, dy = x.ravel() - p["x"], y.ravel() - p["y"]
    frames = stimulus.apertures.reshape(n_frames, -1).T.astype(float) * pixel**2

    def drive(sigma):
        return np.exp(-(dx**2 + dy**2) / (2 * sigma**2)) @ frames

    if model == "elliptical":
        u = dx * np.cos(p["theta"]) + dy * np.sin(p["theta"])
        v = dy * np.cos(p["theta"]) - dx * np.sin(p["theta"])
        return p["gain"] * np.exp(-((u / p["sigma"]) ** 2 + (v / p["minor"]) ** 2) / 2) @ frames
    if model == "dog":
        return p["gain"] * (drive(p["sigma"]) - p["a"] * drive(p["sigma2"]))
    if model == "dn":
        top, bottom = p["gain"] * drive(p["sigma"]) + p["b"], p["c"] * drive(p["sigma2"]) + p["d"]
        return top / bottom - p["b"] / p["d"]
    return p["gain"] * drive(p["sigma"]) ** p.get("exponent", 1)


def bold(response, tr, delay_s=0.0, fine=20):
    """Convolve one frame a volume with SPM's HRF on a fine grid, and read mid-volume."""
    n = response.shape[1]
    lag = (np.arange(n * fine + int(40 / tr * fine)) + 0.5) * tr / fine - delay_s
    hrf = (gamma.pdf(lag, 6) - gamma.pdf(lag, 16) / 6) * (lag < 32)
    one_frame = np.convolve(np.ones(fine), hrf / hrf.sum())[fine // 2 - 1 :: fine][:n]
    lags = np.arange(n) - np.arange(n)[:, None]
    return response @ np.where(lags >= 0, one_frame[lags], 0)


def noisy(signal, snr, rng):
    """Add white noise whose standard deviation is the signal's over `snr`."""
    return signal + rng.standard_normal(signal.shape) * signal.std(axis=1, keepdims=True) / snr


def r2(data, prediction):
    """About the mean, with a free offset."""
    return 1 - (data - prediction).var(axis=1) / data.var(axis=1)
