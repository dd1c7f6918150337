import numpy as np
import pytest

from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.trials import analysis_times, cut_trials, faulty_sensors, sampled_at
from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import BLANK, Schedule
from tests.erf.simulation import bump

TYPES = np.array(["mag", "grad"])


def recording(sfreq, onsets_s):
    times_s = np.arange(round(12 * sfreq)) / sfreq
    response = sum(bump(times_s - onset, 120) for onset in onsets_s)
    return times_s, np.array([response, -response])


@pytest.mark.parametrize("sfreq", [600, 1017.25])
def test_resampling_keeps_the_response_in_time_and_lets_nothing_alias(sfreq):
    times_s, data = recording(sfreq, [2, 4, 6])
    data += np.sin(2 * np.pi * 190 * times_s)
    settings = ErfSettings(resample_hz=200)
    schedule = Schedule([0.05, 2, 3, 4, 6], 0.1, [0, 0, BLANK, 1, 0])
    (trials,) = cut_trials(data, sfreq, schedule, settings)
    fitted_s = analysis_times(trials.times_s, settings)
    assert trials.aperture.tolist() == [0, 1, 0]
    assert fitted_s == pytest.approx(np.arange(-20, 81) / 200)
    assert np.abs(sampled_at(trials, fitted_s)[:, 0] - bump(fitted_s, 120)).max() < 0.025


def test_a_gap_costs_only_its_own_trial_when_filtering():
    times_s, data = recording(250, [2, 4, 6])
    data += 100 + times_s
    data[0, 1030:1040] = np.nan
    settings = ErfSettings(highpass_hz=0.5, lowpass_hz=40)
    (trials,) = cut_trials(data, 250, Schedule([2, 4, 6], 0.1, 0), settings)
    assert np.isfinite(trials.data).all(axis=(1, 2)).tolist() == [True, False, True]
    assert np.abs(trials.data[0, 0] - bump(trials.times_s, 120)).max() < 0.1


def test_artefacts_are_rejected_but_not_a_stimulus_with_a_large_response():
    data = np.random.default_rng(0).normal(size=(40, 2, 50))
    stimulus = np.arange(40) % 5
    data[stimulus == 4] *= 20
    data[1, 0, 7], data[2, 1, 3], data[3], data[5, 1, 9] = 60, np.nan, 0, 8

    def rejected(**settings):
        faulty = faulty_sensors(data, stimulus, TYPES, ErfSettings(**settings))
        return np.flatnonzero(faulty.any(axis=1)).tolist()

    assert rejected() == [1, 2, 3]
    assert rejected(reject_factor=None) == [2, 3]
    assert set(rejected(reject_factor=None, reject={"grad": 8})) == {2, 3, 5, *range(4, 40, 5)}


def test_impossible_windows_and_filters_are_refused():
    with pytest.raises(PrfmegError, match=r"baseline_ms .* Set it to null"):
        analysis_times(np.arange(100) / 250, ErfSettings())
    with pytest.raises(PrfmegError, match="half the sampling rate of 100 Hz"):
        next(cut_trials(np.ones((1, 999)), 100, Schedule(1, 0, 0), ErfSettings(lowpass_hz=60)))


def test_overlapping_trials_and_short_epochs_are_warned_of(caplog):
    next(cut_trials(np.ones((1, 999)), 100, Schedule(np.arange(1, 5, 0.3), 0, 0), ErfSettings()))
    analysis_times(np.arange(-25, 50) / 250, ErfSettings())
    assert "responses overlap" in caplog.text
    assert "only part of window_ms" in caplog.text
