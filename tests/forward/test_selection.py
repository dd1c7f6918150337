from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError
from prfmeg.forward.selection import (
    bar_peak,
    bold_peak,
    check_usable,
    count_usable,
    is_in_view,
    select_vertices,
    smooth_fields,
    with_peaks,
)
from prfmeg.forward.settings import PredictionSettings, VertexSettings
from prfmeg.forward.templates import average_maps, mean_area_peaks, template_fields
from prfmeg.prf.design import Design
from prfmeg.prf.fields import Fields
from prfmeg.prf.fit import fit_prf
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.run import Run
from prfmeg.stimulus.canvas import Canvas
from prfmeg.stimulus.stimulus import Stimulus
from tests.prf import plain

GRID = np.indices((15, 15)).reshape(2, -1).T * 1e-3
SHEET = {"L": Surface(np.c_[GRID, np.zeros(len(GRID))], Delaunay(GRID).simplices)}
MIDDLE = len(GRID) // 2
COLUMNS = np.repeat(np.eye(10), 4, axis=1)[:, None] * np.ones((40, 1))
DISC = np.hypot(*(np.indices((40, 40)) - 19.5)) < 20
BARS = Stimulus(np.concatenate([COLUMNS, COLUMNS.transpose(0, 2, 1)]) * DISC, 5, 3.0)
BAR_PEAK = partial(bar_peak, radius_deg=5)
SHAPES = {
    "mirror_axis": 90.0,
    "exponent": 0.5,
    "surround_ratio": 3.0,
    "surround_amplitude": 0.1,
    "normalization": 2.0,
    "stretch_0": 0.4,
    "stretch_45": -0.2,
}


def sheet_table(**columns):
    table = {"hemi": "L", "vertex": np.arange(len(GRID)), "area": "V1", "r2": 0.5}
    return pd.DataFrame(table | {"x": 1.0, "y": -2.0, "sigma": 1.0, "gain": 1.0} | columns)


@pytest.fixture(scope="module")
def peak_of():
    run = Run(np.zeros((1, 40)), BARS, 1.5)
    return partial(bold_peak, design=Design([run], make_hrf("spm", 1.5)))


def select(table, **settings):
    fields = Fields("gaussian", table)
    vertices = VertexSettings(**settings)
    return select_vertices(fields, SHEET, BARS, vertices, fwhm_m=0.003, peak_of=BAR_PEAK)


def test_bar_peak_is_the_response_to_a_bar_through_the_centre():
    bar = np.zeros((1, 400, 400))
    bar[:, :, 175:225] = 1
    fields = Fields("gaussian", sheet_table(x=0.0, y=0.0, sigma=np.linspace(0.2, 1.2, len(GRID))))
    np.testing.assert_allclose(BAR_PEAK(fields), fields.respond(Stimulus(bar, 5))[:, 0], rtol=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_smoothing_averages_shapes_and_peaks_of_any_model_but_not_gains(model, peak_of):
    rng = np.random.default_rng(0)
    x, sigma, gain = rng.uniform(0.4, 2, (3, len(GRID)))
    gain *= -1 if model == "signed" else 1
    fields = Fields(model, sheet_table(x=x, sigma=sigma, gain=gain, **SHAPES))
    lends = rng.random(len(GRID)) > 0.2
    lends[MIDDLE] = True
    smoothed = smooth_fields(fields, SHEET, lends, 0.003, peak_of)

    distance = np.linalg.norm(GRID - GRID[MIDDLE], axis=1)
    weights = lends * SHEET["L"].vertex_areas * 0.5 ** ((distance / 0.0015) ** 2)
    for before, after in ((x, smoothed.table.x), (peak_of(fields), peak_of(smoothed))):
        assert after[MIDDLE] == pytest.approx(np.average(before, weights=weights), rel=0.02)
    assert smoothed.table.gain[~lends].isna().all()
    unsmoothed = smooth_fields(fields, SHEET, lends, 0, peak_of)
    np.testing.assert_allclose(unsmoothed.table.gain[lends], gain[lends])


@pytest.mark.parametrize("model", ["dog", "dn"])
def test_smoothing_noisy_fits_of_one_field_comes_closer_to_it(model):
    bars = plain.bars()
    response = plain.respond("gaussian", sheet_table()[["x", "y", "sigma", "gain"]], bars)
    data = plain.noisy(plain.bold(response, 1.5), 1, np.random.default_rng(0))
    fitted = fit_prf(data, bars, 1.5, model).table
    fields = Fields(model, fitted.assign(hemi="L", vertex=fitted.index))
    peak_of = partial(bold_peak, design=Design([Run(data, bars, 1.5)], make_hrf("spm", 1.5)))
    smoothed = smooth_fields(fields, SHEET, np.ones(len(GRID), bool), 0.003, peak_of)
    before, after = (cdist(f.respond(bars), response[:1], "cosine") for f in (fields, smoothed))
    assert after.mean() < 0.6 * before.mean()


def test_each_criterion_removes_its_vertex_and_artefacts_lend_nothing():
    table = sheet_table(vein=False)
    table.loc[20, ["x", "gain", "r2"]] = np.nan
    table.loc[40, "r2"] = 0.09
    table.loc[60, ["vein", "x"]] = True, 4.0
    table.loc[80, "gain"] = 11.0
    table.loc[100, "area"] = ""
    table.loc[210:, "y"] = -12.0
    fields, passes = select(table)
    first_failed = passes.idxmin(axis=1)[~passes.in_view]
    assert first_failed.loc[:150].to_dict() == {
        20: "fitted",
        40: "above_min_r2",
        60: "off_veins",
        80: "not_outlying",
        100: "fitted",
    }
    assert (first_failed.loc[list(range(210, 225))] == "in_view").all()
    np.testing.assert_allclose(fields.table.loc[[21, 61, 81], ["x", "gain"]], 1)
    assert select(table, max_peak_ratio=None)[1].in_view[80]


def test_a_prf_beyond_the_fmri_apertures_cannot_swamp_a_wider_meg_screen(peak_of):
    beyond = np.arange(len(GRID)) == MIDDLE
    fields = Fields("gaussian", sheet_table(x=np.where(beyond, 7.0, 1.0), y=0.0, sigma=0.6))
    fields = with_peaks(fields, np.ones(len(GRID)), peak_of)
    wide = Stimulus(BARS.apertures, 10)
    assert fields.respond(wide)[MIDDLE].max() > fields.respond(wide)[~beyond].max(axis=1).sum()
    _, passes = select_vertices(fields, SHEET, wide, VertexSettings(), fwhm_m=0, peak_of=peak_of)
    assert passes.not_outlying.tolist() == (~beyond).tolist()


def test_the_few_prfs_that_one_small_aperture_drives_are_no_outliers(peak_of):
    fields = Fields("gaussian", sheet_table(x=np.linspace(-4, 4, len(GRID)), y=0.0, sigma=0.3))
    one_bar = Stimulus(BARS.apertures[2:3], 5)
    _, passes = select_vertices(fields, SHEET, one_bar, VertexSettings(), fwhm_m=0, peak_of=peak_of)
    assert passes.in_view.all()


def test_unit_height_keeps_only_the_sign_of_the_gain():
    fields, _ = select(sheet_table(gain=np.where(GRID[:, 0] < 0.007, 3.0, -2.0)), unit_height=True)
    assert fields.table.gain.iloc[[0, -1]].tolist() == [1, -1]


def test_the_aperture_is_a_disc_or_as_far_as_a_wide_screen_reaches():
    x, y = np.array([[4.9, 4, 8, 0], [0, 4, 0, 6]])
    assert is_in_view(x, y, BARS).tolist() == [True, False, False, False]
    assert is_in_view(x, y, Stimulus(np.ones((1, 10, 20)), 5)).tolist() == [True, True, True, False]
    assert is_in_view(x, y, BARS, 5.8).tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("usable", "warnings"),
    [
        ((150, 20), []),
        ((150, 9), ["left out for too few usable vertices: V2 (9)"]),
        ((40, 20), ["few usable vertices predict"]),
    ],
)
def test_few_usable_vertices_are_reported(caplog, usable, warnings):
    area = np.repeat(["V1", "V2"], 200)
    passes = pd.DataFrame({"in_view": np.concatenate([np.arange(200) < n for n in usable])})
    counts = count_usable(area, passes, {"V1": 200, "V2": 200}, 10)
    check_usable(counts, "sub-01")
    assert counts.n_in_view.tolist() == list(usable)
    assert len(caplog.messages) == len(warnings)
    assert all(text in caplog.text for text in warnings)
    with pytest.raises(PrfmegError, match="no area has enough"):
        check_usable(count_usable(area, passes, {"V1": 200, "V2": 200}, 500), "sub-01")


def test_group_maps_and_area_gains_average_the_subjects_that_have_a_fit():
    area = np.where(np.arange(len(GRID)) < 100, "V1", "V2")
    subjects = [
        sheet_table(x=x, area=area, peak=np.where(area == "V1", 4.0, 1.0) * x) for x in (1.0, 2, 6)
    ]
    subjects[2].loc[[0, 1], "r2"] = subjects[1].loc[[1], "r2"] = 0.01
    maps = average_maps(subjects, min_r2=0.1).set_index("vertex")
    assert maps.x[[0, 2]].tolist() == [1.5, 3]
    assert 1 not in maps.index
    peaks = mean_area_peaks(subjects, 0.1, radius_deg=5)
    assert peaks == {"V1": 12, "V2": 3}
    template = template_fields(sheet_table(area=area, sigma=1 + 100 * GRID[:, 1]), peaks, BARS)
    np.testing.assert_allclose(BAR_PEAK(template), np.where(area == "V1", 12, 3))


@pytest.mark.parametrize("n_pixels", [100, 101])
def test_template_prfs_narrower_than_a_pixel_give_their_area_s_peak(n_pixels):
    stimulus = Stimulus(Canvas(10, n_pixels).bar(0, 0, 2.5)[None], 10)
    maps = sheet_table(x=0.0, y=0.0, sigma=np.geomspace(1e-4, 0.5, len(GRID)))
    response = template_fields(maps, {"V1": 2.0}, stimulus).respond(stimulus)
    np.testing.assert_allclose(response, 2, rtol=0.04)


@pytest.mark.parametrize(
    ("settings", "has_fmri", "choices", "needs_others"),
    [
        ({}, True, ["gaussian", "css"], False),
        ({}, False, ["benson"], False),
        ({"without_fmri": "group"}, True, ["gaussian", "css"], False),
        ({"without_fmri": "group"}, False, ["group"], True),
        ({"prfs": "css", "compare": ["benson"]}, True, ["css", "benson"], False),
        ({"compare": ["benson"], "area_gains": "group"}, True, ["gaussian", "benson"], True),
    ],
)
def test_only_group_settings_tie_subjects_together(settings, has_fmri, choices, needs_others):
    prediction = PredictionSettings(**settings)
    assert prediction.choices(["gaussian", "css"], has_fmri, compared=True) == choices
    assert prediction.needs_others(choices) == needs_others
