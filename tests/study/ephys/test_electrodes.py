"""Every format gives the same responses, or says what is wrong with it."""

import sys

import mne_bids
import numpy as np
import pytest

from prfmeg.ephys.settings import RecordingSettings
from prfmeg.errors import InputError
from prfmeg.study.ephys.electrodes import open_system
from prfmeg.study.plan import EphysSystem
from tests.study.ephys_files import ElectrodeStudy, steps

READERS = {".ns6": "neo", ".nwb": "pynwb", ".vhdr": "mne"}
SLOW = steps(3, 1000)


@pytest.fixture
def study(tmp_path):
    return ElectrodeStudy(tmp_path)


def volts(path):
    with open_system(EphysSystem(label="", recording=path), RecordingSettings()) as system:
        voltage = system.voltage
        return voltage.read(0, voltage.n_samples) * voltage.scale[:, None]


@pytest.mark.parametrize("ending", [".ns6", ".nwb"])
def test_blackrock_and_nwb_give_the_responses_of_bids_ieeg(tmp_path, ending):
    pytest.importorskip(READERS[ending])
    samples, found = steps(2, 30_000), []
    for own in (ending, ".vhdr"):
        study = ElectrodeStudy(tmp_path / own[1:])
        np.testing.assert_allclose(volts(study.record(samples, 30_000, own)), 0.25e-6 * samples)
        found.append(study.read().responses.values)
    assert list(found[0]) == ["mua", "theta", "alpha", "beta", "lowgamma", "highgamma"]
    for signal, values in found[0].items():
        assert np.isfinite(values).all()
        np.testing.assert_allclose(values, found[1][signal], atol=1e-10 * np.abs(values).max())


def test_channels_are_those_of_mne_bids(study):
    path = study.record(steps(4, 1000), 1000)
    channels = {
        "name": ["e0", "e1", "e2", "e3"],
        "type": ["ECOG", "SEEG", "ECG", "ECOG"],
        "units": "uV",
        "status": ["good", "good", "good", "bad"],
    }
    study.table("task-bars_run-1_channels", channels)
    with open_system(study.plan().ephys.runs[0].systems[0], RecordingSettings()) as system:
        found = system.voltage.read(100, 900)
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
    np.testing.assert_array_equal(found, raw.pick(["ecog", "seeg"], "bads").get_data()[:, 100:900])


def test_tables_name_arrays_and_areas_before_the_file_does(study):
    pytest.importorskip("pynwb")
    study.record(SLOW, 1000, ".nwb")
    study.table("electrodes", {"name": ["e2", "e0"], "Area": ["V1", None], "wang": ["V2", "V3"]})
    channels = study.read().responses.channels
    assert (channels.area.tolist(), set(channels["array"])) == (["V4", "V4", "V1"], {"Utah"})
    assert study.read(area_column="wang").responses.channels.area.tolist() == ["V3", "V4", "V2"]
    assert list(study.read(nwb_series="slow").responses.values) == ["theta", "alpha", "beta"]
    with pytest.raises(InputError, match="has the column 'benson'"):
        study.read(area_column="benson")


@pytest.mark.parametrize("lost_bytes", [6 * 3000, 6 * 3000 + 1])
@pytest.mark.parametrize("ending", READERS)
def test_a_truncated_file_is_named(study, ending, lost_bytes):
    pytest.importorskip(READERS[ending])
    path = study.record(SLOW, 1000, ending)
    data = path.with_suffix(".eeg") if ending == ".vhdr" else path
    data.write_bytes(data.read_bytes()[:-lost_bytes])
    with pytest.raises(InputError, match=r"run-1_ieeg\.\w+: .*truncated"):
        study.read()


@pytest.mark.parametrize("ending", READERS)
def test_another_kind_of_file_is_named(study, ending):
    pytest.importorskip(READERS[ending])
    study.record(SLOW, 1000, ending).write_text("not a recording\n" * 50)
    with pytest.raises(InputError, match=r"run-1_ieeg\.\w+: "):
        study.read()


def test_a_rate_that_is_too_low_names_the_file(study):
    study.record(SLOW, 1000)
    with pytest.raises(InputError, match=r"ieeg.vhdr: the sampling rate of 1000 Hz is too low"):
        study.read(signals=["mua"])


@pytest.mark.parametrize("ending", [".ns6", ".nwb"])
def test_an_absent_reader_says_how_to_get_it(tmp_path, monkeypatch, ending):
    package, path = READERS[ending], tmp_path / f"run{ending}"
    for name in {package, *(name for name in sys.modules if name.startswith(f"{package}."))}:
        monkeypatch.setitem(sys.modules, name, None)
    path.write_bytes(b"0")
    with pytest.raises(InputError, match=rf"run{ending}: .* needs {package}, .*prfmeg\[ephys\]"):
        volts(path)


def test_blackrock_packets_are_joined_but_not_across_a_pause(study):
    pytest.importorskip("neo")
    head, tail = SLOW[:, :3000], SLOW[:, 3000:]
    after_a_reset = [(50, SLOW[:, :200]), (0, head), (3, tail)]
    path = study.record(SLOW, 1000, ".ns6", stretches=after_a_reset)
    np.testing.assert_allclose(volts(path), 0.25e-6 * SLOW)
    with pytest.raises(InputError, match="was paused"):
        volts(study.record(SLOW, 1000, ".ns6", stretches=[(0, head), (4, tail)]))
