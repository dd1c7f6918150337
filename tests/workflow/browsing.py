"""Opens pages from disk in headless Chromium. `conftest.py` has the `browser` to do it with."""

import shutil

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
FLAGS = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]


def opened(browser, path, width=1100, **options):
    """Return the page, and a list that gathers its errors and its requests for anything else."""
    page, trouble = browser.new_page(viewport={"width": width, "height": 1000}, **options), []
    own = ("data:", "blob:", path.as_uri())
    page.set_default_timeout(120_000)
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
    page.goto(path.as_uri())
    return page, trouble
