"""Marks a page whose results have been superseded, so that it no longer says that all is fine."""

from html import escape
from pathlib import Path

from prfmeg.derivatives.formats import read_sidecar, sidecar_path, write_json, write_text

OUT_OF_DATE = "out of date"
_MARK = '<p id="out-of-date"'
# The style is its own, as pages of earlier releases get it too.
_BANNER = (
    "<style>.badge, .answer, #stages, .grid, .no-warnings { display: none !important; }</style>"
    + _MARK
    + ' style="margin: 0; padding: 16px; color: #fff; background: #a11f00; font-weight: 600;'
    ' overflow-wrap: anywhere">'
)


def mark_out_of_date(page: Path, reason: str) -> None:
    """Put the reason in place of the page's statuses. Its results stay readable."""
    text = page.read_text(encoding="utf-8")
    if _MARK in text:
        return
    told = f"This page is out of date: {reason.rstrip('.')}. Run prfmeg again before you use it."
    write_text(page, text.replace("<body>", f"<body>{_BANNER}{escape(told)}</p>", 1))
    about = read_sidecar(page) | {"Status": OUT_OF_DATE, "Answer": told, "Stages": {}}
    write_json(sidecar_path(page), about)
