"""`draw_areas` and `measure_areas`, from a subject's own pRFs in any form."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.areas.measures import AreaMeasures, measure
from prfmeg.areas.own import OwnAreas, draw_own_areas, fill_prfs
from prfmeg.chain.prfs import as_table, on_mesh
from prfmeg.config.mri import AreaSettings
from prfmeg.cortex.cortex import NATIVE, Areas, Cortex, carry_rows
from prfmeg.errors import PrfmegError
from prfmeg.forward.prf_choices import OwnPrfs
from prfmeg.prf.fields import Fields
from prfmeg.prf.models.registry import get_model
from prfmeg.study.anatomy.area_template import read_charts, read_templates
from prfmeg.study.anatomy.atlas import read_areas, wang_groups


def draw_areas(
    prfs: Any,
    cortex: Cortex,
    *,
    radius_deg: float | None = None,
    min_r2: float = 0.1,
    groups: Mapping[str, Sequence[str]] | None = None,
    space: str | None = None,
) -> OwnAreas:
    """Draw the areas' borders from polar angle and eccentricity, with the template as a prior.

    A hemisphere whose maps cannot place them keeps the areas of `cortex`, with a warning.

    Parameters
    ----------
    prfs
        As for `sensor_model`: a table with `hemi`, `vertex`, `x`, `y` and perhaps `r2`, or a fit.
    cortex
        From `read_cortex`. It needs `sphere.reg`.
    radius_deg
        How far the stimulus reached. Default: as far as the pRFs of V1 to V3 do.
    min_r2
        Poorer fits are not used.
    groups
        The labels of the Wang atlas that each area joins, as given to `read_cortex`.
    space
        The mesh of a table, such as "fsaverage5". Default: told from its length.

    Returns
    -------
    OwnAreas
        Its `cortex` goes to `sensor_model`.

    Examples
    --------
    >>> own = prfmeg.draw_areas(results.prfs(), prfmeg.read_cortex(folder))
    >>> model = prfmeg.sensor_model(results.prfs(), own.cortex, stimulus, info, trans)
    """
    settings = AreaSettings.from_options({"groups": groups or {}, "min_r2": min_r2}, "draw_areas")
    table = on_cortex(prfs, cortex, space, radius_deg)
    if groups or set(cortex.areas.names) != set(wang_groups(settings)):
        cortex = cortex.with_areas(_atlas_on(cortex, settings))
    return draw_own_areas(
        table, cortex, read_templates(), wang_groups(settings), min_r2, radius_deg
    )


def measure_areas(
    prfs: Any,
    cortex: Cortex,
    *,
    radius_deg: float | None = None,
    min_r2: float = 0.1,
    space: str | None = None,
) -> AreaMeasures:
    """Measure field sign, surface area, magnification and the meridians' asymmetries.

    The areas are those of `cortex`: your own labels, the atlas, or `draw_areas(...).cortex`. The
    other arguments are as in `draw_areas`.
    """
    AreaSettings.from_options({"min_r2": min_r2}, "measure_areas")
    table = on_cortex(prfs, cortex, space, radius_deg)
    return measure(table, cortex, read_charts(), min_r2, radius_deg)


def with_template(prfs: OwnPrfs, cortex: Cortex, own: pd.DataFrame, min_r2: float) -> OwnPrfs:
    """Fill the gaps of Gaussian pRFs from `OwnAreas.table`. Other models pass as they are."""
    if get_model(prfs.fields.model).name != "gaussian" or not prfs.smoothed:
        return prfs
    table = fill_prfs(on_cortex(prfs.fields, cortex, prfs.space), own, min_r2)
    return replace(prfs, fields=Fields(prfs.fields.model, table), space=NATIVE)


def on_cortex(
    prfs: Any, cortex: Cortex, space: str | None, radius_deg: float | None = None
) -> pd.DataFrame:
    """Check the arguments, and return the pRFs with a row for each vertex of `cortex`."""
    if not isinstance(cortex, Cortex):
        raise PrfmegError(f"cortex must come from read_cortex; got {type(cortex).__name__}.")
    if radius_deg is not None and not 0 < radius_deg < np.inf:
        raise PrfmegError(f"radius_deg must be above 0; got {radius_deg}.")
    table = as_table(prfs)
    if not {"x", "y"} <= set(table):
        raise PrfmegError("The pRFs need x and y, in degrees, to be maps of the visual field.")
    table, space = on_mesh(table, cortex, space or table.attrs.get("space"))
    if table.duplicated(["hemi", "vertex"]).any():
        raise PrfmegError("The pRFs have several rows for a vertex, so they are no map.")
    return carry_rows(table, partial(cortex.nearest, space=space))


def _atlas_on(cortex: Cortex, settings: AreaSettings) -> Areas:
    atlas = read_areas(None, settings, "fsaverage")
    labels = {hemi: area[cortex.nearest(hemi, "fsaverage")] for hemi, area in atlas.labels.items()}
    return Areas(atlas.names, labels)
