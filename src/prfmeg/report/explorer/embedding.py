"""The explorer as one piece of HTML, with its data and its plotting library inside."""

import json
import logging
from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, to_hex

from prfmeg.errors import PrfmegError
from prfmeg.report.explorer.cortex import cortex_data
from prfmeg.report.explorer.packing import compressed
from prfmeg.report.explorer.sensor_view import evoked_data, steady_state_data
from prfmeg.report.parts import Embedded, Section, SubjectView
from prfmeg.report.style import ANGLE_COLOURS

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = (
    "arrays.js",
    "plots.js",
    "mesh.js",
    "gestures.js",
    "cortex.js",
    "sensors.js",
    "start.js",
)
_VIEWS = {"cortex": cortex_data, "steady": steady_state_data, "evoked": evoked_data}
_COLOURS: dict[str, str | Colormap] = {
    "angle": ANGLE_COLOURS,
    "eccentricity": "viridis",
    "size": "plasma",
    "r2": "inferno",
    "sensors": "YlOrRd",
    "signed": "RdBu_r",
}

logger = logging.getLogger(__name__)


def explorer_sections(view: SubjectView) -> list[Section]:
    """Return the explorer, with a view for each kind of result that the subject has."""
    data = {}
    for name, collect in _VIEWS.items():
        try:
            data[name] = collect(view)
        except PrfmegError as error:  # No result needs the inflated surface, for one.
            logger.info("The explorer goes without its %s view: %s", name, error)
    if not any(data.values()):
        return []
    colours = {
        name: [to_hex(colour) for colour in colormaps.get_cmap(source)(np.linspace(0, 1, 65))]
        for name, source in _COLOURS.items()
    }
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    packed = {"plotly": plotly, "data": json.dumps(data | {"colours": colours})}
    html = ["<style>", _read("explorer.css"), "</style>", _read("explorer.html")]
    html += [
        f'<script type="application/gzip" id="packed-{name}">{compressed(text)}</script>'
        for name, text in packed.items()
    ]
    html += ['<script type="module">', *map(_read, _SCRIPTS), "</script>"]
    return [Section("Explorer", [Embedded("\n".join(html))])]


def _read(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")
