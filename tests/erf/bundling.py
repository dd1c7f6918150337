"""Simulated trials as the analysis takes them."""

import numpy as np

from prfmeg.erf.sensor_space import sensor_space
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundler
from prfmeg.erf.trials import Trials, batches
from tests.erf.simulation import GROUPS

QUICK = {
    "n_repeats": 2,
    "n_permutations": 199,
    "n_bootstraps": 200,
    "n_controls": 0,
    "validate_model": False,
}


def bundles_of(truth, data, aperture, times_s, prediction=None, **settings):
    info = truth.info(1 / (times_s[1] - times_s[0]))
    prediction = truth.prediction if prediction is None else prediction
    bundler = Bundler(sensor_space(info, info.ch_names), prediction, ErfSettings(**settings), 0)
    for part in batches(len(data)):
        shown = aperture[part]
        bundler.add(Trials(data[part], times_s, shown, GROUPS[shown], np.full(len(part), 0.1)))
    return bundler.finish()
