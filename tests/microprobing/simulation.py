"""Units with known lobes, in plain NumPy, and how well they were found."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from tests.prf import plain

TR = 1.5


def paper_bars(n_pixels=60):
    """Eight sweeps of 16 steps over 7 degrees, as in Carvalho et al. (2020)."""
    return plain.bars(n_pixels, n_steps=16, n_blank=4, radius=7.0, tr=TR)


def singles(n, rng, sigma=(0.5, 2.0), reach=5.5):
    position = reach * np.sqrt(rng.random(n)) * np.exp(2j * np.pi * rng.random(n))
    columns = {"x": position.real, "y": position.imag, "sigma": rng.uniform(*sigma, n)}
    return pd.DataFrame({"unit": np.arange(n), **columns, "gain": 1.0})


def pairs(n, rng, kind="mirrored", sigma=(0.5, 1.5)):
    """Twins across the vertical meridian, or `diagonal` ones across fixation; 5 to 9 deg apart."""
    first = singles(n, rng, sigma)
    if kind == "mirrored":
        first["x"], first["y"] = rng.uniform(2.5, 4.5, n), rng.uniform(-3.5, 3.5, n)
        return pd.concat([first, first.assign(x=-first.x)], ignore_index=True)
    first["x"], first["y"] = rng.uniform(2, 3.5, (2, n)) * rng.choice([-1, 1], (2, n))
    return pd.concat([first, first.assign(x=-first.x, y=-first.y)], ignore_index=True)


def signal(truth, stimulus, delay_s=0.0):
    model = "elliptical" if "minor" in truth else "gaussian"
    response = pd.DataFrame(plain.respond(model, truth, stimulus)).groupby(truth.unit).sum()
    return plain.bold(response.to_numpy(), TR, delay_s)


def record(truth, stimulus, rng, snr=1.5):
    """The signal-to-noise ratio is one of standard deviations."""
    return plain.noisy(signal(truth, stimulus), snr, rng)


def slow_noise(shape, rho, rng):
    noise = rng.standard_normal(shape)
    for volume in range(1, shape[1]):
        noise[:, volume] += rho * noise[:, volume - 1]
    return noise


def score(truth, clusters, position=("x", "y")):
    """The share of units with the right count; their median position error and ratio of sizes."""
    found, right, errors, ratios = dict(list(clusters.groupby("unit"))), [], [], []
    for unit, lobes in truth.groupby("unit"):
        right.append(len(found.get(unit, ())) == len(lobes))
        if right[-1]:
            distance = cdist(lobes[["x", "y"]], found[unit][list(position)])
            true, ours = linear_sum_assignment(distance)
            errors += list(distance[true, ours])
            ratios += list(found[unit].sigma.to_numpy()[ours] / lobes.sigma.to_numpy()[true])
    return np.mean(right), np.median(errors or np.nan), np.median(ratios or np.nan)
