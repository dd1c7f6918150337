"""The pRFs of the levels of a condition, against simulations that share no code with the fit."""

import numpy as np
import pandas as pd
import pytest

from prfmeg import LineStimulus, PrfmegError, Stimulus, fit_prf
from prfmeg.prf.conditions.retest import circular_r
from tests.prf import plain
from tests.prf import two_levels as sim

SHAPES = ["x_deg", "y_deg", "eccentricity_deg", "polar_angle_deg", "size_percent"]


def fit(data, conditions, truth=None, stimulus=sim.STIMULUS, **options):
    areas = None if truth is None else truth["area"]
    options = {"conditions": conditions, "areas": areas, "cross_validation": "none"} | options
    return fit_prf(data, stimulus, sim.TR, threads=1, **options)


def by_place(fitted):
    return fitted.contrasts.set_index(["area", "measure"])


def significant(fitted):
    table = by_place(fitted)
    return set(table.index[table["p_corrected"] < 0.05]) - {("all", m) for _, m in table.index}


def runs_of(truths, rng, noise=0.05, **options):
    return [sim.run(sim.signal(truth), rng, noise, everywhere=0, **options) for truth in truths]


@pytest.fixture(scope="module")
def truth():
    return sim.subject(np.random.default_rng(0))


def test_each_change_is_found_where_it_is_and_nowhere_else(truth):
    after = sim.changed(truth, "V2", size=1.2)
    after = sim.changed(sim.changed(after, "V1", strength=1.3), "V3", outward_deg=0.2)
    data = runs_of([truth, after, truth, after, truth, truth], np.random.default_rng(1))
    fitted = fit(data, ["pre", "then", "pre", "then", "pre", None], truth)
    found = by_place(fitted)["difference"]
    assert found["V2", "size_percent"] == pytest.approx(20, abs=5)
    assert found["V1", "amplitude_percent"] == pytest.approx(30, abs=2)
    assert found["V3", "eccentricity_deg"] == pytest.approx(0.2, abs=0.03)
    moved = {place for place in significant(fitted) if place[1] in SHAPES}
    assert moved == {("V2", "size_percent"), ("V3", "eccentricity_deg")}

    pre, then = (fitted.levels[name].table[100:200] for name in ("pre", "then"))
    for column, measure in ("sigma", "size_percent"), ("gain", "gain_percent"):
        alone = 100 * ((then[column] / pre[column]).median() - 1)
        assert found["V2", measure] == pytest.approx(alone, abs=3)
    maps = fitted.comparison.maps["pre", "then"].groupby("area")["log_size"].median()
    assert maps.tolist() == pytest.approx([0, np.log(1.2), 0], abs=0.04)
    assert fitted.comparison.retest["r_polar_angle"].min() > 0.99
    pd.testing.assert_frame_equal(fitted.table, fit(data, None, truth).table)
    alone = fit(data[1:4:2], None).table
    assert fitted.levels["then"].table["sigma"].to_numpy() == pytest.approx(alone["sigma"], 1e-3)


def test_a_noisier_level_differs_in_separate_fits_but_not_in_the_contrast():
    rng = np.random.default_rng(2)
    truth = sim.subject(rng, 400)
    signal, sd = sim.signal(truth), np.array([0.5, 0.5, 1.5])
    noise = sd[:, None, None] * rng.standard_normal((3, *signal.shape))
    # The noise and its mirror image about its weighted mean: only a bias survives their average.
    mirrored = 2 * np.tensordot(sd**-2 / np.sum(sd**-2), noise, 1) - noise
    fits = [fit(list(100 + signal + each), ["a", "a", "b"]) for each in (noise, mirrored)]
    ratios = np.mean([np.log1p(by_place(f)["difference"]["all"][4:] / 100) for f in fits], axis=0)
    assert np.abs(ratios).max() < 0.025
    a, b = (fits[0].levels[name].table.query("compared == 1") for name in "ab")
    assert abs(np.log(b["sigma"] / a["sigma"]).mean()) > 0.1


def test_a_large_move_is_no_change_of_size(truth):
    before = truth[:100]
    truths = [before] * 3 + [sim.changed(before, "V1", outward_deg=0.6)]
    fitted = fit(runs_of(truths, np.random.default_rng(13), 0.02), list("aaab"), before)
    assert by_place(fitted)["difference"]["V1", "eccentricity_deg"] == pytest.approx(0.6, abs=0.05)
    assert {measure for _, measure in significant(fitted)} <= set(SHAPES[:4])


def test_copies_of_a_vertex_add_no_certainty(truth):
    data = runs_of([truth[100:140]] * 2, np.random.default_rng(3), noise=0.2)
    once, tenfold = (fit([run.repeat(n, axis=0) for run in data], [1, 2]) for n in (1, 10))
    assert tenfold.contrasts["se"].to_numpy() == pytest.approx(once.contrasts["se"], rel=0.02)
    assert "No run is repeated" in once.contrasts["note"][0]


def test_runs_that_differ_by_chance_widen_the_interval(truth):
    rng, strengths = np.random.default_rng(4), [1, 1.2, 0.9, 1.15, 1.3, 1]
    data = runs_of([sim.changed(truth[:60], "all", strength=s) for s in strengths], rng)
    row = by_place(fit(data, list("aaabbb"))).loc["all", "amplitude_percent"]
    expected = np.log(np.reshape(strengths, (2, 3))).var(axis=1, ddof=1).sum() / 3
    assert row["se"] / (100 + row["difference"]) == pytest.approx(np.sqrt(expected), rel=0.1)
    assert row["p"] > 0.2


def test_levels_may_alternate_within_a_run(truth):
    rng, after = np.random.default_rng(5), sim.changed(truth, "V2", size=1.2, strength=1.5)
    sweep = (np.cumsum(sim.STIMULUS.apertures.any(axis=(1, 2))) - 1) // 16
    levels = [np.where((sweep + k) % 2, "b", "a") for k in range(4)]
    neural = [np.where(own == "a", sim.response(truth), sim.response(after)) for own in levels]
    data = [sim.run(sim.signal(truth, each), rng, 0.05, everywhere=0) for each in neural]
    fitted = fit(data, levels, truth)
    found = by_place(fitted)["difference"]
    assert found[:, "size_percent"][:3].tolist() == pytest.approx([0, 20, 0], abs=5)
    assert found[:, "amplitude_percent"][:3].tolist() == pytest.approx([0, 47, 0], abs=5)
    a, b = (fitted.levels[name].table["sigma"][100:200] for name in "ab")
    assert (b / a).median() == pytest.approx(1.2, abs=0.06)


def test_every_level_has_the_hrf_of_the_pooled_fit(truth):
    data = runs_of([truth[100:160]] * 3, np.random.default_rng(6))
    data[0][0] = np.nan
    fitted = fit(data, list("aab"), hrf="estimate_each")
    assert fitted.table["hrf_peak_s"].nunique() > 1
    for level in fitted.levels.values():
        assert level.table["hrf_peak_s"].equals(fitted.table["hrf_peak_s"])
        assert level.table["compared"].tolist() == [0] + [1] * 59
    assert fitted.contrasts["p_corrected"].min() > 0.05


def test_tuning_along_one_feature_is_compared():
    rng = np.random.default_rng(7)
    shown = np.tile(np.repeat([*range(1, 9), np.nan, np.nan, *range(8, 0, -1), np.nan], 3), 3)
    tuning = [
        np.exp(-0.5 * ((shown - np.linspace(3, 6, 30)[:, None] - shift) / 1.2) ** 2)
        for shift in (0, 0.3)
    ]
    data = [plain.noisy(plain.bold(np.nan_to_num(each), sim.TR), 10, rng) for each in tuning]
    found = by_place(fit(data, ["a", "b"], stimulus=LineStimulus.of_sequence(shown)))
    assert found["difference"]["all", "position"] == pytest.approx(0.3, abs=0.03)


def test_a_level_with_too_little_data_is_noted_and_stops_no_other(truth, caplog):
    few = truth[::10]
    data = runs_of([few] * 3, np.random.default_rng(8))
    upright = plain.bars(n_pixels=40, n_steps=16, n_blank=8, directions=[0, 180] * 4)
    data.append(
        sim.run(sim.signal(few, sim.response(few, upright)), np.random.default_rng(9), 0.05)
    )
    censored = [None, None, np.arange(data[0].shape[1]) > 20, None]
    stimuli = [sim.STIMULUS] * 3 + [upright]
    areas = few.assign(area=["tiny"] * 2 + ["V1"] * 28)
    fitted = fit(data, list("abcd"), areas, stimuli, censored=censored)
    assert list(fitted.levels) == ["a", "b"]
    tested = fitted.contrasts.dropna(subset="p_corrected")
    assert set(tested["second"]) == {"b"} and set(tested["area"]) == {"V1", "all"}
    assert "Only 2 vertices" in fitted.contrasts["note"][0]
    assert "Level 'c' has too little data: 21 usable" in caplog.text
    assert "Level 'd' has too little data: its apertures" in caplog.text
    assert fit(data[:2], ["a", "a"]).contrasts.empty
    assert "only the level 'a'" in caplog.text


def test_the_same_data_twice_give_no_test(truth):
    data = runs_of([truth[::10]], np.random.default_rng(10)) * 2
    table = fit(data, ["a", "b"]).contrasts
    assert (table["difference"] == 0).all() and table["p_corrected"].isna().all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"conditions": ["a"]}, "1 entries, but data 2 runs"),
        ({"conditions": "attention"}, "an entry for each run"),
        ({"conditions": [["a", "b"], "a"]}, "2 levels for run 1"),
        ({"conditions": ["a", "b"], "areas": ["V1"]}, "each of 3 units"),
    ],
)
def test_levels_that_do_not_match_the_runs_are_refused(options, cause):
    stimulus = Stimulus(np.ones((40, 4, 4)), 8)
    with pytest.raises(PrfmegError, match=cause):
        fit_prf([np.ones((3, 40))] * 2, stimulus, 1.5, **options)


def test_the_circular_correlation_is_that_of_all_pairs():
    a = np.random.default_rng(11).uniform(-np.pi, np.pi, 40)
    b = a + np.random.default_rng(12).normal(1, 0.6, 40)
    one, other = (np.sin(np.subtract.outer(angle, angle)).ravel() for angle in (a, b))
    assert circular_r(a, b) == pytest.approx(np.corrcoef(one, other)[0, 1])
    assert circular_r(a, -a) == pytest.approx(-1)
