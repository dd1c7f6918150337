"""Turns sections into one HTML page that needs no other file."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from prfmeg import __version__
from prfmeg.derivatives import endings
from prfmeg.derivatives.records import Record
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.parts import Embedded, Figure, Section, Table

_DOTS_PER_INCH = 130


def write_page(
    out: Outputs,
    sections: Sequence[Section],
    records: Sequence[Record],
    notes: Sequence[str],
    figure_format: str = "png",
) -> None:
    """Write the page named by `out.stem`, its figures, and its headlines as JSON."""
    name = out.stem
    warnings = list(dict.fromkeys([*notes, *(text for job in records for text in job.warnings)]))
    figures = [item for section in sections for item in section.items if isinstance(item, Figure)]
    images = {figure.name: _save_figure(out, figure, figure_format) for figure in figures}
    methods = " ".join(section.methods for section in sections if section.methods)
    page = _template("page.html").render(
        name=name,
        version=__version__,
        sections=sections,
        warnings=warnings,
        images=images,
        methods=methods,
        records=records,
    )
    headlines = {label: text for section in sections for label, text in section.headlines.items()}
    path = out.file(endings.PAGE, Headlines=headlines, Warnings=warnings, Methods=methods)
    path.write_text(page, encoding="utf-8")


def _save_figure(out: Outputs, figure: Figure, figure_format: str) -> str:
    """Save a figure for papers, and return it as base64 PNG for the page."""
    png = io.BytesIO()
    figure.canvas.savefig(png, format="png", dpi=_DOTS_PER_INCH)
    ending = endings.FIGURE.format(name=figure.name, format=figure_format)
    stem = f"{out.stem}/figures/{out.stem}"
    path = out.file(ending, stem=stem, Title=figure.title, Caption=figure.caption)
    if figure_format == "png":
        path.write_bytes(png.getvalue())
    else:
        figure.canvas.savefig(path, dpi=300)
    figure.canvas.clear()
    return base64.b64encode(png.getvalue()).decode()


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["cell"] = _cell
    environment.tests["figure"] = lambda item: isinstance(item, Figure)
    environment.tests["embedded"] = lambda item: isinstance(item, Embedded)
    environment.tests["table"] = lambda item: isinstance(item, Table)
    return environment.get_template(name)
