"""`plan_experiment` and `prfmeg plan`, on a coarse cortex and with few experiments."""

import json
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest

import prfmeg
from prfmeg.cli.main import main
from prfmeg.derivatives.formats import read_table
from prfmeg.errors import PrfmegError
from prfmeg.planning.choice import _Fit
from prfmeg.planning.noise import TrialNoise, _usual_noise
from prfmeg.planning.plan import _model
from prfmeg.planning.responses import Responses
from prfmeg.planning.seating import seat
from prfmeg.planning.settings import PlanSettings
from prfmeg.stimulus.stimulus import Stimulus
from tests.planning.candidates import candidates
from tests.workflow.running import thorough

QUICK = {"n_experiments": 30, "model_error": {"n_members": 30}}
EARLY = {"V1": ["V1v", "V1d"], "V2": ["V2v", "V2d"], "V3": ["V3v", "V3d"]}


@cache
def seated():
    return seat(prfmeg.read_cortex("fsaverage5", groups=EARLY), "kit", None, None)


def planned(offered, **settings):
    head = seated()
    return prfmeg.plan_experiment(
        offered, head.cortex, "benson", head.info, head.to_mri, **QUICK | settings
    )


def some():
    return Stimulus(candidates(40).apertures[::8], 8)


def test_noise_gives_way_to_trials_and_model_error_does_not():
    table = planned(some(), trials=[4, 100_000], noise=3, n_experiments=60).precision
    table = table.set_index("n_trials")
    v1, v2 = (table[table.area == name] for name in ("V1", "V2"))
    # By noise alone, the spread would shrink 158 times.
    assert 1.5 < v1.spread_ms[4] / v1.spread_ms[100_000] < 15
    assert v2.chance_found[4] < v2.chance_found[100_000]
    assert v2.crosstalk[100_000] > 0.05
    assert v2.crosstalk_from[100_000] in ("V1", "V3")
    assert v1.minutes[4] == pytest.approx(4 * 12 * 0.6 / 60)


def test_the_command_chooses_telling_apertures_and_writes_them(tmp_path, capsys):
    useful = some().apertures[::2]
    specks = np.zeros((6, 40, 40), np.float32)
    specks[np.arange(6), 20 + np.arange(6), 33] = 1
    stack = np.concatenate([0 * specks[:1], specks, useful[:1], useful])
    np.save(tmp_path / "all.npy", stack)
    (tmp_path / "quick.yaml").write_text(json.dumps(QUICK))
    flags = "--radius-deg 8 --anatomy fsaverage5 --sensors kit --n-apertures 6 --trials 20"
    files = ["--settings", tmp_path / "quick.yaml", "--out", tmp_path / "out", tmp_path / "all.npy"]
    assert main(["plan", *flags.split(), *map(str, files)]) == 0

    assert "Of 12 candidates, these 6 best separate V1, V2, V3" in capsys.readouterr().out
    chosen = read_table(tmp_path / "out/plan_desc-chosen_apertures.tsv")
    # One speck may serve as the baseline that the others are compared with.
    assert chosen.candidate.between(2, 7).sum() <= 1
    assert set(chosen.candidate) <= set(range(2, 15)) - {9}
    saved = prfmeg.read_stimulus(tmp_path / "out/plan_desc-chosen_stack.npy", 8)
    np.testing.assert_array_equal(saved.apertures, stack[chosen.candidate - 1])
    assert chosen.set_index("candidate").x_deg[8] < -5  # A bar at the left.
    pairs = read_table(tmp_path / "out/plan_desc-areas_crosstalk.tsv")
    leak = pairs.set_index(["source_area", "target_area"]).crosstalk
    assert leak["V1", "V2"] > leak["TO", "V2"]
    about = json.loads((tmp_path / "out/plan_desc-areas_precision.json").read_text())
    assert (about["spread_ms"]["Units"], about["Inputs"]["sensors"]) == ("ms", "kit")
    assert len(list((tmp_path / "out").iterdir())) == 10


def test_the_running_variance_is_that_of_generalised_least_squares():
    rng = np.random.default_rng(0)
    predictors, errors = rng.normal(size=(7, 4, 3)), rng.normal(size=(7, 4, 9))

    def variance(shown):
        design = np.hstack([np.vstack(predictors[shown]), np.tile(np.eye(4), (len(shown), 1))])
        wrong = np.vstack(errors[shown])
        covariance = np.eye(len(wrong)) + wrong @ wrong.T
        return np.linalg.inv(design.T @ np.linalg.solve(covariance, design))[1, 1]

    fit = _Fit(predictors, errors, area=1)
    for aperture, sign in (0, 1), (1, 1), (2, 1), (3, 1), (4, 1), (1, -1):
        fit.update(aperture, sign)
    expected = [np.log(variance([0, 2, 3, 4]) / variance([0, 2, 3, 4, k])) for k in (1, 5, 6)]
    np.testing.assert_allclose(fit.gains()[[1, 5, 6]], expected, atol=0.01)


def test_a_full_field_has_the_assumed_moment_whatever_the_units_of_the_prfs():
    head, settings = seated(), PlanSettings(responses={"V2": {"latency_ms": 140, "strength": 3}})
    prfs = head.cortex.benson().assign(sigma=0.5, gain=123.0)
    model = _model(head, prfs, some(), settings)
    responses = Responses.of(model, settings, np.arange(0, 0.4, 0.01))
    # A Gaussian's integral is 2 pi sigma^2.
    moments = responses.heights * 123 * 2 * np.pi * 0.5**2
    np.testing.assert_allclose(moments, 0.2e-9 * np.array([1, 3, 0.8]), rtol=0.1)
    np.testing.assert_allclose(responses.table.assumed_peak_ms, [90, 140, 110], atol=0.5)


@thorough
def test_a_covariance_gives_the_noise_of_the_data_that_it_is_of():
    head, settings, rng = seated(), PlanSettings(noise_lowpass_hz=62.5), np.random.default_rng(0)
    model = _model(head, "benson", some(), settings)
    matrix = np.cov(_usual_noise(head, settings, rng))
    turned = mne.Covariance(matrix[::-1, ::-1], head.info.ch_names[::-1], [], [], 30_000)

    def error(covariance, settings):
        noise = TrialNoise.of(head, model, covariance, settings, np.random.default_rng(1))
        pattern = noise.whitener @ model.prediction.values[:, 3, 0]
        return np.std(pattern @ noise.whitened) / (pattern @ pattern)

    usual = error(None, settings)
    assert error(turned, settings) == pytest.approx(usual, rel=0.2)
    assert error(None, settings.model_copy(update={"noise": 2})) == pytest.approx(2 * usual, 0.01)
    with pytest.raises(PrfmegError, match="none of the sensors"):
        error(mne.Covariance(np.ones(2), ["a", "b"], [], [], 9), settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"areas": ["V4"]}, "must be one of V1, V2, V3"),
        ({"n_apertures": 13}, "there are only 12"),
        ({"trials": [2]}, "trials: .* 4"),
        ({"trails": [20]}, "Did you mean 'trials'"),
        ({"responses": {"V1": {"latency_ms": 900}}}, "between 40 and 350"),
        ({"noise_cov": np.eye(3)}, "mne.Covariance"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(PrfmegError, match=message):
        planned(some(), **settings)


def test_sensors_that_cannot_be_placed_are_refused():
    bare = mne.create_info(["a"], 100, "mag")
    for arguments, message in [
        (("fsaverage5", "neuromeg", None), "Did you mean 'neuromag'"),
        (("fsaverage5", "kit", np.eye(4)), "trans belongs to a recording"),
        ((seated().cortex, seated().info, None), "need trans"),
        (("fsaverage5", bare, None), "name a system"),
    ]:
        with pytest.raises(PrfmegError, match=message):
            seat(*arguments, None)


def test_the_command_names_the_file_at_fault_and_writes_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("few.npy", some().apertures[[0, 1, 2, 2, 1]])
    np.save("plan_desc-chosen_stack.npy", some().apertures)
    pd.DataFrame({"x": [1], "y": [2]}).to_csv("prfs.tsv", sep="\t")
    for flags, message in [
        ("few.npy", "few.npy: A latency can be reported from 4 apertures on"),
        ("plan_desc-chosen_stack.npy --out .", "would be overwritten"),
        ("plan_desc-chosen_stack.npy --prfs prfs.tsv", "prfs.tsv: is no table of pRFs"),
        ("few.npy --out few.npy", "is a file"),
    ]:
        assert main(["plan", "--radius-deg", "8", *flags.split()]) == 1
        assert message in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 3
