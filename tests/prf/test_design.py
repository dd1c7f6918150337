import numpy as np
import pytest
from nilearn.glm.first_level import spm_hrf

from prfmeg import Schedule, Stimulus, fit_prf
from prfmeg.prf.design import Design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.run import Run
from prfmeg.prf.timing import check_timing
from tests.prf import plain, recorded
from tests.prf.test_fit import BARS, TR, assert_recovers, simulate


def test_named_hrfs_have_their_published_shapes():
    spm, macaque = make_hrf("spm", TR), make_hrf("macaque", TR)
    assert np.corrcoef(spm.samples, spm_hrf(1.0, oversampling=50))[0, 1] > 0.999
    assert macaque.peak_s == pytest.approx(3.75, abs=0.05)
    assert macaque.lag_s[macaque.samples.argmin()] == pytest.approx(10, abs=0.25)
    assert macaque.samples.min() / macaque.samples.max() == pytest.approx(-0.23, abs=0.005)
    glover = make_hrf("glover", TR)
    t = glover.lag_s
    first = (t / 5.4) ** 6 * np.exp(-(t - 5.4) / 0.9)
    expected = first - 0.35 * (t / 10.8) ** 12 * np.exp(-(t - 10.8) / 0.9)
    np.testing.assert_allclose(glover.samples, expected, atol=1e-12)


@pytest.mark.parametrize("hrf", [None, [0.1, 0.9, 2.0, 0.7, -0.3, -0.1]])
def test_an_array_is_a_discrete_convolution_and_none_is_no_delay(hrf):
    truth = simulate()[0]
    data = plain.respond("gaussian", truth, BARS)
    if hrf:
        data = np.array([np.convolve(row, hrf)[: len(row)] for row in data]) / sum(hrf)
    assert_recovers(fit_prf(data, BARS, TR, hrf=hrf).table, truth, atol=1e-3)


def test_start_time_says_when_a_volume_is_read():
    truth = simulate()[0]
    read_at_start = plain.bold(plain.respond("gaussian", truth, BARS), TR, delay_s=TR / 2)
    fit = fit_prf(read_at_start, BARS, TR, start_time_s=0)
    assert_recovers(fit.table, truth)
    np.testing.assert_allclose(fit.predict(BARS), read_at_start, atol=0.02)


def test_frames_events_and_finer_frames_are_one_stimulus():
    truth, signal = simulate()
    order = np.random.default_rng(0).permutation(len(BARS.apertures))
    events = Stimulus(
        BARS.apertures[order], 8, schedule=Schedule(order * TR, TR, range(len(order)))
    )
    for stimulus in (events, Stimulus(BARS.apertures.repeat(3, axis=0), 8, TR / 3)):
        assert_recovers(fit_prf(signal, stimulus, TR).table, truth)


def test_a_fixation_mark_was_there_before_the_run():
    frames = np.concatenate([0 * BARS.apertures[:3], BARS.apertures])
    frames[:, 19:21, 19:21] = 1
    truth = simulate()[0].assign(x=0.3, y=-0.2)
    response = plain.respond("gaussian", truth, Stimulus(frames, 8))
    signal = plain.bold(response - response[:, :1], TR)
    fit = fit_prf(signal, Stimulus(frames, 8), TR)
    assert_recovers(fit.table, truth)
    np.testing.assert_allclose(fit.predict(Stimulus(frames, 8)), signal, atol=0.01)


def test_runs_that_differ_in_everything_are_fitted_jointly():
    truth = simulate()[0]
    stimuli = [plain.bars(40, 12, directions=(0, 180)), plain.bars(56, 20, 2, 9.0, (90,))]
    trs = [1.5, 1.0]
    runs = [
        plain.bold(plain.respond("gaussian", truth, stimulus), tr) + 100 * tr
        for stimulus, tr in zip(stimuli, trs, strict=True)
    ]
    assert_recovers(fit_prf(runs, stimuli, trs).table, truth, atol=0.02)


def test_confounds_and_censored_volumes_differ_between_repeats():
    truth, signal = simulate()
    rng, n = np.random.default_rng(1), signal.shape[1]
    confounds = [rng.standard_normal((n, 3)) * [1e-6, 1, 1e6] for _ in range(3)]
    censored = [(rng.random(n) < 0.15) | (np.arange(n) < 2) for _ in range(3)]
    runs = [signal + 5 * rng.standard_normal((40, 3)) @ (c / c.std(axis=0)).T for c in confounds]
    for run, left_out, columns in zip(runs, censored, confounds, strict=True):
        run[:, left_out], columns[0] = np.nan, np.nan
    table = fit_prf(runs, BARS, TR, confounds=confounds, censored=censored).table
    assert_recovers(table, truth)
    assert table.r2_cv.min() > 0.9999


def test_unequal_repeats_are_weighted_like_the_runs_they_stand_for():
    rng, other = np.random.default_rng(2), plain.bars(directions=(20, 110))
    stimuli = [BARS, BARS, BARS, other]
    runs = [plain.noisy(simulate(stimulus=s)[1], 2, rng) for s in stimuli]
    apart = fit_prf(runs, stimuli, TR, start_time_s=[0.749, 0.75, 0.751, 0.75]).table
    averaged = fit_prf(runs, stimuli, TR).table
    assert np.median(np.hypot(averaged.x - apart.x, averaged.y - apart.y)) < 0.005


def test_a_blank_or_wholly_censored_run_is_no_fold():
    truth, signal = simulate()
    stimuli = [BARS, Stimulus(0 * BARS.apertures, 8), BARS]
    censored = [None, None, np.ones(signal.shape[1], bool)]
    table = fit_prf([signal, 0 * signal, -signal], stimuli, TR, censored=censored).table
    assert_recovers(table, truth)
    assert "r2_cv" not in table


def test_held_out_r2_of_noise_is_not_above_zero():
    runs = np.random.default_rng(3).standard_normal((3, 300, len(BARS.apertures)))
    for scheme, hrf in (("odd_even", "estimate_each"), ("leave_one_out", "spm")):
        table = fit_prf(runs, BARS, TR, hrf=hrf, cross_validation=scheme).table
        assert table.r2_cv.mean() < -0.01 < 0.03 < table.r2.mean()


def test_noise_ceiling_is_the_held_out_r2_of_the_truth():
    signal, rng = simulate(n=200)[1], np.random.default_rng(4)
    table = fit_prf([plain.noisy(signal, 1, rng) for _ in range(4)], BARS, TR).table
    assert table.noise_ceiling.mean() == pytest.approx(2 / 3, abs=0.015)
    assert 0 < (table.noise_ceiling - table.r2_cv).mean() < 0.03


@pytest.mark.parametrize("delay_s", [-1.5, 1.0])
def test_the_subjects_hrf_is_estimated(delay_s):
    truth = simulate(n=200)[0]
    signal = plain.bold(plain.respond("gaussian", truth, BARS), TR, delay_s)
    fit = fit_prf(plain.noisy(signal, 3, np.random.default_rng(5)), BARS, TR, hrf="estimate")
    assert fit.hrf.peak_s == pytest.approx(5 + delay_s, abs=0.3)
    assert np.median(fit.table.sigma / truth.sigma) == pytest.approx(1, abs=0.15)


def test_each_units_hrf_is_estimated():
    response = plain.respond("gaussian", simulate(n=20)[0], BARS)
    signal = np.concatenate([plain.bold(response, TR, delay_s) for delay_s in (-1, 0, 1)])
    fit = fit_prf(signal, BARS, TR, hrf="estimate_each")
    peaks = fit.table.hrf_peak_s.to_numpy().reshape(3, -1)
    np.testing.assert_allclose(np.median(peaks, axis=1), [4, 5, 6], atol=0.3)
    assert np.median(plain.r2(signal, fit.predict(BARS))) > 0.99


def test_real_v1_with_an_estimated_hrf(reference_data):
    data, stimulus, _, theirs = recorded.v1(reference_data)
    table = fit_prf(data, stimulus, recorded.V1_TR, hrf="estimate").table
    assert table.r2[theirs.r2.nlargest(276).index].median() >= 0.70


@pytest.mark.parametrize(
    ("volumes", "snr", "message"),
    [
        (1, 1, "1 volume(s) (1.5 s) later"),
        (-2, 1, "2 volume(s) (3 s) earlier"),
        (6, 1, "6 volume(s) (9 s) later"),
        (0, 1, None),
        (0.4, 1, None),
        (3, 1e-3, None),
    ],
)
def test_timing_check_names_a_shift_of_a_volume_or_more(caplog, volumes, snr, message):
    response = np.roll(plain.respond("gaussian", simulate(n=100)[0], BARS), int(volumes), axis=1)
    data = plain.noisy(plain.bold(response, TR, volumes % 1 * TR), snr, np.random.default_rng(6))
    check_timing(Fitter(Design([Run(data, BARS, TR)], make_hrf("spm", TR)), Gaussian()))
    assert message in caplog.text if message else not caplog.text
