"""Simulated averages, and the covariance of their single trials."""

import mne
import numpy as np

from prfmeg.forward.prediction import Prediction
from tests.erf.simulation import simulate


def averages_of(truth, strengths, latencies_ms=120, *, shown=range(18), n_trials=8, **options):
    """Return an `mne.Evoked` for each of the apertures `shown`."""
    counts = np.zeros(18, dtype=int)
    counts[list(shown)] = n_trials
    data, aperture, times_s = simulate(truth, strengths, latencies_ms, n_trials=counts, **options)
    info = truth.info(round(1 / (times_s[1] - times_s[0]), 6))
    return [
        mne.EvokedArray(data[aperture == i].mean(0), info, times_s[0], str(i), counts[i], verbose=0)
        for i in shown
    ]


def covariance_of(truth, diagonal=False):
    matrix = truth.noise_mixing @ truth.noise_mixing.T
    names = truth.info(100).ch_names
    return mne.Covariance(np.diag(matrix) if diagonal else matrix, names, [], [], 10_000)


def prediction_of(truth, shown=range(18)):
    names = tuple(truth.info(100).ch_names)
    return Prediction(truth.prediction[:, list(shown)], names, truth.areas)
