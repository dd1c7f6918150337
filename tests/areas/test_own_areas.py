from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prfmeg
from prfmeg.areas import warp
from prfmeg.errors import PrfmegError
from prfmeg.simulate.smooth_maps import smooth_maps
from prfmeg.study.anatomy.area_template import read_templates
from tests.areas.displaced import EARLY, RADIUS_DEG, dice, displaced, labels_of, magnification


@pytest.fixture(scope="module")
def cortex():
    return prfmeg.read_cortex("fsaverage5")


@pytest.fixture(scope="module")
def subject(cortex):
    truth, prfs = displaced(cortex, 100)
    return truth, prfs, prfmeg.draw_areas(prfs, cortex, radius_deg=RADIUS_DEG)


def test_borders_follow_the_maps(cortex, subject):
    truth, _, own = subject
    assert dice(truth, own.table["area"]).min() > 0.85
    assert dice(truth, displaced(cortex, 100, off_mm=0)[0]["area"]).min() < 0.7
    assert own.cortex.areas.names == cortex.areas.names
    assert (labels_of(own.cortex) == own.table["area"]).all()


def test_what_the_data_cannot_place_is_marked(subject):
    truth, _, own = subject
    table, early = own.table, own.table["area"].isin(EARLY)
    seen, unseen = (early & truth["eccentricity"].between(*ring) for ring in ((1, 7), (25, 90)))
    assert (table["placed_by"][seen] == "data").mean() > 0.9
    assert set(table["placed_by"][unseen | table["area"].isin(["LO", "aIPS"])]) == {"warp"}
    assert table["label_confidence"][seen].median() > 0.65
    assert table["label_confidence"][unseen].median() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("kind", ["noise", "smooth noise", "upside down", "no fits", "unsure"])
def test_maps_without_the_templates_order_keep_the_atlas(cortex, subject, kind, caplog):
    prfs, rng = subject[1], np.random.default_rng(0)
    points = np.concatenate([1000 * s.points for s in cortex.surfaces("sphere.reg").values()])
    white, smooth = rng.uniform(-8, 8, (2, len(prfs))), 4 * smooth_maps(points, 2, 40, rng)
    changes = {
        "noise": {"x": white[0], "y": white[1], "r2": 0.5},
        "smooth noise": {"x": smooth[0], "y": smooth[1], "r2": 0.5},
        "upside down": {"y": -prfs["y"]},
        "unsure": {"responsive": 0.0},
        "no fits": {"x": np.nan, "r2": np.nan},
    }
    own = prfmeg.draw_areas(prfs.assign(**changes[kind]), cortex)
    assert (own.table["area"] == labels_of(cortex)).all()
    assert set(own.table["placed_by"]) == {"", "atlas"}
    assert caplog.text.count("the atlas is kept") == 2


def test_one_hemisphere_is_drawn_without_the_other_in_groups_of_ones_own(cortex, subject):
    _, prfs, own = subject
    groups = {"ventral": ["V1v", "V2v"], "dorsal": ["V1d", "V2d"]}
    left = prfs[(prfs["hemi"] == "L") & (prfs["r2"] > 0.1)].sample(frac=1, random_state=0)
    table = prfmeg.draw_areas(left, cortex, groups=groups, radius_deg=RADIUS_DEG).table
    is_left = table["hemi"] == "L"
    assert ((table["area"] != "") == own.table["area"].isin(["V1", "V2"]))[is_left].all()
    assert (table["y"][is_left & (table["area"] == "ventral")] > 0).all()
    assert set(table["area"][~is_left]) == {"", *groups}


def test_the_warp_does_not_fold_even_for_maps_that_would_need_it():
    template = read_templates()["L"]
    flat = template.chart.flatten(template.sphere[:10_242])
    folded = flat + np.column_stack([0 * flat[:, 0], 12 * np.sin(flat[:, 1] / 6)])
    positions = template.prfs[template.nearest(folded), :2]
    samples = warp.pool(flat, positions, 12.0 * np.isfinite(positions[:, 0]), "L", 90)
    shift = warp.fit_warp(samples, template)
    assert np.abs(shift).max() > 3
    assert warp.jacobian(shift).min() > 0


def test_gaps_take_the_warped_template(subject):
    truth, prfs, own = subject
    table = own.filled(prfs.assign(gain=1 / prfs["sigma"] ** 2))
    gaps = table["filled"] & (truth["area"] != "") & (truth["eccentricity"] < RADIUS_DEG)
    assert gaps.sum() > 30
    assert np.hypot(table["x"] - truth["x"], table["y"] - truth["y"])[gaps].median() < 0.5
    np.testing.assert_allclose(table["gain"] * table["sigma"] ** 2, 1)
    assert not table["filled"][prfs["r2"] >= 0.1].any()
    pd.testing.assert_frame_equal(table[list(prfs)][~table["filled"]], prfs[~table["filled"]])


def test_the_sensor_model_takes_the_areas_and_their_confidence(cortex, subject):
    _, prfs, own = subject
    stimulus = prfmeg.Stimulus(np.random.default_rng(0).random((3, 16, 16)) > 0.5, RADIUS_DEG)
    gain = np.random.default_rng(1).standard_normal((2, len(prfs)))
    options = {"forward": gain, "channels": ["a", "b"], "smoothing_fwhm_mm": 0}
    sources = prfmeg.sensor_model(own.filled(prfs), own.cortex, stimulus, **options).sources
    table = sources.fields.table
    expected = table[["hemi", "vertex"]].merge(own.table, "left")
    assert list(sources.area) == list(expected["area"])
    assert list(table["label_confidence"]) == list(expected["label_confidence"])
    assert table["filled"].any()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda prfs: prfs.drop(columns="y"), {}, "need x and y"),
        (lambda prfs: prfs.assign(r2=100 * prfs["r2"]), {}, "percent"),
        (lambda prfs: pd.concat([prfs, prfs[:1]]), {}, "several rows"),
        (lambda prfs: prfs, {"radius_deg": -1}, "radius_deg"),
        (lambda prfs: prfs, {"groups": {"V1": ["V1x"]}}, "no label 'V1x'"),
    ],
)
def test_bad_input_is_named(cortex, subject, change, options, message):
    with pytest.raises(PrfmegError, match=message):
        prfmeg.draw_areas(change(subject[1]), cortex, **options)


def test_magnification_and_field_sign_are_those_of_the_truth(cortex):
    truth, prfs = displaced(cortex, 101, magnified=True)
    drawn = prfmeg.draw_areas(prfs, cortex).cortex
    measures = prfmeg.measure_areas(prfs, drawn, radius_deg=RADIUS_DEG)
    curve = measures.magnification.query("area == 'V1' and 1 <= eccentricity <= 7")
    true = magnification(curve["eccentricity"])
    np.testing.assert_allclose(curve["magnification_mm_per_deg"], true, rtol=0.15)
    for _, rows in measures.vertices.groupby("hemi"):
        sign = rows.groupby("area")["field_sign"].mean()
        assert (sign[list(EARLY)] * [-1, 1, -1] > 0.2).all()
    mm2 = 1e6 * np.concatenate([white.vertex_areas for white in cortex.surfaces().values()])
    seen = (truth["area"] == "V1") & (truth["eccentricity"] <= RADIUS_DEG)
    assert measures.areas["mapped_mm2"][0] == pytest.approx(mm2[seen].sum(), rel=0.1)
    assert measures.areas["surface_mm2"][0] == pytest.approx(mm2[labels_of(drawn) == "V1"].sum())


def test_the_asymmetries_are_those_of_the_truth(cortex):
    truth, prfs = displaced(cortex, 0, off_mm=0, noise=0)
    labels = {hemi: rows["area"].to_numpy(str) for hemi, rows in truth.groupby("hemi")}
    drawn = cortex.with_areas(replace(cortex.areas, labels=labels))
    side = np.where(truth["hemi"] == "L", 1, -1)
    # Of 180 degrees in V1, 60 lie at the horizontal, 10 at the upper and 30 at the lower meridian.
    angle = pd.Series(np.arctan2(truth["y"], side * truth["x"]))
    ring = (truth["area"] == "V1") & truth["eccentricity"].between(1, 8)
    even = 180 * angle[ring].rank(pct=True) - 90
    angle[ring] = np.radians(np.interp(even, [-90, 30, 80, 90], [-90, 30, 60, 90]))
    x, y = side * truth["eccentricity"] * np.cos(angle), truth["eccentricity"] * np.sin(angle)
    v1 = prfmeg.measure_areas(prfs.assign(x=x, y=y), drawn, radius_deg=RADIUS_DEG).areas.iloc[0]
    assert v1["horizontal_vertical_percent"] == pytest.approx(40, abs=20)
    assert v1["lower_upper_percent"] == pytest.approx(100, abs=25)
