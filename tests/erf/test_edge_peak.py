from types import SimpleNamespace

import numpy as np

from prfmeg.erf.peaks import area_peaks
from prfmeg.erf.settings import ErfSettings


def test_a_weight_that_is_significant_only_outside_every_lobe_has_no_peak():
    # The start of the window is too shallow a top to be a lobe, and the later top is uncertain.
    weights = np.array([[5.0, 4.5, 4.0, 5.0, 6.0, 3.0, 0.0]])
    p = np.where(np.arange(7) == 0, 0.01, 0.5)[None]
    draws, sd = np.stack([weights, weights]), np.ones((1, 7))
    inference = SimpleNamespace(
        weights=weights, p_corrected=p, noise_sd=sd, draws=draws, misfit_draws=draws
    )
    found = area_peaks(inference, 0, np.arange(7) / 100, ErfSettings(), np.random.default_rng(0))
    assert (found.peaks, found.first) == ([], None)
