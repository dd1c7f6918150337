import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg.config.schema import Config
from prfmeg.errors import InputError
from prfmeg.forward.prediction import Prediction
from prfmeg.study.meg.evoked import read_bundles
from prfmeg.study.meg.task import MegTask
from prfmeg.study.plan import StimulusFiles
from tests.study.meg_files import SFREQ, make_raw, plan_of, save_run

KINDS = ["bar", "bar", "circle", "blank", "blink"]
RESPONSE_AT = 20


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two runs. Aperture k sets sample 20 of the first sensor to k nT, and the others to 9 nT."""
    folder = tmp_path_factory.mktemp("evoked")
    np.save(folder / "apertures.npy", np.eye(3, 36).reshape(3, 6, 6).cumsum(axis=2))
    runs, raws, tables = [], [], []
    for number in 1, 2:
        rng = np.random.default_rng(number)
        kind = rng.permutation(np.repeat(range(5), 5))
        sample = np.cumsum(rng.integers(110, 140, len(kind)))
        table = pd.DataFrame({"onset": sample / SFREQ, "duration": 0.1})
        table["trial_type"] = np.array(KINDS)[kind]
        table["stim_file_index"] = np.where(kind < 3, kind + 1, np.nan)
        table.to_csv(folder / f"{number}.tsv", sep="\t", index=False, na_rep="n/a")
        raw = make_raw(seed=number, n_samples=3700)
        raw[0, :] = np.bincount(sample + RESPONSE_AT, np.where(kind < 3, kind + 1, 9), 3700) * 1e-9
        files = StimulusFiles(apertures=folder / "apertures.npy", events=folder / f"{number}.tsv")
        runs.append(save_run(folder, raw, number, stimulus=files))
        raws.append(raw)
        tables.append(table.assign(sample=sample + raw.first_samp, code=kind + 11))
    return plan_of(*runs), raws, tables


def cut(raw, table, **options):
    events = np.column_stack([table["sample"], 0 * table["code"], table["code"]])
    return mne.Epochs(raw, events, tmin=-0.15, tmax=0.45, preload=True, verbose="error", **options)


def bundles_of(plan, epochs=None, conditions=None, **meg):
    config = Config(stimuli={"bars": {"radius_deg": 5}}, meg=meg, erf={"epochs": epochs})
    task = MegTask(plan, config, None, conditions)
    values = np.random.default_rng(0).normal(size=(task.info["nchan"], 3, 2))
    return read_bundles(task, Prediction(values, tuple(task.info.ch_names), ("V1", "V2")), config)


def assert_labelled(bundles, n_trials, at=RESPONSE_AT):
    assert bundles.trials["n_kept"].sum() == n_trials
    assert bundles.group.tolist() == KINDS[:3]
    for number, means in enumerate(bundles.means, start=1):
        assert means[:, 0, at] * 1e9 == pytest.approx(number, rel=1e-3)


def test_runs_are_cut_at_their_events_with_the_delay(study):
    assert_labelled(bundles_of(study[0]), 30)
    assert_labelled(bundles_of(study[0], delay_s=0.02), 30, at=RESPONSE_AT - 4)


@pytest.mark.parametrize("given", [KINDS, KINDS[:4], KINDS[:3]])
def test_joined_epochs_are_matched_by_their_drop_log(study, tmp_path, given):
    plan, raws, tables = study
    parts = [cut(r, t[t["trial_type"].isin(given)]) for r, t in zip(raws, tables, strict=True)]
    epochs = mne.concatenate_epochs(parts, verbose="error")
    epochs.drop(np.flatnonzero(epochs.events[:, 2] == 11)[[1, 6]], verbose="error")
    epochs.drop_channels(epochs.ch_names[3]).save(tmp_path / "sub-01_epo.fif", verbose="error")
    bundles = bundles_of(plan, f"{tmp_path}/sub-{{subject}}_epo.fif", delay_s=0.02)
    assert_labelled(bundles, 28, at=RESPONSE_AT - 4)
    assert not bundles.sensors.projector[:, 3].any()


def test_a_file_for_each_run_may_ignore_events(study, tmp_path):
    plan, raws, tables = study
    for number, (raw, table) in enumerate(zip(raws, tables, strict=True)):
        presses = table[:3].assign(sample=table["sample"][:3] + 7, code=99)
        events = pd.concat([table[table["code"] < 14], presses]).sort_values("sample")
        epochs = cut(raw, events, event_id=[11, 12, 13])
        epochs.info["bads"] = [epochs.ch_names[number + 1]]
        epochs.save(tmp_path / f"run-{number}_epo.fif", verbose="error")
    bundles = bundles_of(plan, f"{tmp_path}/run-*_epo.fif")
    assert_labelled(bundles, 30)
    assert np.flatnonzero(bundles.sensors.types == "").tolist() == [1, 2]


def test_epochs_in_another_order_need_metadata(study, tmp_path):
    plan, raws, tables = study
    parts = [cut(raw, table, metadata=table) for raw, table in zip(raws, tables, strict=True)]
    epochs = mne.concatenate_epochs(parts[::-1], verbose="error")
    epochs.save(tmp_path / "with_epo.fif", verbose="error")
    assert_labelled(bundles_of(plan, f"{tmp_path}/with_epo.fif"), 30)
    epochs.metadata = None
    epochs.save(tmp_path / "without_epo.fif", verbose="error")
    with pytest.raises(InputError, match=r"without_epo\.fif: The epochs cannot be matched"):
        bundles_of(plan, f"{tmp_path}/without_epo.fif")


def test_metadata_outrank_the_times_and_need_no_trial_type(study, tmp_path, caplog):
    """Evenly spaced runs in the wrong order keep time with events.tsv too."""
    plan, raws, tables = study
    parts = [
        cut(raw, table, metadata=table[["stim_file_index"]])
        for raw, table in zip(raws, tables, strict=True)
    ]
    in_order, swapped = (mne.concatenate_epochs(p, verbose="error") for p in (parts, parts[::-1]))
    swapped.events = in_order.events
    swapped.save(tmp_path / "swapped_epo.fif", verbose="error")
    assert_labelled(bundles_of(plan, f"{tmp_path}/swapped_epo.fif"), 30)

    # Levels that only the runs have need the order, which must not overrule the metadata.
    in_order.save(tmp_path / "ordered_epo.fif", verbose="error")
    assert list(bundles_of(plan, f"{tmp_path}/ordered_epo.fif", "trial_type").levels) == KINDS[1:3]
    assert "get no levels" not in caplog.text
    bundles = bundles_of(plan, f"{tmp_path}/swapped_epo.fif", "trial_type")
    assert_labelled(bundles, 30)
    assert not bundles.levels and "get no levels" in caplog.text


def test_missing_and_broken_epochs_are_named(study, tmp_path):
    with pytest.raises(InputError, match=r"sub-01_epo\.fif: is missing; erf\.epochs"):
        bundles_of(study[0], "sub-{subject}_epo.fif")
    (tmp_path / "broken_epo.fif").write_text("no epochs")
    with pytest.raises(InputError, match=r"broken_epo\.fif: cannot be read as epochs"):
        bundles_of(study[0], f"{tmp_path}/broken_epo.fif")
