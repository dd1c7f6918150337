"""The Benson template and the Wang atlas, joined into the prior of a subject's own areas."""

from functools import cache

import numpy as np

from prfmeg.areas.chart import Chart
from prfmeg.areas.template import EARLY, Template
from prfmeg.study.anatomy.atlas import read_benson, wang_atlas
from prfmeg.study.anatomy.fsaverage import template_map_path, template_surface
from prfmeg.study.files.vertex_maps import read_vertex_map

_BENSON_AREAS = (
    "",
    "V1",
    "V2",
    "V3",
    "hV4",
    "VO1",
    "VO2",
    "LO1",
    "LO2",
    "TO1",
    "TO2",
    "V3b",
    "V3a",
)


_FOVEA_DEG = 1.0


@cache
def read_charts() -> dict[str, Chart]:
    """Return each hemisphere's flat map: about the fovea, with V2d above V2v."""
    charts = {}
    for hemi, rows in read_benson(None, "fsaverage5").groupby("hemi"):
        points = template_surface("fsaverage5", hemi, "sphere.reg").points[rows["vertex"]]
        foveal = (rows["template_area"] <= 3) & (np.hypot(rows["x"], rows["y"]) < _FOVEA_DEG)
        in_v2, is_dorsal = rows["template_area"] == 2, rows["y"] < 0
        up = points[in_v2 & is_dorsal].mean(axis=0) - points[in_v2 & ~is_dorsal].mean(axis=0)
        charts[hemi] = Chart.about(points[foveal].mean(axis=0), up)
    return charts


@cache
def read_templates() -> dict[str, Template]:
    """Return both hemispheres. V1 to V3 are Benson's, whose borders lie on its maps' reversals."""
    benson, templates = read_benson(None, "fsaverage"), {}
    for hemi, rows in benson.groupby("hemi"):
        sphere = template_surface("fsaverage", hemi, "sphere.reg").points
        rows = rows.set_index("vertex").reindex(range(len(sphere)))
        number = rows["template_area"].fillna(0).to_numpy(int)
        is_early = (number >= 1) & (number <= 3)
        half = np.where(is_early, np.where(rows["y"] > 0, "v", "d"), "")
        own = np.char.add(np.array(_BENSON_AREAS)[number], half)
        wang = np.rint(read_vertex_map(template_map_path(hemi, "wang15_mplbl"))).astype(int)
        atlas = np.array(["", *wang_atlas()["labels"]])[wang]
        labels = np.where(is_early | np.isin(atlas, EARLY), own, atlas)
        prfs = rows[["x", "y", "sigma"]].to_numpy()
        templates[hemi] = Template(hemi, read_charts()[hemi], sphere, prfs, labels)
    return templates
