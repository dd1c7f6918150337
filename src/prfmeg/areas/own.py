"""A subject's own areas, on both hemispheres."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from prfmeg.areas.drawing import draw_hemisphere
from prfmeg.areas.template import Template
from prfmeg.cortex.cortex import Areas, Cortex
from prfmeg.cortex.surface import HEMIS
from prfmeg.errors import PrfmegError

logger = logging.getLogger(__name__)

_PLACE = ["hemi", "vertex"]
_SHAPE = ["x", "y", "sigma"]


@dataclass(frozen=True, eq=False, repr=False)
class OwnAreas:
    """What `draw_areas` gives.

    Attributes
    ----------
    table
        A row for each vertex of the cortex: `hemi`, `vertex`, `area`, `label_confidence`,
        `placed_by` (data, warp or atlas), `shift_mm`, and the warped template's `x`, `y`, `sigma`.
    hemispheres
        For each hemisphere, whether it was `warped`, and how well the template fits.
    names
        The areas, in hierarchical order.
    original
        The cortex that they were drawn on.
    """

    table: pd.DataFrame
    hemispheres: pd.DataFrame
    names: tuple[str, ...]
    original: Cortex

    def __repr__(self) -> str:
        warped = " and ".join(self.hemispheres["hemi"][self.hemispheres["warped"]]) or "neither"
        return f"OwnAreas({', '.join(self.names)}; drawn from the maps in {warped})"

    @cached_property
    def cortex(self) -> Cortex:
        """The cortex with these areas and their confidence, for `sensor_model`."""
        return self.original.with_areas(areas_in(self.table, self.names))

    def filled(self, prfs: pd.DataFrame, min_r2: float = 0.1) -> pd.DataFrame:
        """Return Gaussian `prfs` on this cortex, with the warped template where fits are poor."""
        return fill_prfs(prfs, self.table, min_r2)


def areas_in(table: pd.DataFrame, names: Sequence[str]) -> Areas:
    """Return the areas of a table like `OwnAreas.table`."""
    halves = {hemi: table[table["hemi"] == hemi] for hemi in HEMIS}
    return Areas(
        tuple(names),
        {hemi: rows["area"].fillna("").to_numpy(str) for hemi, rows in halves.items()},
        {hemi: rows["label_confidence"].to_numpy(float) for hemi, rows in halves.items()},
    )


def usable_weights(prfs: pd.DataFrame, min_r2: float) -> pd.Series:
    """Return each pRF's r2, or 0 if it has no position, fits poorly, is noise or a decrease."""
    r2 = prfs["r2"] if "r2" in prfs else pd.Series(1.0, prfs.index)
    usable = np.isfinite(prfs[["x", "y"]]).all(axis=1) & (r2 >= min_r2)
    if "gain" in prfs:
        usable &= ~(prfs["gain"] < 0)
    if "responsive" in prfs:
        usable &= prfs["responsive"] != 0
    return r2.where(usable, 0.0)


def draw_own_areas(
    prfs: pd.DataFrame,
    cortex: Cortex,
    templates: Mapping[str, Template],
    groups: Mapping[str, Sequence[str]],
    min_r2: float,
    radius_deg: float | None,
) -> OwnAreas:
    """Draw both hemispheres. `prfs` has a row for each vertex of `cortex`, in order."""
    area_of = {label: area for area in reversed(list(groups)) for label in groups[area]}
    tables, summaries = [], []
    for hemi, sphere in cortex.surfaces("sphere.reg").items():
        rows, template = prfs[prfs["hemi"] == hemi], templates[hemi]
        if len(rows) != len(sphere):
            raise PrfmegError(
                f"sphere.reg of hemisphere {hemi} has {len(sphere)} vertices, but its pRFs have "
                f"{len(rows)}. They must be of one FreeSurfer run, with one pRF a vertex."
            )
        positions, weights = rows[["x", "y"]].to_numpy(float), usable_weights(rows, min_r2)
        drawn = draw_hemisphere(template, sphere, positions, weights.to_numpy(float), radius_deg)
        area = pd.Series(template.labels[drawn.source]).map(area_of).fillna("").to_numpy(str)
        placed_by = np.where(drawn.follows_data, "data", "warp")
        if drawn.refusal:
            logger.warning(
                f"The maps of hemisphere {hemi} cannot place the areas' borders, so the atlas is "
                f"kept: {drawn.refusal}. Check the pRF fit and the stimulus's orientation."
            )
            area, placed_by = cortex.areas.labels[hemi], np.full(len(area), "atlas")
        columns = {
            "hemi": hemi,
            "vertex": np.arange(len(area)),
            "area": area,
            "label_confidence": np.where(area != "", drawn.confidence, np.nan),
            "placed_by": np.where(area != "", placed_by, ""),
            "shift_mm": drawn.shift_mm,
        }
        tables.append(
            pd.DataFrame(columns | dict(zip(_SHAPE, template.prfs[drawn.source].T, strict=True)))
        )
        summaries.append(
            {
                "hemi": hemi,
                "warped": not drawn.refusal,
                "shift_mm": np.median(drawn.shift_mm[template.is_early[drawn.source]]),
                "angle_r_before": drawn.before[0],
                "angle_r": drawn.after[0],
                "eccentricity_r_before": drawn.before[1],
                "eccentricity_r": drawn.after[1],
            }
        )
    table = pd.concat(tables, ignore_index=True)
    return OwnAreas(table, pd.DataFrame(summaries), tuple(groups), cortex)


def fill_prfs(prfs: pd.DataFrame, own: pd.DataFrame, min_r2: float) -> pd.DataFrame:
    """Give the vertices of an area that have no usable fit the pRF of `OwnAreas.table`.

    They are marked `filled`, and take the median response and r2 of the area's usable fits, so
    that they are selected like those. An area with no usable fit stays as it is.
    """
    if len(prfs) != len(own) or not {*_PLACE, *_SHAPE} <= set(prfs):
        raise PrfmegError(
            f"Filling needs hemi, vertex, x, y and sigma for each of the cortex's {len(own)} "
            f"vertices; got {len(prfs)} rows."
        )
    table = prfs.reset_index(drop=True)
    own = table[_PLACE].merge(own, "left", _PLACE)
    usable, area = usable_weights(table, min_r2) > 0, own["area"].fillna("")
    volume = table["gain"] * table["sigma"] ** 2 if "gain" in table else np.nan
    levels = table.assign(volume=volume).filter(["volume", "r2"]).where(usable)
    typical = levels.groupby(area).transform("median")
    filled = ~usable & (area != "") & own["x"].notna() & usable.groupby(area).transform("any")
    new = own[_SHAPE].join(typical).assign(gain=typical["volume"] / own["sigma"] ** 2)
    new["eccentricity"] = np.hypot(own["x"], own["y"])
    new["polar_angle"] = np.degrees(np.arctan2(own["y"], own["x"]))
    for name in table.select_dtypes(float).columns.difference(["mean_bold", "vertex"]):
        table[name] = table[name].mask(filled, new.get(name, np.nan))
    table["filled"] = filled
    table.attrs = dict(prfs.attrs)
    return table
