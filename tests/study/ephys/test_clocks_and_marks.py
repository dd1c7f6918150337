"""Paused and mixed-rate EDF files, bad marks, and labels with bytes after their end."""

import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg.ephys.settings import EphysSettings
from prfmeg.errors import InputError
from prfmeg.study.ephys.electrodes import open_system
from prfmeg.study.ephys.task import RecordedTask
from prfmeg.study.files.edf import refuse_pauses
from prfmeg.study.plan import EphysSystem
from tests.study.ephys_files import EVENTS, ElectrodeStudy, steps, write_blackrock


def write_edf(path, signals, record_starts_s, kind):
    """Write records of one second, with samples in microvolts."""
    n_records = len(record_starts_s)
    notes = [f"+{start}\x14\x14".encode().ljust(20, b"\0") for start in record_starts_s]
    blocks = [values.astype("<i2").reshape(n_records, -1) for values in signals.values()]
    blocks.append(np.frombuffer(b"".join(notes), "<i2").reshape(n_records, -1))
    n = len(blocks)
    fields = [(0, 8), ("X X X X", 80), ("Startdate X X X X", 80), ("02.03.21", 8), ("09.00.00", 8)]
    fields += [(256 * (n + 1), 8), (kind, 44), (n_records, 8), (1, 8), (n, 4)]
    fields += [(name, 16) for name in (*signals, "EDF Annotations")]
    for field in [("", 80), ("uV", 8), *[(-32768, 8), (32767, 8)] * 2, ("", 80)]:
        fields += [field] * n
    fields += [(block.shape[1], 8) for block in blocks] + [("", 32)] * n
    header = "".join(str(value).ljust(width) for value, width in fields)
    path.write_bytes(header.encode() + np.hstack(blocks).tobytes())
    return path


def opened(path, channels=None):
    return open_system(EphysSystem(label="", recording=path, channels=channels), EphysSettings())


def test_a_paused_edf_is_read_on_its_true_clock(tmp_path):
    samples, starts_s = steps(1, 100, 6)[0], [0, 1, 5, 6, 7, 10]
    path = write_edf(tmp_path / "paused.edf", {"a": samples}, starts_s, "EDF+D")
    with opened(path) as system:
        whole = system.voltage.read(0, system.voltage.n_samples)[0]
        np.testing.assert_allclose(1e6 * whole.reshape(11, 100)[starts_s].ravel(), samples)
        for start, stop in [(150, 620), (300, 400)]:
            np.testing.assert_allclose(system.voltage.read(start, stop)[0], whole[start:stop])
        assert system.recording.bad_s.tolist() == [[2, 5], [8, 10]]
    with pytest.raises(InputError, match="paused from 2 s to 5 s"):
        refuse_pauses(path)
    refuse_pauses(write_edf(path, {"a": samples}, range(6), "EDF+D"))


def test_electrodes_keep_their_own_rate_beside_faster_channels(tmp_path):
    slow, trigger = steps(2, 100, 4), np.zeros(3200)
    trigger[1000:1020] = trigger[2400:2420] = 1000
    signals = {"sound": steps(1, 800, 4)[0], "a": slow[0], "Trigger": trigger, "b": slow[1]}
    path = write_edf(tmp_path / "mixed.edf", signals, range(4), "EDF+C")
    table = pd.DataFrame({"name": list(signals), "type": ["AUDIO", "ECOG", "TRIG", "ECOG"]})
    table.to_csv(tmp_path / "channels.tsv", sep="\t", index=False)
    with opened(path, tmp_path / "channels.tsv") as system:
        assert system.voltage.sfreq == 100
        np.testing.assert_allclose(1e6 * system.voltage.read(130, 290), slow[:, 130:290])
        np.testing.assert_allclose(system.pulses(), [1.25, 3], atol=1 / 800)
    with pytest.raises(InputError, match="a at 100 Hz, sound at 800 Hz"), opened(path):
        pass


def test_bad_stretches_and_the_files_bad_channels_are_left_out(tmp_path):
    study = ElectrodeStudy(tmp_path)
    raw = mne.io.RawArray(1e-6 * steps(3, 1000), mne.create_info([*"abc"], 1000, "ecog"), 700)
    raw.info["bads"] = ["b"]
    raw.set_annotations(mne.Annotations([2.2], [0.01], ["BAD_spike"]))
    path = study.folder / "sub-01_task-bars_ieeg.fif"
    raw.save(path)
    mark = pd.DataFrame({"onset": [4.2], "duration": 0.5, "trial_type": "BAD_seizure"})
    study.table("task-bars_events", pd.concat([EVENTS, mark]))
    config = study.config()
    trials = RecordedTask(study.plan().ephys, config.stimuli["bars"], config.ephys).trials(0)
    assert sorted(set(range(12)) - set(trials.position)) == [1, 5, 6]
    with opened(path) as system:
        assert system.electrodes.marked_bad.tolist() == [False, True, False]


def test_a_blackrock_label_ends_at_its_nul(tmp_path):
    path = tmp_path / "array.ns6"
    write_blackrock(path, steps(2, 1000), ["e1", "e2-xyz"], 1000)
    path.write_bytes(path.read_bytes().replace(b"e2-xyz", b"e2\0\x10\0\x02"))
    (tmp_path / "channels.tsv").write_text("name\ttype\ne1\tSEEG\ne2\tSEEG\n")
    with opened(path, tmp_path / "channels.tsv") as system:
        assert system.electrodes.channel.tolist() == ["e1", "e2"]
    path.write_bytes(path.read_bytes().replace(b"e2\0\x10", b"e2\0\xff"))
    with pytest.raises(InputError, match="after the label 'e2'"), opened(path):
        pass


def test_a_real_blackrock_label_ends_at_its_nul(reference_data):
    with opened(reference_data / "blackrock/Test_anonymized.ns3") as system:
        assert system.electrodes.channel.tolist()[-1] == "RTMa08"
