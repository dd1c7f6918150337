"""A subject's own areas and their measures as files."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from prfmeg.areas.measures import AreaMeasures
from prfmeg.areas.own import OwnAreas, areas_in
from prfmeg.config.mri import AreaSettings
from prfmeg.cortex.cortex import Areas
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_sidecar, read_table
from prfmeg.derivatives.writer import Outputs
from prfmeg.study.anatomy.surfaces import carry
from prfmeg.study.plan import AnatomyPlan


def write_own_areas(out: Outputs, own: OwnAreas, space: str) -> None:
    """Write each vertex's area, and how the warp went in each hemisphere."""
    out.table(endings.OWN_AREAS, own.table, Space=space, Areas=list(own.names))
    out.table(endings.OWN_WARP, own.hemispheres)


def own_or(paths: Sequence[Path], settings: AreaSettings) -> Areas | AreaSettings:
    """Return the own areas if there is such a file, and else the settings that give the areas."""
    if not paths:
        return settings
    return areas_in(read_table(paths[0]), read_sidecar(paths[0])["Areas"])


def own_areas_on(path: Path, anatomy: AnatomyPlan | None, space: str) -> pd.Series:
    """Return the area or "" of each vertex of another mesh, the left hemisphere first."""
    table = read_table(path)[["hemi", "vertex", "area"]]
    return carry(table, anatomy, read_sidecar(path)["Space"], space)["area"].fillna("")


def write_measures(out: Outputs, measures: AreaMeasures, is_template: bool) -> None:
    """Write the tables of the areas. On a template the surface is not the subject's own."""
    out.table(endings.AREA_MEASURES, measures.areas.assign(own_surface=not is_template))
    out.table(endings.MAGNIFICATION, measures.magnification)
