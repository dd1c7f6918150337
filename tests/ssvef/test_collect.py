import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.ssvef.fit import fit_prediction
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus
from tests.ssvef.simulated import PHASE, Experiment, at_epochs, window_of

NO_CLEANING = {
    "highpass_hz": 0,
    "min_variance_ratio": 0,
    "max_variance_ratio": None,
    "max_components": 0,
}


def held_out(experiment, cleaned):
    return fit_prediction(cleaned.responses, experiment.prediction).r2_held_out


def assert_exact(experiment, cleaned):
    responses = cleaned.responses
    truth = at_epochs(experiment.prediction, responses.aperture) * np.exp(1j * PHASE)
    for half in responses.halves:
        np.testing.assert_allclose(half / experiment.unit, truth / experiment.unit, atol=1e-5)


@pytest.mark.parametrize(
    ("frequency_hz", "sfreq", "event_s", "n_cycles"),
    [(10, 200, 1.3, 11), (12, 250, 1.0, 10), (7.5, 101.7, 1.3, 8), (4, 100, 0.7, 2)],
)
def test_amplitude_and_phase_are_exact_at_any_rate_and_onset(
    frequency_hz, sfreq, event_s, n_cycles
):
    experiment = Experiment(8, True, sfreq, frequency_hz, event_s, noise=0)
    cleaned = experiment.clean(experiment.runs(2))
    assert cleaned.window.n_cycles == n_cycles
    assert cleaned.record.empty
    assert_exact(experiment, cleaned)


def test_without_cleaning_the_components_are_the_fft():
    experiment = Experiment(8)
    runs = experiment.runs(2)
    runs[0].schedule = Schedule(1 + 1.3 * np.arange(48), 1.3, experiment.order)
    cleaned = experiment.clean(runs, cleaning=NO_CLEANING)
    starts = np.rint(200 * (runs[0].schedule.onset_s + 0.15)).astype(int)
    fft = np.array([np.fft.rfft(runs[0].data[:, i : i + 220]) for i in starts]) * 2 / 220
    for harmonic, components in zip((1, 2, 3), cleaned.responses.components, strict=True):
        from_onset = fft[..., 11 * harmonic] * np.exp(-2j * np.pi * 10 * harmonic * 0.15)
        np.testing.assert_allclose(components[0], from_onset, rtol=1e-5)


def test_the_high_pass_removes_drift_and_spares_the_flicker():
    experiment = Experiment(8, noise=0)
    runs = experiment.runs(2)
    for run in runs:
        run.data += 1e-11 * (np.arange(run.data.shape[1]) / run.sfreq - 30) ** 2
    assert_exact(experiment, experiment.clean(runs))


def test_a_flicker_that_goes_on_across_events_is_noticed(caplog):
    experiment = Experiment(8, frequency_hz=7.5, noise=0, running_clock=True)
    runs = experiment.runs(2)
    assert_exact(experiment, experiment.clean(runs))
    assert "flicker_clock" in caplog.text
    assert held_out(experiment, experiment.clean(runs, flicker_clock="event")).max() < 0.3


def test_runs_in_random_orders_are_matched_by_aperture():
    experiment = Experiment(8, noise=0)
    orders = [experiment.rng.permutation(np.tile(experiment.order[:24], 2)) for _ in range(3)]
    cleaned = experiment.clean([experiment.run(order=order) for order in orders])
    assert sorted(cleaned.responses.aperture) == sorted(orders[0])
    assert len(set(cleaned.responses.label)) == 48
    assert_exact(experiment, cleaned)


def test_runs_that_alternate_between_two_designs_fill_both_halves():
    experiment = Experiment(8, noise=0, blanks=0)
    orders = 2 * [experiment.order[:20], experiment.order[20:]]
    cleaned = experiment.clean([experiment.run(order=order) for order in orders])
    assert len(cleaned.responses.aperture) == 40
    assert_exact(experiment, cleaned)


def test_empty_frames_and_long_blanks_count_as_blank_epochs():
    experiment = Experiment(8, noise=0)
    experiment.stimulus = Stimulus(
        np.pad(experiment.stimulus.apertures, [(0, 1), (0, 0), (0, 0)]), 5
    )
    runs = experiment.runs(2)
    for run in runs:
        events = run.schedule[np.arange(48) % 12 != 1]
        blank = events.aperture == BLANK
        durations, apertures = np.where(blank, 2.6, 1.3), np.where(blank, 40, events.aperture)
        run.schedule = Schedule(events.onset_s, durations, apertures)
    cleaned = experiment.clean(runs)
    assert cleaned.responses.aperture.tolist() == experiment.order.tolist()
    assert_exact(experiment, cleaned)


def test_injected_faults_are_found_and_nothing_else():
    experiment = Experiment(30, planar=True)
    runs = experiment.runs(4)
    clean_r2 = held_out(experiment, experiment.clean(runs))
    for run in runs:
        run.data[7] = 0
        run.data[60] *= 30
    runs[0].data[:, window_of(runs[0], 5)] = 1e-9
    runs[1].data[:40, window_of(runs[1], 20)] *= 100
    runs[2].data[3, window_of(runs[2], 8)] *= 100
    runs[3].data[4, window_of(runs[3], 9).start + 100] = np.nan
    cleaned = experiment.clean(runs)
    found = {
        (row.what, row.run, round((row.onset_s - 1) // 1.3), row.channel)
        for row in cleaned.record.fillna({"run": "", "onset_s": 1, "channel": ""}).itertuples()
    }
    assert found == {
        ("sensor", "", 0, "MEG007"),
        ("sensor", "", 0, "MEG060"),
        ("epoch", "run-1", 5, ""),
        ("epoch", "run-2", 20, ""),
        ("window", "run-3", 8, "MEG003"),
        ("window", "run-4", 9, "MEG004"),
    }
    r2 = held_out(experiment, cleaned)
    assert np.flatnonzero(np.isnan(r2)).tolist() == [7, 60]
    assert np.nanmean(r2[:10] - clean_r2[:10]) > -0.02


def test_one_dead_sensor_among_four_costs_no_epoch():
    experiment = Experiment(4)
    runs = experiment.runs(2)
    for run in runs:
        run.data[3] = 0
    cleaned = experiment.clean(runs)
    assert cleaned.record["channel"].tolist() == ["MEG003"]
    assert held_out(experiment, cleaned)[0] > 0.7


def test_runs_that_are_flat_or_loud_throughout_are_left_out():
    experiment = Experiment(8)
    runs = experiment.runs(5)
    runs[1].data *= 0
    runs[2].data *= 50
    cleaned = experiment.clean(runs)
    assert cleaned.record["run"].tolist() == ["run-2", "run-3"]
    assert len(cleaned.responses.flicker) == 3


def test_noisepool_pca_removes_shared_noise_at_the_flicker():
    experiment = Experiment(30, planar=True, shared_noise=6)
    runs = experiment.runs(2)
    cleaned = experiment.clean(runs)
    without = experiment.clean(runs, cleaning={"max_components": 0})
    assert cleaned.noisepool.query("chosen")["n_components"].tolist() == [3, 3]
    assert (
        held_out(experiment, cleaned)[:10].mean() > held_out(experiment, without)[:10].mean() + 0.3
    )
    assert cleaned.sensors["pool_share"][:10].max() == 0


def test_the_prediction_is_mixed_as_the_data_were():
    experiment = Experiment(noise=1e-3, shared_noise=1e-2)
    responses = experiment.clean(experiment.runs(2), cleaning={"n_components": 3}).responses
    data = (responses.halves.mean(axis=0) * np.exp(-1j * PHASE)).real
    mixed_error = np.linalg.norm(data - responses.expected(experiment.prediction))
    assert mixed_error < 0.6 * np.linalg.norm(
        data - at_epochs(experiment.prediction, experiment.order)
    )


@pytest.mark.parametrize("noise", [0.01, 1, 4])
def test_clean_data_are_not_damaged(noise):
    experiment = Experiment(noise=noise)
    runs = experiment.runs(4)
    cleaned, raw = experiment.clean(runs), experiment.clean(runs, cleaning=NO_CLEANING)
    assert cleaned.record.empty
    assert cleaned.noisepool["chosen"][0]
    assert np.mean(held_out(experiment, cleaned)[:10] - held_out(experiment, raw)[:10]) > -0.01


def test_coherence_and_spectra_show_the_flicker():
    experiment = Experiment(noise=0.3)
    cleaned = experiment.clean(experiment.runs(2))
    coherence = cleaned.sensors["coherence"]
    stimulus, blank = cleaned.spectra[:, 0]
    assert coherence[0] == pytest.approx(stimulus[11] / stimulus[10:13].sum(), rel=1e-5)
    assert coherence[0] > 0.7
    assert coherence[-10:].mean() == pytest.approx(1 / 3, abs=0.02)
    assert cleaned.window.frequencies_hz[stimulus.argmax()] == pytest.approx(10)
    assert blank[11] < stimulus[11] / 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frequency_hz": None}, "Set ssvef.frequency_hz"),
        ({"frequency_hz": 1}, "cannot resolve a flicker of 1 Hz: it must hold at least 2 cycles"),
        ({"frequency_hz": 120}, "sampling rate of 200 Hz cannot resolve"),
        ({"skip_s": 2}, "A window of 0 s"),
        ({"window_s": 1.3}, "do not fit into events of 1.3 s"),
    ],
)
def test_a_flicker_that_cannot_be_resolved_is_refused(settings, message):
    experiment = Experiment(4)
    with pytest.raises(PrfmegError, match=f"run-1: .*{message}"):
        experiment.clean(experiment.runs(2), **settings)


def test_too_few_runs_or_epochs_are_refused():
    experiment = Experiment(4, blanks=0)
    with pytest.raises(PrfmegError, match="at least two runs"):
        experiment.clean(experiment.runs(1))
    with pytest.raises(PrfmegError, match="too few usable epochs"):
        experiment.clean([experiment.run(order=order) for order in experiment.order.reshape(2, -1)])
    flat, late = experiment.runs(2)
    flat.data[:], late.schedule = 0, late.schedule.shifted(500)
    with pytest.raises(PrfmegError, match=r"no usable epochs.*run-1.*flat.*run-2.*outside"):
        experiment.clean([flat, late])


def test_sensors_that_the_interference_does_not_reach_are_left_alone():
    experiment = Experiment(30, planar=True, shared_noise=6)
    experiment.patterns[np.array(experiment.info.get_channel_types()) == "grad"] = 0
    chosen = experiment.clean(experiment.runs(2)).noisepool.query("chosen").set_index("type")
    assert chosen["n_components"]["grad"] == 0
    assert chosen["n_components"]["mag"] > 0
