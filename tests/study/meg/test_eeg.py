import mne
import numpy as np
import pytest
from mne.transforms import apply_trans
from scipy.spatial.transform import Rotation

from prfmeg.config.load import load_config
from prfmeg.errors import InputError, PrfmegError
from prfmeg.study.index import index_study
from prfmeg.study.meg.electrodes import read_electrodes
from prfmeg.study.meg.evoked import read_averages
from prfmeg.study.meg.steady_state import clean_task
from prfmeg.study.meg.task import MegTask
from prfmeg.study.survey import survey_study
from tests.forward.heads import neuromag
from tests.study.eeg_files import CAP, STEM, STEP_UV, EegStudy, cap_info, counts, positions, task_in
from tests.study.meg_files import ONSETS_S, SFREQ, SHOWN, make_raw, stimulus_files

STANDARD = positions(cap_info())
OWN = STANDARD * [0.95, 0.92, 0.97] + np.random.default_rng(0).normal(0, 0.003, STANDARD.shape)
LANDMARKS = {"NAS": [0, 0.1, 0], "LPA": [-0.075, 0, 0], "RPA": [0.078, 0, 0]}
NOSE_FIRST = OWN[:, [1, 0, 2]] * [1, -1, 1]
NUMBERED = [f"EEG {number:03}" for number in range(32)]


def assert_at_the_average(task, samples):
    volts = 1e-6 * STEP_UV * samples
    np.testing.assert_allclose(next(task.runs()).data, volts - volts.mean(axis=0), atol=1e-11)


@pytest.mark.parametrize("extension", [".vhdr", ".edf", ".bdf", ".set"])
@pytest.mark.parametrize("is_plain", [True, False])
def test_each_format_gives_the_same_with_and_without_mne_bids(
    tmp_path, caplog, extension, is_plain
):
    study = EegStudy(tmp_path, extension).place(OWN)
    status = ["good"] * 31 + ["bad" if is_plain else "Bad "]
    study.list_channels(type=["HEOG"] + ["EEG"] * 31, status=status)
    table = next(tmp_path.rglob("*electrodes.tsv"))
    table.write_text("".join(line for line in table.open() if not line.startswith("Fp1")))
    with caplog.at_level("DEBUG", "prfmeg"):
        task = study.task()
        assert task.info.ch_names == CAP[1:-1]
    assert ("read without mne-bids" not in caplog.text) == is_plain
    assert task.plan.stem == STEM
    assert task.info["line_freq"] == 50
    np.testing.assert_allclose(positions(task.info), OWN[1:-1], atol=1e-6)
    assert_at_the_average(task, study.samples[1:-1])
    np.testing.assert_allclose(task.schedule(0).onset_s, ONSETS_S)
    parts = {".vhdr": {".eeg", ".vmrk"}, ".set": {".fdt"}}.get(extension, set())
    assert parts <= {path.suffix for path in task.plan.files()}


@pytest.mark.parametrize(
    ("points", "system", "unit"),
    [
        (1000 * OWN, "CapTrak", "mm"),
        (100 * OWN, "Other", "n/a"),
        (1000 * OWN, "CapTrak", "m"),
        (1000 * NOSE_FIRST, "CTF", "mm"),
        (NOSE_FIRST, "EEGLAB", "m"),
    ],
)
def test_positions_in_any_unit_and_head_frame(tmp_path, points, system, unit):
    task = EegStudy(tmp_path).place(points, system, unit).task()
    np.testing.assert_allclose(positions(task.info), OWN, atol=1e-6)


def test_landmarks_bring_positions_from_any_frame(tmp_path):
    moved = np.eye(4)
    moved[:3] = np.c_[Rotation.from_rotvec([1, 2, 0.5]).as_matrix(), [0.4, -0.9, 0.2]]
    marks = {name: (100 * apply_trans(moved, at)).tolist() for name, at in LANDMARKS.items()}
    frame = {"AnatomicalLandmarkCoordinates": marks, "AnatomicalLandmarkCoordinateUnits": "cm"}
    task = EegStudy(tmp_path).place(1000 * apply_trans(moved, OWN), "ScanRAS", "mm", **frame).task()
    np.testing.assert_allclose(positions(task.info), OWN, atol=1e-6)
    np.testing.assert_allclose(task.info["dig"][1]["r"], LANDMARKS["NAS"], atol=1e-6)


def test_names_give_standard_positions_and_the_config_overrules_a_table(tmp_path, caplog):
    study = EegStudy(tmp_path, ".edf", [f"EEG {name.upper()}-REF" for name in CAP])
    np.testing.assert_allclose(positions(study.task().info), STANDARD, atol=1e-6)
    assert "have no positions" in caplog.text
    task = study.place(NOSE_FIRST).task(sensors={"montage": "biosemi32"})
    expected = positions(cap_info(montage="biosemi32"))
    np.testing.assert_allclose(positions(task.info), expected, atol=1e-6)


@pytest.mark.parametrize(
    "names", [NUMBERED, [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]]
)
def test_electrodes_with_no_position_are_explained(tmp_path, names):
    with pytest.raises(InputError, match=r"_eeg\.vhdr: The electrodes have no position"):
        _ = EegStudy(tmp_path, names=names).task().info


def test_one_electrode_with_no_position_is_left_out(tmp_path, caplog):
    study = EegStudy(tmp_path).place(np.vstack([OWN[:-1], np.full(3, np.nan)]))
    assert_at_the_average(study.task(), study.samples[:-1])
    assert "Cz have no position" in caplog.text


@pytest.mark.parametrize(
    ("points", "system", "message"),
    [
        (OWN, "MNI305", r"coordsystem\.json: .* coordinate frame MNI305"),
        (NOSE_FIRST, "CapTrak", r"electrodes\.tsv: .* frame: .* turned by (89|90|91) degrees"),
        (OWN * [-1, 1, 1], "Other", "mirrored"),
        (OWN - [0, 0.03, 0.045], "Other", "shifted by 5"),
        (OWN * [1, 1, 0], "Other", "in a plane"),
        (np.random.default_rng(1).permutation(OWN), "CapTrak", "mixed up"),
    ],
)
def test_positions_in_another_frame_are_explained(tmp_path, points, system, message):
    with pytest.raises(InputError, match=message):
        _ = EegStudy(tmp_path).place(points, system).task().info


def test_bipolar_data_are_refused(tmp_path):
    chain = [f"{first}-{second}" for first, second in zip(CAP, np.roll(CAP, 1), strict=True)]
    with pytest.raises(InputError, match=r"_eeg\.vhdr: The EEG has bipolar channels"):
        _ = EegStudy(tmp_path / "named", names=chain).task().info
    study = EegStudy(tmp_path / "listed")
    study.list_channels(reference=["A1", "A2"] * 16)
    with pytest.raises(InputError, match=r"channels\.tsv: .* several references \(A1, A2\)"):
        _ = study.task().info


@pytest.mark.parametrize(
    ("flat", "reference", "left_out"),
    [
        (["Cz"], "n/a", []),
        (["Cz", "Oz"], "Cz", ["Oz"]),
        (["Cz", "Oz"], "n/a", ["Oz", "Cz"]),
        (["Oz"], "placed on FCz", ["Oz"]),
    ],
)
def test_a_dead_electrode_is_told_from_the_reference(tmp_path, flat, reference, left_out):
    samples = counts()
    samples[np.isin(CAP, flat)] = 0
    task = EegStudy(tmp_path, samples=samples, reference=reference).task()
    assert task.sensors.left_out == left_out
    assert_at_the_average(task, samples[~np.isin(CAP, left_out)])


def test_markers_serve_as_triggers(tmp_path):
    study = EegStudy(tmp_path)
    with (tmp_path / f"{STEM}_eeg.vmrk").open("a") as file:
        file.write("Mk1=Response,R  1,20,1,0\n")
        for number, (onset_s, shown) in enumerate(zip(ONSETS_S, SHOWN, strict=True), 2):
            file.write(f"Mk{number}=Stimulus,S{shown + 1 or 9:3},{onset_s * SFREQ + 1:.0f},1,0\n")
    events = study.task(triggers={"bars": {"blank": [9]}}).schedule(0)
    np.testing.assert_allclose(events.onset_s, ONSETS_S)
    np.testing.assert_array_equal(events.aperture, SHOWN)


def save_with_meg(root, has_eeg=True):
    raw = make_raw(neuromag(step=2))
    if has_eeg:
        eeg = mne.io.RawArray(1e-6 * counts(), cap_info(), raw.first_samp, verbose="error")
        raw.add_channels([eeg], force_update_info=True)
    (root / "sub-01/meg").mkdir(parents=True)
    raw.save(root / "sub-01/meg/sub-01_task-bars_meg.fif", fmt="double", verbose="error")
    stimulus_files(root).events.rename(root / "sub-01/meg/sub-01_task-bars_events.tsv")
    return raw


@pytest.mark.parametrize("modalities", [None, ["meg"], ["eeg"], ["eeg", "meg"]])
def test_eeg_within_meg_files_is_used_when_asked_for(tmp_path, caplog, modalities):
    raw = save_with_meg(tmp_path)
    task, used = task_in(tmp_path, modalities=modalities), modalities or ["meg"]
    eeg = raw.get_data("eeg")
    expected = {"meg": raw.get_data("meg"), "eeg": eeg - eeg.mean(axis=0)}
    expected = np.vstack([data for name, data in expected.items() if name in used])
    np.testing.assert_allclose(next(task.runs()).data, expected, rtol=1e-6, atol=1e-19)
    assert ("its EEG is not used" in caplog.text) == (modalities is None)
    assert "/meg/" in task.plan.stem


def test_a_maxwell_filter_leaves_the_electrodes_at_their_average(tmp_path):
    save_with_meg(tmp_path)
    filtered = {"sensors": {"maxwell_filter": True}}
    both = task_in(tmp_path, modalities=["meg", "eeg"], **filtered).sensors.mixing(0)
    np.testing.assert_allclose(both[:-32, :-32], task_in(tmp_path, **filtered).sensors.mixing(0))
    np.testing.assert_allclose(both[-32:, -32:], np.eye(32) - 1 / 32, atol=1e-12)


def test_a_task_in_both_folders_is_meg_unless_the_config_says_eeg(tmp_path):
    study = EegStudy(tmp_path)
    assert survey_study(tmp_path).analyses["erf"].modality == "EEG"
    save_with_meg(tmp_path, has_eeg=False)
    assert survey_study(tmp_path).analyses["erf"].modality == "MEG"
    assert "/meg/" in study.task().plan.stem
    assert study.task(modalities=["eeg"]).info.ch_names == CAP
    with pytest.raises(PrfmegError, match=r"_meg\.fif: holds no EEG sensors"):
        _ = study.task(modalities=["meg", "eeg"]).info


def made_elsewhere(root, analysis, meg=None, **section):
    np.save(root / "apertures.npy", np.eye(4, 36).reshape(4, 6, 6).cumsum(axis=2))
    stimuli = {"bars": {"radius_deg": 5, "apertures": "apertures.npy"}}
    settings = {"bids_dir": root, "subjects": ["01"], "stimuli": stimuli, "meg": meg or {}}
    config = load_config([], settings | {analysis: {"task": "bars", **section}})
    return MegTask(getattr(index_study(config)["01"], analysis), config), config


def test_real_epochs_in_millimetres_are_read_and_cleaned(tmp_path, reference_data):
    path = str(reference_data / "ssvep_eeg/example-epo.fif")
    codes = mne.read_epochs(path, preload=False, verbose="error").events[:, 2].tolist()
    meg = {"triggers": {"bars": {"apertures": {code: 1 + code % 4 for code in codes}}}}
    meg["modalities"] = ["eeg"]
    task, config = made_elsewhere(tmp_path, "ssvef", meg, epochs=path, frequency_hz=6)
    assert task.plan.stem == STEM
    assert 0.09 < np.median(np.linalg.norm(positions(task.info), axis=1)) < 0.13
    coherence = clean_task(task, config).sensors.set_index("channel")["coherence"]
    assert coherence[["PO7", "POz", "PO4"]].min() > 0.6


@pytest.mark.parametrize(("modalities", "count"), [(["eeg"], 0), (["meg", "eeg"], 305)])
def test_real_averages_keep_their_eeg(tmp_path, reference_data, modalities, count):
    folder = reference_data / "mne_sample"
    files = {"evoked": "test-ave.fif.gz", "noise_cov": "sample_audvis-cov.fif"}
    files = {key: str(folder / name) for key, name in files.items()}
    meg = {"modalities": modalities, "sensors": {"bad": ["MEG 2443", "EEG 053"]}}
    averages, _ = read_averages(made_elsewhere(tmp_path, "erf", meg, **files)[0])
    eeg = averages[0].get_data("eeg")
    assert (len(eeg), len(averages[0].ch_names) - len(eeg)) == (59, count)
    assert np.abs(eeg.mean(axis=0)).max() < 1e-6 * eeg.std()


def test_an_electrode_never_takes_the_place_of_another_with_the_same_prefix(tmp_path):
    table = tmp_path / "electrodes.tsv"
    rows = ["name x y z", "Ch-1 1 2 3", "Ch-2 n/a n/a n/a", "Ch-3 4 5 6", "Cz 0 0 9"]
    table.write_text("\n".join(rows).replace(" ", "\t"))
    points, _ = read_electrodes(table, None, ["Ch-1", "Ch-2", "Ch-3", "Ch-4", "EEG Cz-REF"])
    unknown = [np.nan] * 3
    np.testing.assert_array_equal(points, [[1, 2, 3], unknown, [4, 5, 6], unknown, [0, 0, 9]])
    with pytest.raises(InputError, match="no position for any electrode"):
        read_electrodes(table, None, ["Ch-01", "Ch-03"])
