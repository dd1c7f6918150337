"""fMRI runs of two levels, with all that makes them hard to compare. No code of the fit is used."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from tests.prf import plain

TR = 1.5
STIMULUS = plain.bars(n_pixels=40, n_steps=16, n_blank=8)
AREAS = ("V1", "V2", "V3")


def subject(rng, n_each=100):
    """Neighbouring rows have neighbouring pRFs. The further columns are what a Gaussian misses."""
    n, along = 3 * n_each, np.tile(np.linspace(0, 1, n_each), 3)
    place = (1 + 5.5 * along) * np.exp(1j * (25 * along + rng.uniform(0, 7)))
    smooth = [shared(rng, (n, 1), 10)[:, 0] for _ in range(3)]
    return pd.DataFrame(
        {
            "area": np.repeat(AREAS, n_each),
            "x": place.real,
            "y": place.imag,
            "sigma": (0.4 + 0.12 * abs(place)) * np.repeat([1, 1.3, 1.7], n_each),
            "strength": np.exp(0.35 * smooth[0]),
            "delay_s": np.round(rng.normal(0, 0.5) + 0.5 * smooth[1]),
            "stretch": np.exp(0.15 * smooth[2]),
            "surround": 0.1,
            "exponent": 0.8,
        }
    )


def shared(rng, shape, width):
    """Noise with an SD of 1 that is smooth from row to row."""
    white = rng.standard_normal(shape)
    return gaussian_filter1d(white, width, axis=0, mode="wrap") * (4 * np.pi * width**2) ** 0.25


def response(truth, stimulus=STIMULUS):
    """(unit, frame), about 1 for a bar on the centre."""
    p = {name: truth[name].to_numpy()[:, None] for name in truth}
    frames = stimulus.apertures.reshape(len(stimulus.apertures), -1).T

    def covered(sigma):
        across = np.exp(-0.5 * ((stimulus.x_deg - p["x"]) / (sigma * p["stretch"])) ** 2)
        down = np.exp(-0.5 * ((stimulus.y_deg - p["y"]) / (sigma / p["stretch"])) ** 2)
        field = (down[:, :, None] * across[:, None]).reshape(len(truth), -1)
        field = np.where(field > 1e-9, field, 0).astype(np.float32)
        return field @ frames * stimulus.pixel_deg**2 / (2 * np.pi * sigma**2)

    centre = covered(p["sigma"]) ** p["exponent"]
    return 2 * p["strength"] * (centre - p["surround"] * covered(3 * p["sigma"]))


def signal(truth, neural=None):
    neural = response(truth) if neural is None else neural
    bold = np.empty(neural.shape)
    for delay_s, rows in truth.groupby("delay_s").indices.items():
        bold[rows] = plain.bold(neural[rows], TR, delay_s)
    return bold


def run(bold, rng, noise=0.5, wobble=0.0, everywhere=0.15):
    """Half of the noise is shared by neighbours, but for the share that all vertices have alike."""
    own = (rng.standard_normal(bold.shape) + shared(rng, bold.shape, 5)) / np.sqrt(2)
    own = lfilter([np.sqrt((1 - everywhere) * (1 - 0.35**2))], [1, -0.35], own)
    slow = lfilter([np.sqrt(everywhere * (1 - 0.7**2))], [1, -0.7], rng.normal(size=bold.shape[1]))
    return 100 + bold * np.exp(wobble * rng.standard_normal()) + noise * (own + slow)


def changed(truth, area="V2", *, size=1.0, strength=1.0, outward_deg=0.0):
    truth, rows = truth.copy(), (truth["area"] == area) | (area == "all")
    further = 1 + outward_deg / np.hypot(truth["x"], truth["y"])
    for name, factor in ("sigma", size), ("strength", strength), ("x", further), ("y", further):
        truth[name] = truth[name].where(~rows, truth[name] * factor)
    return truth
