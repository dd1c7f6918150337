"""Lost volumes, empty runs and uneven volumes leave the true pRFs."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammainc

from prfmeg import PrfmegError, Stimulus, fit_prf
from prfmeg.prf.dropouts import find_dropouts
from tests.prf import plain

TR = 1.5
BARS = plain.bars(tr=TR)
TRUTH = plain.draw("gaussian", 12, np.random.default_rng(0))


def bold(stimulus=BARS, read_s=None):
    """Raw intensities, from SPM's HRF integrated over each frame."""
    onset_s = np.arange(len(stimulus.apertures)) * TR
    lag = (onset_s + TR / 2 if read_s is None else read_s) - onset_s[:, None]
    steps = [gammainc(6, t) - gammainc(16, t) / 6 for t in np.maximum([lag, lag - TR], 0)]
    x, y, sigma = (TRUTH[name].to_numpy()[:, None, None] for name in ("x", "y", "sigma"))
    squared = (stimulus.x_deg - x) ** 2 + (stimulus.y_deg[:, None] - y) ** 2
    fields = np.exp(-squared / (2 * sigma**2)) / sigma**2
    return 1000 + np.einsum("urc,frc->uf", fields, stimulus.apertures) @ (steps[0] - steps[1])


def assert_true(table):
    names = ["x", "y", "sigma"]
    np.testing.assert_allclose(table[names], TRUTH.loc[table.index, names], atol=0.02)


@pytest.mark.parametrize("lost", [np.nan, 0, np.inf])
@pytest.mark.parametrize("units", [slice(None), slice(6, None)])
def test_a_lost_volume_is_censored(lost, units, caplog):
    data = bold()
    data[units, 30] = lost
    assert_true(fit_prf(data, BARS, TR).table)
    assert "1 of 112 volumes" in caplog.text


def test_zeros_of_a_response_are_data():
    response = np.maximum(np.random.default_rng(0).normal(size=(20, 50)), 0)
    response[:, :5] = 0
    assert not any(found.any() for found in find_dropouts(response))


def test_a_mostly_lost_hemisphere_does_not_cost_the_other_its_run():
    data = bold()
    data[6:, 20:] = 0
    volumes, units = find_dropouts(data)
    assert not volumes.any() and units.tolist() == [False] * 6 + [True] * 6


@pytest.mark.parametrize("empty", [np.nan, 0])
def test_units_that_are_empty_in_a_run_come_from_the_others(empty, caplog):
    rng = np.random.default_rng(1)
    runs = [bold() + rng.normal(0, 0.3, (12, 112)) for _ in range(3)]
    whole, others = (fit_prf(some, BARS, TR).table for some in (runs, runs[::2]))
    runs[1][6:] = empty
    table = fit_prf(runs, BARS, TR).table
    pd.testing.assert_frame_equal(table, pd.concat([whole[:6], others[6:]]), rtol=1e-4)
    assert "Run 2: 6 of 12 units" in caplog.text


def test_bars_along_one_axis_do_not_stand_in_for_both(caplog):
    stimuli = [plain.bars(directions=pair, tr=TR) for pair in ((0, 180), (90, 270))]
    runs = [bold(stimulus) for stimulus in stimuli]
    runs[1][6:] = 0
    table = fit_prf(runs, stimuli, TR).table
    assert_true(table[:6])
    assert table[6:].isna().all(axis=None) and "cannot locate" in caplog.text


def test_uneven_volumes_are_read_when_they_were_taken():
    onset_s = (np.arange(0, 166, 4)[:, None] + [0, 1]).ravel()
    data = bold(read_s=onset_s + 0.5)
    assert_true(fit_prf(data, BARS, 1, volume_onsets_s=onset_s).table)
    with pytest.raises(PrfmegError, match="84 rising times"):
        fit_prf(data, BARS, 1, volume_onsets_s=onset_s[::-1])
    with pytest.raises(PrfmegError, match="needs a frame_duration_s"):
        fit_prf(data, Stimulus(BARS.apertures, 8), 1, volume_onsets_s=onset_s)
