"""Both fits on the potentials of a few dipoles, and on real EEG."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, Stimulus, fit_erf, fit_ssvef, sensor_model
from prfmeg.eeg.montages import TEN_FIVE
from prfmeg.eeg.positions import with_positions
from prfmeg.erf.sensor_space import sensor_space
from prfmeg.forward.head_position import difference
from prfmeg.forward.prediction import Prediction
from prfmeg.report.topography import Layout
from prfmeg.sensor_kinds import sensor_names
from tests.forward.heads import neuromag
from tests.study.eeg_files import CAP, cap_info, positions

N_APERTURES, SFREQ, LATENCIES_S = 10, 200, np.array([0.09, 0.15])
COURSES = np.exp(-0.5 * ((np.arange(-20, 81) / SFREQ - LATENCIES_S[:, None]) / 0.02) ** 2)
QUICK = {"n_repeats": 2, "n_permutations": 100, "n_bootstraps": 100, "n_controls": 0}
REFERENCES = [["Cz"], ["T7", "T8"], "average"]


@pytest.fixture(scope="module")
def prediction():
    """Potentials against infinity, of three dipoles in each of two areas."""
    rng = np.random.default_rng(0)
    apart = positions(cap_info())[:, None] - rng.normal([0, -0.03, 0.06], 0.01, (6, 3))
    along = np.sum(apart * np.eye(3)[[0, 1, 2] * 2], axis=2)
    gain = (along / (4 * np.pi * 0.3 * np.linalg.norm(apart, axis=2) ** 3)).reshape(-1, 2, 3)
    values = 2e-8 * np.einsum("sad,pad->spa", gain, rng.random((N_APERTURES, 2, 3)))
    return Prediction(values, tuple(CAP), ("early", "late"))


def record(responses, repeats, tmin, seed, noise_v=3e-7):
    """Add noise, and a far larger signal at the reference, to (aperture, electrode, time)."""
    rng = np.random.default_rng(seed)
    shown = np.tile(np.arange(N_APERTURES), repeats)
    data = responses[shown] + noise_v * rng.normal(size=responses[shown].shape)
    data += 2e-5 * rng.normal(size=(len(shown), 1, data.shape[2]))
    events = np.column_stack([SFREQ * np.arange(len(shown)), 0 * shown, shown + 1])
    return mne.EpochsArray(data, cap_info(sfreq=SFREQ), events, tmin, verbose="error")


def referred(data, reference):
    return data.copy().set_eeg_reference(reference, verbose="error")


@pytest.fixture(scope="module")
def flashes(prediction):
    return record(np.einsum("spa,at->pst", prediction.values, COURSES), 8, -0.1, 0)


def flicker_runs(prediction, noise_v=3e-7):
    wave = np.cos(2 * np.pi * 10 * np.arange(SFREQ) / SFREQ)
    responses = prediction.values.sum(axis=2).T[..., None] * wave
    return [record(responses, 1, 0, seed, noise_v) for seed in range(4)]


def latencies_s(fit):
    return fit.table["latency_ms"].to_numpy() / 1000


def test_the_reference_changes_nothing_in_the_fit_of_epochs(prediction, flashes):
    fit = fit_erf(flashes, prediction, validate_model=False, **QUICK)
    np.testing.assert_allclose(latencies_s(fit), LATENCIES_S, atol=0.005)
    for reference in REFERENCES:
        other = fit_erf(referred(flashes, reference), prediction, validate_model=False, **QUICK)
        pd.testing.assert_frame_equal(other.table, fit.table, rtol=1e-4)


def test_the_reference_changes_nothing_in_the_fit_of_averages(prediction, flashes):
    def fitted(for_averages, for_noise):
        averages = [for_averages[str(code + 1)].average() for code in range(N_APERTURES)]
        noise = mne.compute_covariance(for_noise, tmax=0, verbose="error")
        return fit_erf(averages, prediction, noise_cov=noise, **QUICK)

    fit = fitted(flashes, flashes)
    np.testing.assert_allclose(latencies_s(fit), LATENCIES_S, atol=0.005)
    other = fitted(referred(flashes, ["Cz"]), referred(flashes, "average"))
    pd.testing.assert_frame_equal(other.table, fit.table, rtol=1e-4)


def test_the_reference_changes_nothing_in_the_steady_state_fit(prediction):
    runs = flicker_runs(prediction)
    fit = fit_ssvef(runs, prediction, 10, n_permutations=100)
    assert fit.table["r2"].median() > 0.95
    for reference in REFERENCES:
        other = fit_ssvef(
            [referred(r, reference) for r in runs], prediction, 10, n_permutations=100
        )
        np.testing.assert_allclose(other.table["r2"], fit.table["r2"], atol=1e-4)
        pd.testing.assert_frame_equal(other.areas, fit.areas, rtol=1e-3, atol=1e-4)


def test_an_electrode_that_cleaning_drops_leaves_the_average_too(prediction):
    runs, loud = flicker_runs(prediction, noise_v=1e-8), CAP.index("Oz")
    for seed, run in enumerate(runs):
        data = run.get_data(copy=False)
        data[:, loud] += 1e-4 * np.random.default_rng(seed).normal(size=data[:, loud].shape)
    fit = fit_ssvef(runs, prediction, 10, n_permutations=100, cleaning={"n_components": 0})
    assert fit.cleaned.record.query("what == 'sensor'")["channel"].tolist() == ["Oz"]
    truth = np.delete(prediction.values.sum(axis=2), loud, axis=0)
    truth = (truth - truth.mean(axis=0)).T
    measured = np.delete(fit.responses.halves.mean(axis=0).real, loud, axis=1)
    np.testing.assert_allclose(measured, truth, atol=5e-9)
    mixed = fit.responses.mixing @ prediction.values.sum(axis=2)
    np.testing.assert_allclose(np.delete(mixed, loud, axis=0).T, truth, atol=1e-12)


def test_dead_electrodes_of_epochs_are_left_out(prediction, flashes, caplog):
    dead = flashes.copy().apply_function(lambda data: 0 * data, ["Oz", "Pz"], verbose="error")
    marked = flashes.copy()
    marked.info["bads"] = ["Oz", "Pz"]
    fits = [fit_erf(one, prediction, validate_model=False, **QUICK) for one in (dead, marked)]
    pd.testing.assert_frame_equal(fits[0].table, fits[1].table)
    assert "flat, and are left out: Pz, Oz" in caplog.text


def test_bipolar_epochs_are_refused(prediction, flashes):
    derived = mne.set_bipolar_reference(flashes, "O1", "O2", "new", verbose="error")
    derived.rename_channels({"new": "O1"})
    with pytest.raises(PrfmegError, match="bipolar channels, such as 'O1'"):
        fit_erf(derived, prediction, **QUICK)


@pytest.mark.parametrize("montage", [TEN_FIVE, "biosemi64", "easycap-M1", "GSN-HydroCel-129"])
def test_no_standard_cap_is_taken_for_another_frame(montage):
    info = cap_info(mne.channels.make_standard_montage(montage).ch_names, montage=montage)
    np.testing.assert_allclose(positions(with_positions(info)), positions(info), atol=0.041)


def test_electrodes_are_drawn_beside_meg_and_do_not_move_with_the_helmet():
    helmet, cap = neuromag(), cap_info()
    alone = Layout.of(cap).places
    assert alone["Fz"].imag > 0 > alone["Oz"].imag
    assert alone["T7"].real < 0 < alone["T8"].real
    cap["dev_head_t"] = helmet["dev_head_t"]
    both = Layout.of(helmet, cap).places
    np.testing.assert_allclose(both[CAP], 0.55 + 0.5 * alone[CAP])
    assert both[helmet.ch_names].to_numpy().real.max() < 0


def real_coherence(epochs, frequency_hz):
    """Clean the real trials, which no model predicts: all show the same. Any prediction serves."""
    values = np.random.default_rng(0).random((len(epochs.ch_names), 4))
    shown = np.arange(len(epochs)) % 4
    fit = fit_ssvef(epochs, values, frequency_hz, apertures=shown, n_permutations=100)
    return fit.cleaned.sensors.set_index("channel")["coherence"]


def test_real_eeg_is_cleaned_and_shows_its_response_at_6_hz(reference_data):
    epochs = mne.read_epochs(reference_data / "ssvep_eeg/example-epo.fif", verbose="error")
    ideal = positions(cap_info(epochs.ch_names, montage="biosemi64"))
    np.testing.assert_allclose(positions(with_positions(epochs.info)), ideal, atol=0.002)
    coherence = real_coherence(epochs, 6)
    assert coherence.count() >= 60
    assert coherence.max() > 0.55
    assert coherence.idxmax().startswith(("O", "PO", "I"))
    assert real_coherence(epochs, 7).max() < 0.45


def test_a_gain_knows_data_from_another_cap():
    in_mm, unplaced = cap_info(), cap_info(montage=None)
    for channel in in_mm["chs"]:
        channel["loc"][:3] *= 1000
    assert difference(cap_info(), in_mm) is None
    assert difference(cap_info(), unplaced) is None
    assert "electrodes lie up to" in difference(cap_info(), cap_info(montage="biosemi32")).cause


@pytest.mark.parametrize("is_local", [False, True])
def test_a_gain_from_elsewhere_gets_the_reference_unless_each_electrode_is_its_own(is_local):
    prfs = pd.DataFrame({"x": np.linspace(-4, 4, len(CAP)), "y": 0.0, "sigma": 2.0, "gain": 1.0})
    matrix = np.eye(len(CAP)) + (0 if is_local else 0.1)
    stimulus = Stimulus(np.ones((1, 8, 8)), 8)
    model = sensor_model(prfs, None, stimulus, cap_info(), forward=matrix)
    expected = matrix if is_local else matrix - matrix.mean(axis=0)
    np.testing.assert_allclose(model.gain.matrix, expected, atol=1e-12)
    assert len(model.info["projs"]) == (not is_local)


def with_meg(epochs, prediction, courses, seed):
    """Add Neuromag sensors that see only the late area, and hide that one from the electrodes."""
    helmet, rng = neuromag(step=7), np.random.default_rng(seed)
    types = helmet.get_channel_types()
    unit = np.where(np.array(types) == "mag", 1e-14, 1e-12)[:, None]
    fields = unit[..., None] * np.random.default_rng(9).normal(size=(len(types), N_APERTURES, 2))
    fields[..., 0] = 0
    data = np.einsum("spa,at->pst", fields, courses)[epochs.events[:, 2] - 1]
    data += 0.5 * unit * rng.normal(size=data.shape)
    info = mne.create_info(helmet.ch_names, SFREQ, types)
    meg = mne.EpochsArray(data, info, epochs.events, epochs.tmin, verbose="error")
    values = np.concatenate([prediction.values, fields])
    both = Prediction(values, (*CAP, *helmet.ch_names), prediction.areas)
    return epochs.copy().add_channels([meg], force_update_info=True), both


def test_meg_and_eeg_both_count_in_one_fit(prediction):
    early = replace(prediction, values=prediction.values * [1, 0])
    eeg = record(np.einsum("spa,at->pst", early.values, COURSES), 8, -0.1, 0)
    epochs, both = with_meg(eeg, early, COURSES, 0)
    np.testing.assert_allclose(latencies_s(fit_erf(epochs, both, **QUICK)), LATENCIES_S, atol=0.005)

    waves = np.cos(2 * np.pi * 10 * np.arange(SFREQ) / SFREQ + np.array([[0], [1]]))
    runs = [with_meg(run, early, waves, n)[0] for n, run in enumerate(flicker_runs(early))]
    areas = fit_ssvef(runs, both, 10, n_permutations=100).areas
    np.testing.assert_allclose(areas["amplitude"], 1, atol=0.05)
    np.testing.assert_allclose(areas["phase_rad"], [0, 1], atol=0.05)


def test_meg_beside_eeg_with_no_whitening_gets_a_warning(prediction, flashes, caplog):
    fit_erf(flashes, prediction, whiten=False, **QUICK)
    assert "MEG has no part" not in caplog.text
    epochs, both = with_meg(flashes, prediction, COURSES, 0)
    fit_erf(epochs, both, whiten=False, **QUICK)
    assert caplog.text.count("MEG has no part") == 1
    averages = [epochs[epochs.events[:, 2] == code + 1].average() for code in range(N_APERTURES)]
    noise = mne.compute_covariance(epochs, tmax=0, verbose="error")
    fit_erf(averages, both, noise_cov=noise, whiten=False, **QUICK)
    assert caplog.text.count("MEG has no part") == 2


def test_a_maxwell_filter_limits_the_rank_of_meg_and_not_of_eeg(reference_data):
    info = mne.io.read_info(reference_data / "mne_sample/test-ave.fif.gz", verbose="error")
    info["proc_history"].append({"max_info": {"sss_info": {"nfree": 70}}})
    channels = sensor_names(info)
    n_electrodes = len(set(sensor_names(info, ["eeg"])) - set(info["bads"]))
    space = sensor_space(info, channels)
    assert space.max_rank == 70 + n_electrodes - 1
    assert space.of_kind("meg").max_rank == 70
