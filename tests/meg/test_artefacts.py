import mne
import numpy as np
import pytest

import prfmeg
from prfmeg.errors import PrfmegError
from prfmeg.forward.mixing import projector
from tests.meg.recordings import RESPONSE_FT, SFREQ, record

LARGE = 10 * RESPONSE_FT


def removing(found, raw):
    return projector(found.projectors, raw.copy().pick(["meg", "eeg"]).ch_names)


def kept_share(matrix, fields):
    return np.linalg.norm(matrix @ fields) / np.linalg.norm(fields)


@pytest.mark.parametrize(
    ("system", "method", "monitors"),
    [
        ("kit", "projection", ()),
        ("kit", "projection", ("eog", "ecg")),
        ("kit", "ica", ()),
        ("eeg", "projection", ()),
    ],
)
def test_blinks_and_heartbeat_go_and_the_response_stays(system, method, monitors):
    raw, events, fields = record(system, blink_ft=LARGE, heartbeat_ft=LARGE, monitors=monitors)
    artefact = raw.get_data(["meg", "eeg"]) - record(system)[0].get_data()
    found = prfmeg.find_artefacts(raw, events, method=method)
    assert kept_share(removing(found, raw), artefact) < 0.05
    assert kept_share(removing(found, raw), fields) > 0.6
    assert list(found.table.found_in) == (["EOG", "ECG"] if monitors else ["the sensors"] * 2)
    if monitors:
        beats = mne.preprocessing.find_ecg_events(raw, verbose="error")[0]
        assert found.table["count"][1] == pytest.approx(len(beats), abs=1)


@pytest.mark.parametrize("system", ["kit", "eeg"])
def test_a_response_at_the_pace_of_a_heart_is_no_artefact(system):
    raw, events, _ = record(system, interval_s=0.9)
    assert prfmeg.find_artefacts(raw, events).projectors == []


def test_a_blink_after_every_stimulus_does_not_take_the_response():
    blinking = {"blink_ft": 3 * RESPONSE_FT, "blinks_after_stimuli": 1, "blinks_per_minute": 0}
    raw, events, fields = record(interval_s=1.5, duration_s=90, **blinking)
    artefact = raw.get_data() - record(interval_s=1.5, duration_s=90)[0].get_data()
    matrix = removing(prfmeg.find_artefacts(raw, events), raw)
    assert kept_share(matrix, fields) > 0.97
    assert kept_share(matrix, artefact) < 0.15
    # Without the events, the average blink holds the response, and its projectors take it.
    assert kept_share(removing(prfmeg.find_artefacts(raw, None), raw), fields) < 0.8


def test_artefacts_of_mnes_own_simulator_are_removed():
    raw, events, fields = record(duration_s=40)
    clean = raw.get_data()
    mne.simulation.add_eog(raw, random_state=0, verbose="error")
    mne.simulation.add_ecg(raw, random_state=0, verbose="error")
    artefact = raw.get_data() - clean
    matrix = removing(prfmeg.find_artefacts(raw, events), raw)
    assert kept_share(matrix, artefact) < 0.2
    assert kept_share(matrix, fields) > 0.8


def test_broken_sensors_and_bad_stretches_stay_out_of_the_projectors():
    raw, events, _ = record(blink_ft=LARGE)
    artefact = raw.get_data() - record()[0].get_data()
    noisy, flat = np.argsort(-np.abs(artefact).max(axis=1))[:2]
    raw[noisy] = np.random.default_rng(1).normal(0, 1e-11, raw.n_times)
    raw[flat] = 0
    raw[:40, 2000:2100] = 1e-9
    raw.set_annotations(mne.Annotations(7.0, 3.0, "BAD_jump"))
    matrix = removing(prfmeg.find_artefacts(raw, events), raw)
    np.testing.assert_allclose(matrix[[noisy, flat]], np.eye(len(matrix))[[noisy, flat]], atol=1e-6)
    artefact[[noisy, flat]] = 0
    # How the two lids differ is 0.09 of these blinks, and lies under the noise.
    assert kept_share(matrix, artefact) < 0.13


def test_large_blinks_lose_the_pattern_that_cancels_in_their_average():
    raw, events, _ = record(blink_ft=10_000, duration_s=90)
    artefact = raw.get_data() - record(duration_s=90)[0].get_data()
    assert kept_share(removing(prfmeg.find_artefacts(raw, events), raw), artefact) < 0.03


def test_wrong_arguments_are_named():
    raw, events, _ = record(duration_s=10)
    for options, message in [
        ({"eog_channel": "VEOG"}, "VEOG"),
        ({"line_noise": True}, "remove_line_noise"),
        ({"method": "pca"}, "method"),
    ]:
        with pytest.raises(PrfmegError, match=message):
            prfmeg.find_artefacts(raw, events, **options)
    with pytest.raises(PrfmegError, match="each of 2 runs"):
        prfmeg.find_artefacts([raw, raw], [events])


def test_hum_is_notched_but_not_at_a_response(caplog):
    raw, _, _ = record(duration_s=30, hum_ft=LARGE, line_hz=60)
    clean, middle = record(duration_s=30)[0].get_data(), slice(round(4 * SFREQ), -round(4 * SFREQ))

    def left(cleaned):
        errors = [np.linalg.norm((one.get_data() - clean)[:, middle]) for one in (cleaned, raw)]
        return errors[0] / errors[1]

    assert left(prfmeg.remove_line_noise(raw, 60, keep_hz=[10, 20])) < 0.03
    assert not caplog.text
    assert left(prfmeg.remove_line_noise(raw, 50)) > 0.9
    assert left(prfmeg.remove_line_noise(raw)) < 0.04
    assert "both 50 and 60" in caplog.text
    assert left(prfmeg.remove_line_noise(raw, 60, keep_hz=[20, 40, 60])) > 0.9
    assert "60 Hz is not removed" in caplog.text
