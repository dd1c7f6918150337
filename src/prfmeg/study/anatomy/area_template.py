"""The Benson template and the Wang atlas, joined into the prior of a subject's own areas."""

from functools import cache

import numpy as np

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
        templates[hemi] = Template(hemi, sphere, rows[["x", "y", "sigma"]].to_numpy(), labels)
    return templates
