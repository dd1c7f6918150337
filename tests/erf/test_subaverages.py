import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from tests.erf.bundling import bundles_of
from tests.erf.simulation import head, simulate


def test_bundles_hold_every_trial_once_with_unequal_counts():
    n_trials = [100, 4, 37] + [9] * 15
    data, aperture, times_s = simulate(head(), 2, n_trials=n_trials)
    bundles = bundles_of(head(), data, aperture, times_s)
    corrected = data - data[..., times_s <= 0].mean(axis=-1, keepdims=True)
    for shown, (means, counts) in enumerate(zip(bundles.means, bundles.counts, strict=True)):
        expected = corrected[aperture == shown].mean(axis=0)[:, times_s >= 0]
        assert (counts.sum(), len(counts)) == (n_trials[shown], min(n_trials[shown], 28))
        assert np.ptp(counts) <= 1
        assert np.average(means, 0, counts) == pytest.approx(expected, abs=1e-6 * expected.max())


def test_equal_apertures_are_one_stimulus_and_empty_ones_are_blank():
    prediction = head().prediction.copy()
    prediction[:, 9:] = prediction[:, :9]
    prediction[:, [0, 9]] = 0
    bundles = bundles_of(head(), *simulate(head(), 1, n_trials=2), prediction)
    assert bundles.aperture.tolist() == list(range(1, 9))
    assert bundles.trials["n_kept"].tolist() == [4] * 8
    assert set(bundles.group) == {""}


def test_stimuli_with_too_few_trials_are_named(caplog):
    bundles = bundles_of(head(), *simulate(head(), 1, n_trials=[3, 2] + [4] * 16))
    assert bundles.aperture.tolist() == list(range(2, 18))
    assert "Apertures 1, 2 have too few trials" in caplog.text
    with pytest.raises(PrfmegError, match=r"Too few trials for 4 splits.*more than 3"):
        bundles_of(head(), *simulate(head(), 1, n_trials=3))


def test_a_sensor_that_costs_all_trials_is_named():
    data, aperture, times_s = simulate(head(), 1, n_trials=4)
    data[:, 7] = np.nan
    with pytest.raises(PrfmegError, match=r"72 of 72 trials were rejected.*MEG0007"):
        bundles_of(head(), data, aperture, times_s)
