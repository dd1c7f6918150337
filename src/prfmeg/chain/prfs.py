"""pRFs as a user holds them: a table, a fit, or maps."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.cortex.cortex import N_VERTICES, NATIVE, Cortex
from prfmeg.cortex.surface import HEMIS
from prfmeg.cortex.surface_images import is_surface_image, table_from_surface_images
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.subject_prfs import stored_peak_of
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.forward.prf_choices import OwnPrfs
from prfmeg.forward.selection import PeakOf, bar_peak, peak_in_runs, screen_peak
from prfmeg.prf.fields import Fields
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.registry import MODELS, get_model
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)

_HEMI_OF = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_SMALLEST_MESH = 5000
_PLACE = ["hemi", "vertex"]
_WITHOUT_SURROUND = ("gaussian", "signed", "elliptical", "css")


def as_fields(prfs: Any, model: str | Model | None) -> Fields:
    """Take a fit, `Fields`, a table or maps. pRFs with no gain respond alike to a full field."""
    if isinstance(fields := getattr(prfs, "fields", prfs), Fields):
        return fields
    table = as_table(prfs)
    model = model or table.attrs.get("model") or _model_of(table)
    if "gain" not in table and "sigma" in table:
        table["gain"] = _even_gain(table, get_model(model).name)
    return Fields(model, table)


def as_table(prfs: Any) -> pd.DataFrame:
    """Return a copy of the table of a fit, `Fields`, a table or maps."""
    if isinstance(fields := getattr(prfs, "fields", prfs), Fields):
        prfs = fields.table
    if isinstance(prfs, Mapping):
        prfs = _table_of(prfs)
    if not isinstance(prfs, pd.DataFrame):
        raise PrfmegError(
            'prfs must be "benson", a table with hemi and vertex, or a fit of all vertices; got '
            f"{type(prfs).__name__}."
        )
    is_shuffled = not prfs.index.is_monotonic_increasing and set(prfs.index) == set(
        range(len(prfs))
    )
    if is_shuffled and not {"vertex", "unit"} & set(prfs):
        raise PrfmegError(
            "The rows of prfs were reordered, and no column names their vertices. Use sort_index() "
            "to restore their order, or reset_index(drop=True) if they are now in the right one."
        )
    return prfs.reset_index(drop=True)


def own_prfs(
    prfs: Any, fields: Fields, cortex: Cortex, stimulus: Stimulus, space: str | None
) -> OwnPrfs:
    """Place `fields`, which `as_fields` made of `prfs`, on a mesh."""
    about = prfs.attrs if isinstance(prfs, pd.DataFrame) else {}
    table, space = on_mesh(fields.table, cortex, space or about.get("space"))
    has_lobes = table.duplicated(_PLACE).any()
    fields = Fields(fields.model, table)
    return OwnPrfs(fields, space, _peak_of(prfs, fields, stimulus), smoothed=not has_lobes)


def on_mesh(table: pd.DataFrame, cortex: Cortex, space: str | None) -> tuple[pd.DataFrame, str]:
    """Return the table with a checked `hemi` and `vertex`, and the mesh that those count."""
    sizes = _meshes(cortex)
    if space:
        check_choice("space", space, sizes)
        if space == NATIVE and cortex.is_template and not _fills(table, sizes[NATIVE]):
            raise PrfmegError(
                "The pRFs lie on the subject's own surfaces, but the cortex is fsaverage. Give "
                "read_cortex the subject's FreeSurfer folder."
            )
    table = _with_places(table, sizes, space)
    space = space or next((name for name in sizes if _fills(table, sizes[name])), NATIVE)
    _check_vertices(table, sizes[space], space)
    if "r2" in table and table["r2"].max() > 1.001:
        raise PrfmegError("The r2 of prfs passes 1. It must be a fraction: divide percent by 100.")
    return table, space


def _even_gain(table: pd.DataFrame, model: str) -> pd.Series:
    """Return the gain at which a full field evokes 1 from each pRF's central Gaussian."""
    if model not in _WITHOUT_SURROUND:
        logger.warning(
            f"The {model} pRFs have no gain, so each central Gaussian gets a volume of 1. Their "
            "responses to a full field may still differ widely. Add the column gain."
        )
    volume = 2 * np.pi * table["sigma"] ** 2
    return 1 / volume ** table.get("exponent", 1) if model == "css" else 1 / volume


def _table_of(maps: Mapping[str, Any]) -> pd.DataFrame:
    if all(map(is_surface_image, maps.values())):
        return table_from_surface_images(maps)
    return pd.DataFrame(maps)


def _model_of(table: pd.DataFrame) -> str:
    """Name the richest model whose parameters are all columns."""
    fitting = [name for name, model in MODELS.items() if set(model.names) <= set(table)]
    return max(fitting, key=lambda name: len(MODELS[name].names), default="gaussian")


def _meshes(cortex: Cortex) -> dict[str, tuple[int, ...]]:
    own = tuple(len(white) for white in cortex.surfaces().values())
    return {NATIVE: own} | {name: (count, count) for name, count in N_VERTICES.items()}


def _fills(table: pd.DataFrame, sizes: tuple[int, ...]) -> bool:
    return len(table) == sum(sizes)


def _with_places(
    table: pd.DataFrame, meshes: Mapping[str, tuple[int, ...]], space: str | None
) -> pd.DataFrame:
    if set(_PLACE) <= set(table):
        hemi = table["hemi"].astype(str).str.lower().map(_HEMI_OF)
        if hemi.isna().any():
            raise PrfmegError(f"hemi must be L or R; got {table['hemi'][hemi.isna()].iloc[0]!r}.")
        return table.assign(hemi=hemi)
    if "unit" in table and space is None:  # Lobes: their count does not tell the mesh.
        space = NATIVE
    fitting = (sizes for sizes in meshes.values() if _fills(table, sizes))
    sizes = meshes[space] if space else next(fitting, None)
    if sizes is None or not ("unit" in table or _fills(table, sizes)):
        raise PrfmegError(
            f"prfs has {len(table)} rows, and no columns hemi and vertex. Add those, or give a row "
            f"for each of the {sum(meshes[space or NATIVE])} vertices, the left hemisphere first."
        )
    unit = table["unit"].to_numpy() if "unit" in table else np.arange(len(table))
    is_right = unit >= sizes[0]
    return table.assign(hemi=np.where(is_right, "R", "L"), vertex=unit - sizes[0] * is_right)


def _check_vertices(table: pd.DataFrame, sizes: tuple[int, ...], space: str) -> None:
    for hemi, size in zip(HEMIS, sizes, strict=True):
        vertex = table["vertex"][table["hemi"] == hemi]
        is_whole_mesh = len(vertex) > _SMALLEST_MESH and vertex.nunique() == vertex.max() + 1
        if not vertex.between(0, size - 1).all() or (is_whole_mesh and vertex.max() + 1 != size):
            raise PrfmegError(
                f"prfs names vertices up to {vertex.max()} in hemisphere {hemi}, but {space} has "
                f"{size}. They must be of the same FreeSurfer run, or give their `space`."
            )


def _peak_of(prfs: Any, fields: Fields, stimulus: Stimulus) -> PeakOf:
    """Measure peaks in the fMRI runs where those are known, as the workflow does."""
    if isinstance(prfs, pd.DataFrame) and "bold" in prfs.attrs:
        return stored_peak_of(PreparedBold(prfs.attrs["bold"]), prfs.attrs["hrf"])
    if runs := getattr(prfs, "runs", ()):
        return peak_in_runs(runs, prfs.hrf)
    if get_model(fields.model).names == MODELS["gaussian"].names:
        return partial(bar_peak, radius_deg=stimulus.radius_deg)
    return partial(screen_peak, stimulus=stimulus)
