"""Settings that change how the work is done and shown, and never its numbers."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from prfmeg.settings import Settings


class ExecutionSettings(Settings):
    """How the work is divided."""

    shards: int = Field(default=1, ge=1, le=1000)
    """Jobs that share each per-vertex fit of a subject. Results are the same for any number."""
    reuse: tuple[Path, ...] = ()
    """Other output folders. A result that one of them holds, made from the same inputs, settings
    and code, is copied in place of being computed."""


class ReportSettings(Settings):
    """The HTML reports."""

    figure_format: Literal["png", "svg", "pdf"] = "png"
    """The format of the figures saved in `figures/`. PNG has 300 dots per inch. In SVG and PDF
    the text stays text, and only maps and clouds of dots are pictures, of that resolution."""
