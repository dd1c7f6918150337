"""The demo's pages, opened from disk in a browser."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from prfmeg import read_results

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
FLAGS = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def results(demo):
    return read_results(demo[0] / "results", "02")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


def opened(browser, path, width=1100):
    """Return the page, and a list that gathers its errors and its requests for anything else."""
    page, trouble = browser.new_page(viewport={"width": width, "height": 1000}), []
    own = ("data:", "blob:", path.as_uri())
    page.set_default_timeout(120_000)
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
    page.goto(path.as_uri())
    return page, trouble


@pytest.fixture(scope="module")
def explorer(browser, demo):
    page, trouble = opened(browser, demo[0] / "results" / "sub-02.html")
    page.wait_for_selector("body[data-explorer=ready]")
    return page, trouble


@pytest.fixture
def page(explorer):
    yield explorer[0]
    assert explorer[1] == []


def readout(page, view):
    names, values = (
        page.locator(f"#{view} .readout {tag}").all_inner_texts() for tag in ("dt", "dd")
    )
    return {name.split(" (")[0]: value for name, value in zip(names, values, strict=True)}


def drawn(page, view, part, trace, axis):
    plot = page.locator(f"#{view} [data-part={part}]")
    return np.array(plot.evaluate(f"plot => plot.data[{trace}].{axis}"), dtype=float)


def click_until(page, box, place, condition):
    """Plotly takes a click only once it has seen the pointer hover."""
    for nudge in range(30):
        page.mouse.move(
            box["x"] + place[0] * box["width"], box["y"] + place[1] * box["height"] + nudge % 2
        )
        page.wait_for_timeout(400)
        page.mouse.down()
        page.wait_for_timeout(400)
        page.mouse.up()
        if condition():
            return
    pytest.fail("The click picked nothing.")


def assert_vertex_matches_table(page, results):
    shown = readout(page, "cortex")
    row = results.prfs().set_index(["hemi", "vertex"]).loc[shown["hemi"], int(shown["vertex"])]
    for name in ("x", "y", "sigma", "polar_angle", "r2"):
        assert float(shown[name]) == pytest.approx(row[name], rel=1e-3)
    return row


def test_a_clicked_vertex_shows_its_row_of_the_table(page, results):
    first, brain = readout(page, "cortex"), page.locator("#cortex [data-part=brain]")
    brain.scroll_into_view_if_needed()
    click_until(page, brain.bounding_box(), (0.3, 0.55), lambda: readout(page, "cortex") != first)
    assert readout(page, "cortex")["hemi"] == "L"
    assert_vertex_matches_table(page, results)


def test_a_typed_vertex_shows_curves_that_give_its_r2(page, results):
    wanted = results.prfs().query("hemi == 'R' and area == 'V2' and 0.6 < r2 < 0.9").iloc[0]
    page.select_option("#cortex [name=hemi]", "R")
    page.fill("#cortex [name=vertex]", str(wanted.vertex))
    page.press("#cortex [name=vertex]", "Enter")
    for name in ("Area", "Eccentricity (°)"):
        page.select_option("#cortex [name=map]", label=name)
    assert assert_vertex_matches_table(page, results).name == ("R", wanted.vertex)
    data, fit = (drawn(page, "cortex", "course", trace, "y") for trace in (0, 1))
    assert 1 - np.var(data - fit) / np.var(data) == pytest.approx(wanted.r2, abs=0.005)


def test_a_clicked_sensor_shows_its_row_and_a_rotation_spoils_it(page, results):
    stats = results.table("_desc-ssvef_stats.tsv")
    sensor = stats.r2.nlargest(3).index[-1]
    dot = page.locator("#steady [data-part=head] .trace:first-child .point").nth(int(sensor))
    dot.scroll_into_view_if_needed()
    channel = stats.channel[sensor]
    click_until(
        page, dot.bounding_box(), (0.5, 0.5), lambda: readout(page, "steady")["channel"] == channel
    )
    for name in ("r2", "p_corrected", "phase_rad"):
        assert float(readout(page, "steady")[name]) == pytest.approx(stats[name][sensor], rel=1e-3)
    measured, predicted = (drawn(page, "steady", "course", trace, "y") for trace in (0, 1))
    r2 = 1 - np.mean((measured - predicted) ** 2) / np.var(measured)
    assert r2 == pytest.approx(stats.r2[sensor], abs=0.005)

    upright = drawn(page, "steady", "field", 0, "z")
    page.fill("#steady [name=rotation]", "6")  # 90 degrees
    assert float(readout(page, "steady")["r2 at this rotation"]) < stats.r2[sensor] - 0.1
    # Rows are drawn from the bottom, so an anticlockwise turn on screen is clockwise in the array.
    np.testing.assert_allclose(drawn(page, "steady", "field", 0, "z"), np.rot90(upright, -1))


def test_the_evoked_view_steps_through_stimuli_and_time(page, results):
    averages = results.arrays("_desc-erf_averages.h5")
    sensor = [name.endswith("1") for name in averages["channel"]].index(
        True, 200
    )  # A magnetometer.
    page.select_option("#evoked [name=sensor]", label=averages["channel"][sensor])
    page.fill("#evoked [name=event]", "2")
    page.fill("#evoked [name=time]", "22")
    field_ft = 1e15 * averages["evoked"][2, sensor]
    step = np.abs(field_ft).max() / 127
    np.testing.assert_allclose(drawn(page, "evoked", "course", 0, "y"), field_ft, atol=step)
    assert float(readout(page, "evoked")["measured"]) == pytest.approx(field_ft[22], abs=step + 1)


def test_the_group_page_fits_a_phone_and_asks_for_nothing(browser, demo):
    page, trouble = opened(browser, demo[0] / "results" / "group.html", width=390)
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") > 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert trouble == []
