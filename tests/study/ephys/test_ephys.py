"""From a study's files to one response a position."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from prfmeg import fit_electrodes
from prfmeg.config.load import load_config
from prfmeg.errors import InputError
from prfmeg.simulate.electrode_session import write_brainvision
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.study import simulate_study
from prfmeg.study.ephys.task import read_task_responses
from prfmeg.study.ephys.thin_bars import ThinBars
from prfmeg.study.index import index_study
from tests.ephys.simulation import bars, overlap
from tests.study.ephys_files import EVENTS, N_FRAMES, ElectrodeStudy, steps, write_nev
from tests.study.trees import rebuild

SLOW = steps(3, 1000)
PULSE_S = np.array([0.5, 1.2, 3.1, 4.4, 7.7])


@pytest.fixture
def study(tmp_path):
    return ElectrodeStudy(tmp_path)


def beta(task):
    return task.responses.values["beta"]


def test_prfs_are_recovered_from_raw_voltage(tmp_path):
    arrays = {"A": {"electrodes": 7}}
    electrodes = {"sfreq_hz": 8000, "dead_channels": 1, "saturated_channels": 1, "arrays": arrays}
    spec = {"anatomy": "fsaverage5", "subjects": {"m1": {}}, "electrodes": electrodes}
    simulate_study(StudySpec.model_validate(spec), tmp_path, threads=1)
    config = load_config([tmp_path / "code/prfmeg.yaml"], {"ephys": {"models": ["signed"]}})
    plan = index_study(config)["m1"]
    truth = pd.read_csv(next(tmp_path.glob("derivatives/truth/*/*electrodes_truth.tsv")), sep="\t")
    good = truth.fault.isna()

    task = read_task_responses(plan.ephys, config.stimuli["steps"], config.ephys, threads=1)
    assert task.quality.status.tolist() == 2 * truth.fault.fillna("good").tolist()
    prfs = fit_electrodes(task.responses, config.ephys, threads=1)
    found = {signal: own.reset_index() for signal, own in prfs.groupby("signal")}
    thin_bars = ThinBars(plan.classic, config.ephys)
    found["classic"] = thin_bars.fields(thin_bars.traces(threads=1))
    for signal in ("mua", "lowgamma", "highgamma", "broadband", "classic"):
        own = found[signal]
        assert own.x.notna().equals(good), signal
        assert np.hypot(own.x - truth.x, own.y - truth.y).median() < 0.3, signal
        sigma = truth.sigma_mua if signal in ("mua", "classic") else truth.sigma_gamma
        assert (own.sigma - sigma).abs().median() < 0.3, signal
    assert (found["alpha"].gain[good] < 0).all() and (found["mua"].gain[good] > 0).all()


def test_real_ecog_tables_with_simulated_voltage(reference_data, tmp_path):
    """Blanks are empty frames, positions have gaps between them, and some channels are bad."""
    tree = rebuild(reference_data / "layouts/ds004194_ecog", tmp_path)
    settings = {"task": "prf", "signals": ["broadband"], "models": ["gaussian"]}
    stimuli = {"prf": {"radius_deg": 8, "apertures": "bars.npy"}}
    values = {"stimuli": stimuli, "ephys": settings, "exclude": ["run-02"]}
    (header,) = tree.root.glob("sub-p14/*/ieeg/*task-prf*run-01_ieeg.vhdr")
    events, channels = (
        pd.read_csv(str(header).replace("ieeg.vhdr", f"{name}.tsv"), sep="\t")
        for name in ("events", "channels")
    )
    stimulus, shown = bars(steps=8), (events.trial_name != "BLANK").to_numpy()
    frames = np.where(shown, (shown.cumsum() - 1) % 64, 64)
    np.save(tmp_path / "bars.npy", stimulus.apertures[frames])
    power = np.ones(195 * 512)
    power[events.event_sample.to_numpy()[:, None] + np.arange(256)] += (
        4 * overlap(stimulus, [-3], [2], [1.5])[0, frames, None]
    )
    kept = channels.groupby(["type", "status"]).head(2)
    noise = np.random.default_rng(0).normal(0, 100, (len(kept), len(power)))
    write_brainvision(header, (noise * np.sqrt(power)).astype(np.int16), list(kept.name), 512)

    config = load_config([], {"bids_dir": tmp_path, **values})
    plan = index_study(config)["p14"].ephys
    task = read_task_responses(plan, config.stimuli["prf"], config.ephys, threads=1)
    assert task.quality.status.value_counts().to_dict() == {"good": 4, "marked bad": 3}
    prfs = fit_electrodes(task.responses, config.ephys, threads=1).dropna(subset="r2_cv")
    np.testing.assert_allclose(prfs[["x", "y", "sigma"]], [[-3, 2, 1.5]] * 4, atol=0.3)


def test_runs_lose_only_their_own_faulty_channels(study, caplog):
    study.record(SLOW * np.array([[1], [0], [1]], np.int16), 1000)
    study.record(SLOW[::-1], 1000, run="run-2", names=["e2", "e1", "e0"])
    task = study.read()
    assert task.quality.status.tolist() == ["good", "dead"] + ["good"] * 4
    assert "left out of this run: e1 (dead)" in caplog.text
    np.testing.assert_allclose(beta(task)[0, ::2], beta(task)[1, ::2])
    assert np.isnan(beta(task)[0, 1]).all() and np.isfinite(beta(task)[1]).all()


@pytest.mark.parametrize("ending", [".vhdr", ".ns6"])
def test_systems_are_aligned_by_their_pulses(study, ending):
    """The second system records the same voltage, but starts 1.234 s earlier."""
    pytest.importorskip("neo" if ending == ".ns6" else "mne")
    line = np.zeros((1, SLOW.shape[1]), np.int16)
    line[0, (1000 * PULSE_S).astype(int)[:, None] + np.arange(10)] = 20_000
    samples, names = np.r_[SLOW, line], ["e0", "e1", "e2", "ainp1"]
    for acq, early, events in (("b", 0, EVENTS), ("a", 1234, None)):
        own = np.pad(samples, ((0, 0), (early, 0)))
        own[:3, :early] = SLOW[:, :early]
        path = study.record(own, 1000, ending, f"acq-{acq}_run-1", names, events)
        if ending == ".ns6":
            write_nev(path.with_suffix(".nev"), PULSE_S + early / 1000)
    for channel in ["ainp1", "digital"][: 1 + (ending == ".ns6")]:
        task = study.read(sync_channel=channel)
        assert task.responses.channels.channel.tolist()[2:4] == ["b-e2", "a-e0"]
        assert task.systems.offset_s[1] == pytest.approx(1.234)
        np.testing.assert_allclose(beta(task)[:, 3:], beta(task)[:, :3], atol=1e-18)
    with pytest.raises(InputError, match=r"Set ephys\.sync_channel"):
        study.read()


def test_trials_and_runs_are_left_out_by_fixation(study):
    fixation = np.where(np.arange(N_FRAMES) == 4, 0.2, 0.9)
    paths = [
        study.record(SLOW, 1000, run=f"run-{run}", events=EVENTS.assign(fixation=fixation))
        for run in (1, 2, 3)
    ]
    scans = {"filename": [f"ieeg/{path.name}" for path in paths], "fixation": [0.9, 0.5, 0.8]}
    study.table("scans", scans).rename(study.folder.parent / "sub-01_scans.tsv")
    task, everything = study.read(min_quality={"fixation": 0.8}), study.read()
    assert [name[-1] for name in task.runs] == ["1", "3"]
    assert task.systems.n_left_out.tolist() == [1, 1]
    expected = beta(everything)[::2]
    expected[..., 4] = np.nan
    np.testing.assert_allclose(beta(task), expected, atol=1e-20)
    assert "needs this run's gaze" in study.plan(min_quality={"gaze": 1}).ephys.problems[0]
    assert "leaves no run" in study.plan(min_quality={"fixation": 1}).ephys.problems[0]


def test_a_single_run_that_repeats_is_split_for_cross_validation(study):
    study.record(SLOW, 1000, events=EVENTS.assign(stim_file_index=[3, 4, 5, 6, 7, 8] * 2))
    task = study.read()
    assert [name.split()[-1] for name in task.runs] == ["odd", "even"]
    assert beta(task)[1, :, 2:8].mean() > 2 * beta(task)[0, :, 2:8].mean()


def test_reduced_responses_come_in_any_format(study):
    values = np.random.default_rng(0).normal(size=(2, 3, N_FRAMES))
    np.save(study.root / "01.npy", values)
    savemat(study.root / "01.mat", {"mua": values, "note": [1, 2]})
    for run, own in enumerate(values):
        table = pd.DataFrame(own).assign(name=["a", "b", "c"], area="V1")
        table.to_csv(study.root / f"01_run-{run}.tsv", sep="\t", index=False)
    patterns = {"npy": "{subject}.npy", "mat": "{subject}.mat", "tsv": "{subject}_run-*.tsv"}
    responses = study.read(responses=patterns).responses
    np.testing.assert_allclose([*responses.values.values()], [values] * 3)
    assert responses.channels.iloc[2].tolist() == ["c", "unlabelled", "V1"]
    np.save(study.root / "01.npy", values[0].T)
    with pytest.raises(InputError, match=r"01.npy: must hold numbers, channels x 12 positions"):
        study.read(responses=patterns)


@pytest.mark.parametrize(
    ("rows", "order", "message"),
    [(0, int, "must hold numbers"), (2, str, "order of the apertures")],
)
def test_a_table_with_no_rows_or_sorted_as_text_is_refused(study, rows, order, message):
    columns = [f"p{number}" for number in sorted(range(N_FRAMES), key=order)]
    table = pd.DataFrame(np.ones((rows, N_FRAMES)), columns=columns).assign(name=range(rows))
    table.to_csv(study.root / "01.tsv", sep="\t", index=False)
    with pytest.raises(InputError, match=message):
        study.read(responses={"mua": "{subject}.tsv"})
