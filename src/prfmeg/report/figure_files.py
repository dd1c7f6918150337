"""Saves a figure for print, and makes the lighter picture of it that a page holds."""

import base64
import io
from dataclasses import dataclass

from prfmeg.derivatives import endings
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.canvas import PRINT_DPI, picture_of
from prfmeg.report.parts import Figure

_PREVIEW_DPI = 150
_SCREEN_DPI = 100


@dataclass(frozen=True)
class SavedFigure:
    """A figure as a page shows it. `name` and the `sources`, with their labels, are links."""

    name: str
    sources: dict[str, str]
    preview: str
    width_px: int
    height_px: int


def save_figure(out: Outputs, figure: Figure, figure_format: str) -> SavedFigure:
    """Write the figure's file, whose sidecar names the results that it shows."""
    stem = f"{out.stem}/figures/{out.stem}"
    ending = endings.FIGURE.format(name=figure.name, format=figure_format)
    sources = [path.relative_to(out.root).as_posix() for path in figure.sources]
    path = out.file(ending, stem=stem, Title=figure.title, Caption=figure.caption, Sources=sources)
    picture = picture_of(figure.canvas, PRINT_DPI if figure_format == "png" else _PREVIEW_DPI)
    if figure_format == "png":
        picture.save(path, dpi=(PRINT_DPI, PRINT_DPI), compress_level=3)
    else:
        figure.canvas.savefig(path, dpi=PRINT_DPI)
    width_in, height_in = figure.canvas.get_size_inches()
    figure.canvas.clear()
    preview = io.BytesIO()
    picture = picture.reduce(max(round(picture.width / width_in / _PREVIEW_DPI), 1))
    picture.save(preview, "webp", quality=85, method=1)
    return SavedFigure(
        stem + ending,
        {source: _label(source, out.stem) for source in sources},
        f"data:image/webp;base64,{base64.b64encode(preview.getvalue()).decode()}",
        round(width_in * _SCREEN_DPI),
        round(height_in * _SCREEN_DPI),
    )


def _label(source: str, page: str) -> str:
    """Shorten a file's name to what tells it from the others on this page."""
    words = source.rpartition("/")[2].split("_")
    return "_".join(word for word in words if word != page and not word.startswith("ses-"))
