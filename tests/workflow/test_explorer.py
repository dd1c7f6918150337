"""The explorer in a browser: on made-up results, and on the demo's."""

from types import SimpleNamespace

import numpy as np
import pytest

from prfmeg import read_results
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.explorer.embedding import explorer_sections
from prfmeg.report.explorer.sensor_view import visual_fields
from prfmeg.report.page import write_page
from prfmeg.study.anatomy.fsaverage import template_surface
from tests.report import explored
from tests.report.explored import MARKUP_AREA, ODD_AREA, PATCH_BARS, view_of
from tests.workflow.exploring import (
    Brain,
    Fingers,
    Mouse,
    drawn,
    explorer_at,
    n_traces,
    place_in,
    readout,
    remark,
    row_shown,
    type_vertex,
)
from tests.workflow.running import thorough


def page_of(view, root):
    out = Outputs(root, "sub-01", root / "staging")
    write_page(out, explorer_sections(view), [], [])
    out.commit()
    return root / "sub-01.html"


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    root = tmp_path_factory.mktemp("explored")
    table = explored.write_cortex(root, "fsaverage5", 30)
    model = explored.random_model(explored.sensors(["meg", "eeg"]))
    explored.write_steady_state(root, model)
    explored.write_evoked(root, model, explored.flashes(model))
    view = view_of(root)
    return SimpleNamespace(path=page_of(view, root), table=table, results=view.results)


@pytest.fixture(scope="module")
def page(browser, made_up):
    page, trouble = explorer_at(browser, made_up.path)
    yield page
    assert trouble == []


@pytest.fixture(scope="module")
def phone(browser, made_up):
    page, trouble = explorer_at(browser, made_up.path, 390, has_touch=True, is_mobile=True)
    yield page
    assert trouble == []


@pytest.fixture(params=["mouse", pytest.param("fingers", marks=thorough)])
def hand(request):
    """A mouse on a wide page, or fingers on a phone."""
    kind, screen = (Mouse, "page") if request.param == "mouse" else (Fingers, "phone")
    hand = kind(request.getfixturevalue(screen))
    hand.page.click("#cortex [name=reset]")
    return hand


def changed(before, after):
    """The share of an outline that has moved."""
    return np.sum(before != after) / before.sum()


def test_dragging_turns_the_cortex_and_picks_nothing_until_a_tap(hand, made_up):
    brain = Brain(hand.page)
    before, picked = brain.outline(), readout(hand.page, "cortex")
    hand.drag(brain.at(0.35, 0.5), 60, 10)
    turned = brain.outline()
    assert changed(before, turned) > 0.1
    assert readout(hand.page, "cortex") == picked

    hand.tap(brain.at(0.5, 0.55))
    assert readout(hand.page, "cortex") != picked
    row_shown(hand.page, made_up.table)
    assert changed(turned, brain.outline()) < 0.005
    hand.page.select_option("#cortex [name=map]", label="Size (°)")
    assert changed(turned, brain.outline()) < 0.005


def test_a_tap_picks_the_vertex_that_is_seen_there(hand, made_up):
    brain, heights = Brain(hand.page), []
    for hemi, across, down in ("L", 0.38, 0.45), ("R", 0.62, 0.65):
        hand.tap(brain.at(across, down))
        row = row_shown(hand.page, made_up.table)
        assert row.hemi == hemi
        _, front, up = template_surface("fsaverage5", hemi, "inflated").points[row.vertex]
        assert front < -0.05  # The view is from behind.
        heights.append(up)
    assert heights[0] > heights[1] + 0.02
    hand.tap(brain.at(0.03, 0.05))
    assert row_shown(hand.page, made_up.table).name == row.name


def test_scrolling_moves_the_page_and_leaves_the_cortex(hand):
    brain, page = Brain(hand.page), hand.page
    before, place = brain.picture(), brain.at(0.4, 0.6)
    top = page.evaluate("scrollY")
    hand.scroll(place)
    page.wait_for_function(f"scrollY > {top} + 50", timeout=20_000)
    assert brain.picture() == before


def test_zooming_enlarges_the_cortex_and_reset_undoes_all(hand):
    brain, page = Brain(hand.page), hand.page
    first, size, place = brain.picture(), brain.outline().sum(), brain.at(0.5, 0.5)
    top = page.evaluate("scrollY")
    hand.zoom_in(place)
    zoomed = brain.outline().sum()
    assert zoomed > 1.3 * size
    assert page.evaluate("[scrollY, visualViewport.scale]") == [top, 1]
    page.click("#cortex [name=zoom-out]")
    assert brain.outline().sum() < 0.7 * zoomed
    hand.drag(brain.at(0.5, 0.5), 40, 0)
    page.uncheck("#cortex [name=left]")
    assert brain.picture() != first
    page.click("#cortex [name=reset]")
    assert brain.picture() == first


def test_a_hidden_hemisphere_bares_the_inner_face_of_the_other(hand, made_up):
    brain, page = Brain(hand.page), hand.page
    hand.drag(brain.at(0.8, 0.5), -157, 0)  # A quarter turn, to look from the right.
    hand.tap(brain.at(0.5, 0.5))
    assert row_shown(page, made_up.table).hemi == "R"
    page.uncheck("#cortex [name=right]")
    hand.tap(brain.at(0.5, 0.5))
    row = row_shown(page, made_up.table)
    sideways = template_surface("fsaverage5", "L", "inflated").points[:, 0]
    assert row.hemi == "L"
    assert sideways[row.vertex] > np.median(sideways)
    page.uncheck("#cortex [name=left]")
    assert not brain.outline().any()


def test_a_tap_picks_a_sensor_and_nothing_is_wider_than_the_screen(hand, made_up):
    page, stats = hand.page, made_up.results.table("_desc-ssvef_stats.tsv").set_index("channel")
    for view in "evoked", "steady":
        for channel in stats.index[10], "Oz":
            hand.tap(place_in(page.locator(f"#{view} circle", has_text=channel).last))
            page.wait_for_selector(f"#{view} .readout dd:text-is('{channel}')", timeout=20_000)
    assert float(readout(page, "steady")["r²"]) == pytest.approx(stats.r2["Oz"], rel=1e-3)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_the_keys_name_the_directions_and_any_area_as_text(page, made_up):
    assert page.locator("#steady .colour-bar div").first.bounding_box()["width"] == 200
    key = page.locator("#cortex .key")
    page.select_option("#cortex [name=map]", label="Polar angle (°)")
    up, right, down, left = (
        key.get_by_text(label).bounding_box()
        for label in ("up 90°", "right 0°", "down −90°", "left 180°")  # noqa: RUF001
    )
    assert up["y"] < left["y"] < down["y"]
    assert left["x"] < up["x"] < right["x"]
    page.select_option("#cortex [name=map]", label="Area")
    assert set(key.locator("span").all_inner_texts()) == {ODD_AREA, MARKUP_AREA}
    for area in ODD_AREA, MARKUP_AREA:
        type_vertex(page, *made_up.table.query("area == @area")[["hemi", "vertex"]].iloc[0])
        assert readout(page, "cortex")["area"] == area


def test_a_vertex_with_no_prf_leaves_none_on_the_screen(page, made_up):
    table = made_up.table.query("hemi == 'L'")
    good = table.query("responsive and area.notna()").vertex.iloc[0]
    unfitted = table.query("x.isna()").vertex.iloc[0]
    for vertex in 10242, "", unfitted:
        type_vertex(page, "L", good)
        assert n_traces(page, "cortex") == [2, 2]
        type_vertex(page, "L", vertex)
        assert n_traces(page, "cortex") == [0, 0]
        assert readout(page, "cortex").get("x", "n/a") == "n/a"
        assert ("No pRF" if vertex == unfitted else "0 to 10241") in remark(page, "cortex")


def test_a_rotation_turns_the_map_and_explains_the_measured_dots(page):
    page.select_option("#steady [name=sensor]", label="Oz")
    upright, measured = (
        drawn(page, "steady", "field", 0, "z"),
        drawn(page, "steady", "course", 0, "y"),
    )
    # Rows are drawn from the bottom.
    of_map = np.einsum("pij,ij->p", PATCH_BARS, upright[::-1])
    assert np.corrcoef(of_map, drawn(page, "steady", "course", 1, "y"))[0, 1] > 0.999
    assert remark(page, "steady") == ""
    page.fill("#steady [name=rotation]", "2")  # 90 degrees
    turned = drawn(page, "steady", "field", 0, "z")
    np.testing.assert_allclose(turned[::-1], np.rot90(upright[::-1]))
    of_map = np.einsum("pij,ij->p", PATCH_BARS, turned[::-1])
    assert np.corrcoef(of_map, drawn(page, "steady", "course", 1, "y"))[0, 1] > 0.999
    assert "phase is fitted anew" in remark(page, "steady")
    np.testing.assert_array_equal(drawn(page, "steady", "course", 2, "y"), measured)
    page.fill("#steady [name=rotation]", "1")

    page.select_option("#steady [name=sensor]", index=4)
    assert "left out" in remark(page, "steady")
    assert n_traces(page, "steady") == [0, 0]


def test_the_evoked_map_follows_the_weights_through_time(page, made_up):
    averages = made_up.results.arrays("_desc-erf_averages.h5")
    page.select_option("#evoked [name=sensor]", label="Oz")
    page.fill("#evoked [name=event]", "2")
    microvolts = 1e6 * averages["evoked"][2, list(averages["channel"]).index("Oz")]
    step, of_map = np.abs(microvolts).max() / 127, []
    np.testing.assert_allclose(drawn(page, "evoked", "course", 0, "y"), microvolts, atol=step)
    times = np.searchsorted(averages["times_s"], [0.03, 0.09, 0.12, 0.15])
    for time in times:
        page.fill("#evoked [name=time]", str(time))
        shown = float(readout(page, "evoked")["measured"])
        assert shown == pytest.approx(microvolts[time], abs=step)
        of_map.append(np.sum(PATCH_BARS[2] * drawn(page, "evoked", "field", 0, "z")[::-1]))
    assert np.corrcoef(of_map, drawn(page, "evoked", "course", 1, "y")[times])[0, 1] > 0.999


@thorough
def test_a_cortex_of_full_size_leaves_room_for_the_rest_of_the_page(browser, tmp_path):
    table = explored.write_cortex(tmp_path, "fsaverage", 300)
    assert len(table) > 300_000
    view = view_of(tmp_path, "fsaverage")
    path = page_of(view, tmp_path)
    assert path.stat().st_size < 13e6  # The sensors take up to 7 MB, and the figures about 10.

    page, trouble = explorer_at(browser, path)
    brain = Brain(page)
    Mouse(page).drag(brain.at(0.4, 0.5), 20, 0)
    Mouse(page).tap(brain.at(0.42, 0.6))
    assert row_shown(page, table).hemi == "L"
    in_areas = table.query("hemi == 'R' and area.notna()").vertex
    for vertex in in_areas.sample(2, random_state=0):
        type_vertex(page, "R", vertex)
        if "nearest" in (said := remark(page, "cortex")):
            assert n_traces(page, "cortex") == [0, 0]
            type_vertex(page, "R", said.split()[-1].rstrip("."))
        near = [vertex, row_shown(page, table).vertex]
        assert np.ptp(template_surface("fsaverage", "R", "inflated").points[near], 0).max() < 0.003
        assert n_traces(page, "cortex") == [2, 2]
    assert trouble == []


@pytest.fixture(scope="module")
def demo_results(demo):
    return read_results(demo[0] / "results", "01")


def test_what_the_demos_sensors_see_gives_their_fitted_predictions(demo_results):
    stimulus = demo_results.sensor_model("flicker").stimulus
    fields = visual_fields(demo_results, "flicker", stimulus.radius_deg).reshape(-1, 24, 24)
    n_pixels = stimulus.apertures.shape[1]
    in_patch = np.eye(24).repeat(n_pixels, 1).reshape(24, n_pixels, 24).sum(axis=2) / n_pixels
    covered = in_patch @ stimulus.apertures @ in_patch.T
    aperture = demo_results.arrays("_desc-ssvef_responses.h5")["aperture"]
    of_map = np.einsum("eij,sij->es", covered[aperture], fields) * (aperture >= 0)[:, None]
    slope = demo_results.table("_desc-ssvef_stats.tsv")["slope"].to_numpy()
    fitted = demo_results.arrays("_desc-ssvef_sensorfit.h5")["predicted"][0]
    kept = np.isfinite(slope)
    assert kept.sum() > 290
    # These bars cut through patches, which blurs the map's answer.
    error = np.abs(slope * of_map - fitted).max(axis=0) / np.abs(fitted).max(axis=0)
    assert error[kept].max() < 0.15


def test_the_demos_curves_give_the_r2_of_its_tables(browser, demo, demo_results):
    page, trouble = explorer_at(browser, demo[0] / "results" / "sub-01.html")
    table = demo_results.prfs()
    wanted = table.query("hemi == 'R' and area == 'V2' and 0.6 < r2 < 0.9").iloc[0]
    type_vertex(page, "R", wanted.vertex)
    assert row_shown(page, table).name == wanted.name
    data, fit = (drawn(page, "cortex", "course", trace, "y") for trace in (0, 1))
    assert 1 - np.var(data - fit) / np.var(data) == pytest.approx(wanted.r2, abs=0.005)

    sensor = demo_results.table("_desc-ssvef_stats.tsv").nlargest(3, "r2").iloc[-1]
    page.select_option("#steady [name=sensor]", label=sensor.channel)
    found = [float(readout(page, "steady")[name]) for name in ("r²", "corrected p", "phase")]
    assert found == pytest.approx([sensor.r2, sensor.p_corrected, sensor.phase_rad], rel=1e-3)
    measured, predicted = (drawn(page, "steady", "course", trace, "y") for trace in (0, 1))
    r2 = 1 - np.mean((measured - predicted) ** 2) / np.var(measured)
    assert r2 == pytest.approx(sensor.r2, abs=0.005)
    page.fill("#steady [name=rotation]", "6")  # 90 degrees
    assert float(readout(page, "steady")["r² at this rotation"]) < sensor.r2 - 0.1

    measured, predicted = (drawn(page, "evoked", "course", trace, "y") for trace in (0, 1))
    assert np.sum((measured - predicted) ** 2) < 0.2 * np.sum(measured**2)
    assert trouble == []
