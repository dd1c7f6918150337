"""Reads what the explorer shows, and works it with a mouse or with fingers."""

import hashlib

import numpy as np
import pytest

from tests.workflow.browsing import opened


def explorer_at(browser, path, width=1100, **options):
    page, trouble = opened(browser, path, width, **options)
    page.wait_for_selector("body[data-explorer=ready]")
    return page, trouble


def readout(page, view):
    names, values = (
        page.locator(f"#{view} .readout {tag}").all_inner_texts() for tag in ("dt", "dd")
    )
    return {name.split(" (")[0]: value for name, value in zip(names, values, strict=True)}


def remark(page, view):
    return page.text_content(f"#{view} .remark")


def drawn(page, view, part, trace, axis):
    plot = page.locator(f"#{view} [data-part={part}]")
    return np.array(plot.evaluate(f"plot => plot.data[{trace}].{axis}"), dtype=float)


def n_traces(page, view):
    plots = page.locator(f"#{view} :is([data-part=field], [data-part=course])")
    return plots.evaluate_all("plots => plots.map(plot => plot.data.length)")


def type_vertex(page, hemi, vertex):
    if page.input_value("#cortex [name=hemi]") != hemi:
        page.select_option("#cortex [name=hemi]", hemi)
    page.fill("#cortex [name=vertex]", str(vertex))
    page.press("#cortex [name=vertex]", "Enter")


def row_shown(page, table):
    """Return the picked vertex's row, after checking that the page gives its numbers."""
    shown = readout(page, "cortex")
    hemi = shown["hemisphere"][0].upper()
    row = table[(table["hemi"] == hemi) & (table["vertex"] == int(shown["vertex"]))].iloc[0]
    expected = [row.x, row.y, row.sigma, np.degrees(np.arctan2(row.y, row.x)), row.r2]
    found = [float(shown[name]) for name in ("x", "y", "sigma", "polar angle", "r²")]
    assert found == pytest.approx(expected, rel=1e-3)
    return row


def place_in(element, across=0.5, down=0.5):
    """Bring an element to the middle of the window, clear of the menu, and return a point in it."""
    element.evaluate("element => element.scrollIntoView({ block: 'center', behavior: 'instant' })")
    box = element.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


_PIXELS = """async (canvas) => {
  await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  const [width, height] = [canvas.clientWidth >> 2, canvas.clientHeight >> 2];
  const small = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  small.drawImage(canvas, 0, 0, width, height);
  const alphas = small.getImageData(0, 0, width, height).data.filter((_, i) => i % 4 === 3);
  return [alphas.map((alpha) => alpha > 127).join(""), width, canvas.toDataURL()];
}"""


class Brain:
    """The canvas of the cortex. Places are shares of its width and height."""

    def __init__(self, page):
        self.page, self.canvas = page, page.locator("#cortex canvas")

    def at(self, across, down):
        return place_in(self.canvas, across, down)

    def outline(self):
        """Where something is drawn, (row, column)."""
        covered, width, _ = self.canvas.evaluate(_PIXELS)
        return (np.array(list(covered)) == "1").reshape(-1, width)

    def picture(self):
        return hashlib.sha256(self.canvas.evaluate(_PIXELS)[2].encode()).hexdigest()


class Mouse:
    def __init__(self, page):
        self.page, self.mouse = page, page.mouse

    def tap(self, place):
        self.mouse.click(*place)

    def drag(self, place, dx, dy):
        self.mouse.move(*place)
        self.mouse.down()
        self.mouse.move(place[0] + dx, place[1] + dy, steps=3)
        self.mouse.up()

    def scroll(self, place, by=150):
        self.mouse.move(*place)
        self.mouse.wheel(0, by)

    def zoom_in(self, place):
        self.page.keyboard.down("Control")
        self.scroll(place, -100)
        self.page.keyboard.up("Control")


class Fingers:
    def __init__(self, page):
        self.page, self.session = page, page.context.new_cdp_session(page)

    def tap(self, place):
        self.page.touchscreen.tap(*place)

    def drag(self, place, dx, dy):
        self._stroke([place], [(dx, dy)])

    def scroll(self, place):
        self.drag(place, 0, -100)

    def zoom_in(self, place):
        self._stroke(np.add(place, [(0, -60), (0, 60)]), [(0, -20), (0, 20)])

    def _stroke(self, starts, moves):
        # The fingers rest before they lift, so that the page does not glide on.
        for step, share in enumerate([0, 0.25, 0.5, 0.75, 1]):
            places = np.add(starts, share * np.array(moves))
            points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(places)]
            self._send("touchMove" if step else "touchStart", points)
        self.page.wait_for_timeout(150)
        self._send("touchEnd", [])

    def _send(self, kind, points):
        self.session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
