"""The demo's pages, opened from disk in a browser."""

from tests.workflow.browsing import opened


def test_the_group_page_fits_a_phone_and_asks_for_nothing(browser, demo):
    page, trouble = opened(browser, demo[0] / "results" / "group.html", width=390)
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") > 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert trouble == []
