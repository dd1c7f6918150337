import numpy as np
import pytest

from prfmeg import Schedule, Stimulus, fit_prf
from prfmeg.prf.design import Design
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.run import Run
from prfmeg.prf.run_apertures import volume_matrix
from tests.prf import plain
from tests.prf.test_fit import TR, assert_recovers, simulate


def runs_with_their_own_bars():
    """The first and the third share their bars, and all share one full screen."""
    stacks = [plain.bars(directions=d).apertures for d in ((0, 90), (30, 120), (270, 180), (65,))]
    return [Stimulus(np.concatenate([stack, np.ones((1, 40, 40))]), 8) for stack in stacks]


def test_runs_with_their_own_apertures_are_stored_apart_and_act_as_one_matrix():
    runs = [Run(simulate(stimulus=s)[1], s, TR) for s in runs_with_their_own_bars()]
    design, rng = Design(runs, make_hrf("spm", TR)), np.random.default_rng(0)
    basis, reduction = design.block_factors
    assert len(reduction.blocks) == 3
    response = rng.random((2, 3, design.shown.n_apertures))
    series = response @ design.matrix.T
    np.testing.assert_allclose(basis.apply(reduction.apply(response)), series, atol=1e-8)
    np.testing.assert_allclose(basis.project(series[0]), reduction.apply(response[0]), atol=1e-8)


def test_such_runs_give_the_truth_with_its_baseline_and_errors():
    stimuli, rng = runs_with_their_own_bars(), np.random.default_rng(1)
    truth, signals = simulate(n=200)[0], [simulate(n=200, stimulus=s)[1] for s in stimuli]
    table = fit_prf([signal + 7 for signal in signals], stimuli, TR).table
    assert_recovers(table, truth.assign(baseline=7), ("x", "y", "sigma", "baseline"), atol=0.02)
    noisy = [s + 0.1 * signals[0].std(axis=1)[:, None] * rng.normal(size=s.shape) for s in signals]
    table = fit_prf(noisy, stimuli, TR).table
    assert 0.88 < np.mean(abs(table.x - truth.x) < 1.96 * table.x_se) < 0.99


@pytest.mark.parametrize("hrf", ["spm", [0.2, 1, -0.1]])
def test_each_event_reaches_every_volume_that_it_should(hrf):
    rng, hrf, n = np.random.default_rng(2), make_hrf(hrf, TR), 3000
    events = Schedule(rng.uniform(-60, 200, n), rng.exponential(5, n), rng.integers(0, 4, n))
    lag_s = (np.arange(100)[:, None] + 0.5) * TR - events.onset_s
    boxcars = hrf.step_response(lag_s) - hrf.step_response(lag_s - events.duration_s)
    expected = boxcars @ np.eye(4)[events.aperture]
    np.testing.assert_allclose(volume_matrix(events, 4, hrf, TR, 100), expected, atol=1e-10)
