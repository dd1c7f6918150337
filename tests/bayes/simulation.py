"""BOLD from pRFs, by code that shares nothing with the library's."""

import numpy as np
import pandas as pd
from scipy.special import gammainc

from prfmeg import Stimulus
from prfmeg.stimulus.canvas import Canvas

TR = 2.0
SEVEN_TESLA = {"field_strength": 7, "echo_time": 0.027}
_STEPS_PER_VOLUME = 16


def bars(radius_deg=10.5, n_pixels=41):
    """The eight sweeps of Zeidman et al. (2018)."""
    canvas = Canvas(radius_deg, n_pixels)
    directions = (0, 135, 270, 45, 180, 315, 90, 225)
    sweeps = [canvas.bar_sweep(direction, 18, radius_deg / 4) for direction in directions]
    return Stimulus(np.concatenate(sweeps), radius_deg, TR)


def population(n_units, rng, radius_deg=10.5, sigma=(0.05, 0.4)):
    """Circular pRFs. Widths are log-uniform between two fractions of the radius."""
    distance = radius_deg * rng.uniform(0.02, 0.9, n_units)
    angle = rng.uniform(-np.pi, np.pi, n_units)
    return pd.DataFrame(
        {
            "x": distance * np.cos(angle),
            "y": distance * np.sin(angle),
            "sigma": radius_deg * np.exp(rng.uniform(*np.log(sigma), n_units)),
            "tau": 2 * np.exp(rng.normal(0, 128**-0.5, n_units)),
            "kappa": 0.64 * np.exp(rng.normal(0, 128**-0.5, n_units)),
        }
    )


def neural(truth, stimulus):
    """Return (unit, frame) with a peak of 1. Columns for ellipses and surrounds are optional."""
    p = {name: truth[name].to_numpy()[:, None, None] for name in truth}
    dx, dy, rho = stimulus.x_deg - p["x"], stimulus.y_deg[:, None] - p["y"], p.get("rho", 0)

    def density(widening):
        sx, sy = (p.get(name, p["sigma"]) + widening for name in ("sigma_x", "sigma_y"))
        distance = (dx / sx) ** 2 - 2 * rho * dx * dy / (sx * sy) + (dy / sy) ** 2
        return np.exp(-distance / (2 * (1 - rho**2))) / (sx * sy)

    field = density(0) - p.get("surround_share", 0) * density(p.get("surround_width", 0))
    response = np.tensordot(field, stimulus.apertures, [(1, 2), (1, 2)])
    return response / response.max(axis=1, keepdims=True)


def balloon(drive, tau, kappa, full):
    """Percent BOLD at 7 T in mid-volume, by the midpoint rule. Linearised, the states are logs."""

    def slopes(state, z):
        s, f, v, q = state
        if full:
            out = v ** (1 / 0.32)
            df, dv, dq = f - 1, f - out, f * (1 - 0.68 ** (1 / f)) / 0.32 - out * q / v
        else:
            df, dv, dq = f, f - v / 0.32, (1 + 0.68 * np.log(0.68) / 0.32) * f - 2.125 * v - q
        return np.array([z - kappa * s - 0.32 * df, s, dv / tau, dq / tau])

    state, dt, read = np.zeros((4, len(drive))), TR / _STEPS_PER_VOLUME, []
    state[1:] += full
    for z in drive.T:
        for step in range(_STEPS_PER_VOLUME):
            if step == _STEPS_PER_VOLUME // 2:
                read.append(state[2:] if full else np.exp(state[2:]))
            state = state + dt * slopes(state + dt / 2 * slopes(state, z), z)
    (v, q), epsilon = np.transpose(read, (1, 2, 0)), np.exp(-3.99)
    k1, k2 = 4.3 * 197.855 * 0.4 * 0.027, epsilon * 340 * 0.4 * 0.027
    return 4 * (k1 * (1 - q) + k2 * (1 - q / v) + (1 - epsilon) * (1 - v))


def bold(truth, stimulus, source="linearised"):
    """Responses of 3 to 4%, from the "linearised" or "full" equations or the "canonical" HRF."""
    response = neural(truth, stimulus)
    if source != "canonical":
        haemodynamics = truth["tau"].to_numpy(), truth["kappa"].to_numpy()
        return balloon(0.07 * response, *haemodynamics, source == "full")
    onsets = np.arange(response.shape[1]) * TR
    lag = np.maximum(onsets - onsets[:, None] + np.array([TR / 2, -TR / 2])[:, None, None], 0)
    on, off = gammainc(6, lag) - gammainc(16, lag) / 6
    return 5 * response @ (on - off)


def noisy(signal, snr, rng, correlation=0.0):
    """Add noise whose SD is each signal's over `snr`."""
    noise = rng.standard_normal(signal.shape)
    for k in range(1, noise.shape[1]):
        noise[:, k] = correlation * noise[:, k - 1] + np.sqrt(1 - correlation**2) * noise[:, k]
    return signal + noise * signal.std(axis=1, keepdims=True) / snr


def coverage(table, truth, names=("x", "y", "sigma")):
    """The share of intervals that hold the truth."""
    inside = [truth[name].between(table[f"{name}_low"], table[f"{name}_high"]) for name in names]
    return np.mean(inside, axis=1)


def population_of(model, n_units, rng):
    """Draw circular Gaussians, circular differences of Gaussians, or rotated ellipses."""
    truth = population(n_units, rng, sigma=(0.08, 0.25))
    if model == "dog":
        truth["surround_width"] = truth["sigma"] * rng.uniform(1, 2.5, n_units)
        truth["surround_share"] = rng.uniform(0.4, 0.9, n_units)
    if model == "rotated":
        aspect = np.exp(rng.uniform(-0.3, 0.3, n_units))
        truth["sigma_x"], truth["sigma_y"] = truth["sigma"] * aspect, truth["sigma"] / aspect
        truth["rho"] = rng.choice([-1, 1], n_units) * rng.uniform(0.4, 0.8, n_units)
    return truth
