"""Reads a report as a user would, in the browser: its statuses, and where its links lead."""

from pathlib import Path
from urllib.parse import urldefrag, urlparse
from urllib.request import url2pathname

from prfmeg.derivatives.formats import read_sidecar, read_table
from tests.workflow.browsing import opened

_DEAD_ENDS = """links => links.filter(link => {
    link.click();
    const top = document.querySelector(':target')?.getBoundingClientRect().top;
    return !(location.hash === link.hash && top >= -1 && top < innerHeight);
}).map(link => link.hash)"""
_SHOWS = "url => Object.assign(new Image(), {src: url}).decode().then(() => true, () => false)"


def path_of(url):
    assert url.startswith("file:"), url
    return Path(url2pathname(urlparse(url).path))


def stages_on(page):
    """Return the status and the reason of each stage."""
    rows = page.eval_on_selector_all(
        "#stages tr", "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    )
    return {title: (status, reason) for title, status, reason in rows}


def follow_links(browser, path, width=1100):
    """Follow every link of a page, and return the names of the other pages that it leads to."""
    page, trouble = opened(browser, path, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.eval_on_selector_all(".enlarge img", "all => all.every(one => one.naturalWidth)")
    assert page.eval_on_selector_all("a[href^='#']", _DEAD_ENDS) == []
    assert trouble == []

    places = {}
    for url in page.eval_on_selector_all("a[href]:not([href^='#'])", "all => all.map(a => a.href)"):
        places.setdefault(urldefrag(url).url, set()).add(urldefrag(url).fragment)
    other = browser.new_page(java_script_enabled=False)
    for url, fragments in places.items():
        target = path_of(url)
        assert target.is_file(), url
        if target.suffix == ".html":
            other.goto(url)
            assert other.inner_text("h1") == target.stem
            assert all(other.locator(f"#{name}").count() == 1 for name in fragments if name), url
        elif target.suffix in (".png", ".svg"):
            assert page.evaluate(_SHOWS, url), url
        elif target.suffix == ".tsv":
            assert len(read_table(target).columns) > 1
    _assert_figures_name_their_sources(page, path.parent)
    other.close()
    page.close()
    return {path_of(url).stem for url in places if url.endswith(".html")}


def _assert_figures_name_their_sources(page, root):
    figures = page.eval_on_selector_all(
        ".files", "all => all.map(one => [...one.querySelectorAll('a')].map(a => a.href))"
    )
    assert len(figures) == page.locator(".enlarge").count()
    for file, *tables in figures:
        sources = read_sidecar(path_of(file))["Sources"]
        assert sources, f"{file} names no result. Give its Figure its sources."
        assert [root / name for name in sources] == [path_of(url) for url in tables]
