"""The pieces of the simulation, against formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg.simulate import bold
from prfmeg.simulate.designs import ApertureSet
from prfmeg.simulate.noise import autoregressive
from prfmeg.simulate.retinotopy import neural_response
from prfmeg.simulate.tasks import BarsSpec
from prfmeg.stimulus.canvas import Canvas


@pytest.mark.parametrize("mirror", [0, 0.6])
def test_a_bar_covers_the_normal_integral_of_a_prf(mirror):
    canvas = Canvas(radius_deg=10, n_pixels=100)
    right, left, up, down = (canvas.bar(direction, 3, 2) for direction in (0, 180, 90, 270))
    assert up[:50].any() and not up[50:].any() and not right[:, :50].any()
    field = {"x": 2.5, "y": -1.8, "sigma": 1.2, "mirror_weight": mirror, "responsiveness": 2}
    design = ApertureSet(canvas, np.stack([right, left, up, down]), ())

    def covered(centre):
        return np.diff(stats.norm(centre, 1.2).cdf([2, 4]))[0]

    across = [(covered(x) + mirror * covered(-x)) / (1 + mirror) for x in (2.5, -2.5)]
    expected = 2 * np.array([*across, covered(-1.8), covered(1.8)])
    np.testing.assert_allclose(
        neural_response(pd.DataFrame([field]), design)[0], expected, atol=2e-3
    )


def test_bold_is_the_convolution_of_boxcars_with_the_hrf():
    task, delay_s, step_s = BarsSpec(tr_s=2, amplitude_percent=3), 0.5, 0.002
    neural = np.random.default_rng(0).random((1, 30))
    time_s = np.arange(0, 60, step_s)
    hrf = stats.gamma(6).pdf(time_s - delay_s) - stats.gamma(16).pdf(time_s - delay_s) / 6
    fine = np.convolve(np.repeat(neural[0], 1000), hrf / hrf.sum())[: len(time_s)]
    expected = 3 * np.interp(2 * np.arange(30) + bold.start_time_s(task), time_s, fine)
    np.testing.assert_allclose(bold.percent_signal(neural, task, delay_s)[0], expected, atol=2e-3)


@pytest.mark.parametrize("pole", [0.9, 0.9 * complex(np.exp(0.5j))])
def test_noise_is_stationary_from_its_first_sample(pole):
    noise = autoregressive((20_000, 8), pole, np.random.default_rng(0))
    lags = np.abs(np.subtract.outer(range(8), range(8)))
    np.testing.assert_allclose(np.cov(noise.T), np.real(pole**lags), atol=0.04)
