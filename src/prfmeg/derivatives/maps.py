"""The numeric columns of a table as maps, in the format that the BOLD came in."""

import re
from collections.abc import Mapping
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from prfmeg.cortex.surface import HEMIS
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.catalog import entry_for
from prfmeg.derivatives.writer import Outputs

_PLACE = ["hemi", "vertex"]
_VOXEL = ["voxel_i", "voxel_j", "voxel_k"]
GIFTI_STRUCTURES = {"L": "CortexLeft", "R": "CortexRight"}


def write_maps(
    out: Outputs, bold: PreparedBold, table: pd.DataFrame, desc: str, suffix: str
) -> None:
    """Write GIFTI, NIfTI or CIFTI maps beside the table `_desc-<desc>_<suffix>.tsv`.

    `table` has a row for every unit of `bold`, or `hemi` and `vertex` of some; the rest are NaN.
    """
    maps = _maps(table, bold.units)
    if bold.form == "surface":
        _write_gifti(out, bold.units, maps, bold.space, desc, suffix)
    elif bold.form == "volume":
        _write_nifti(out, bold, maps, desc, suffix)
    else:
        _write_cifti(out, bold, maps, desc, suffix)


def write_surface_maps(
    out: Outputs, table: pd.DataFrame, space: str, desc: str, suffix: str
) -> None:
    """Write GIFTI maps of a table that holds every vertex, in order."""
    _write_gifti(out, table, _maps(table, table), space, desc, suffix)


def _maps(table: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """Return the numeric columns, with a row for each of `units`."""
    maps = table.select_dtypes(["number", "bool"]).drop(columns=_PLACE + _VOXEL, errors="ignore")
    maps = maps.astype(np.float32)
    if set(_PLACE) <= set(table):
        maps.index = pd.MultiIndex.from_arrays([table["hemi"].fillna(""), table["vertex"]])
        return maps.reindex(pd.MultiIndex.from_frame(units[_PLACE]))
    if len(table) != len(units):
        raise ValueError(f"A table of {len(table)} of {len(units)} units needs hemi and vertex.")
    return maps


def _described(names: Any, desc: str, suffix: str) -> Mapping[str, Any]:
    entry = entry_for(endings.table_of_maps(desc, suffix))
    return {name: entry.describe(name) for name in names}


def _write_gifti(
    out: Outputs, units: pd.DataFrame, maps: pd.DataFrame, space: str, desc: str, suffix: str
) -> None:
    for hemi in HEMIS:
        arrays = [
            nib.gifti.GiftiDataArray(values.to_numpy(), meta={"Name": name})
            for name, values in maps[(units["hemi"] == hemi).to_numpy()].items()
        ]
        meta = nib.gifti.GiftiMetaData(AnatomicalStructurePrimary=GIFTI_STRUCTURES[hemi])
        ending = endings.GIFTI_MAPS.format(hemi=hemi, space=space, name=desc, suffix=suffix)
        path = out.file(ending, Maps=list(maps), **_described(maps, desc, suffix))
        nib.GiftiImage(darrays=arrays, meta=meta).to_filename(path)


def _write_nifti(
    out: Outputs, bold: PreparedBold, maps: pd.DataFrame, desc: str, suffix: str
) -> None:
    voxels = tuple(bold.units[_VOXEL].to_numpy().T)
    for name, values in maps.items():
        volume = np.full(bold.geometry["shape"], np.nan, dtype=np.float32)
        volume[voxels] = values.to_numpy()
        image = nib.Nifti1Image(volume, bold.geometry["affine"])
        image.header.set_xyzt_units("mm")
        label = re.sub(r"[^A-Za-z0-9]+(.?)", lambda found: found[1].upper(), name)
        ending = endings.NIFTI_MAP.format(space=bold.space, name=desc, column=label, suffix=suffix)
        image.to_filename(out.file(ending, Maps=[name], **_described([name], desc, suffix)))


def _write_cifti(
    out: Outputs, bold: PreparedBold, maps: pd.DataFrame, desc: str, suffix: str
) -> None:
    extension = nib.cifti2.Cifti2Extension("cifti", bold.geometry["cifti_xml"].tobytes())
    axes = (nib.cifti2.ScalarAxis(list(maps)), extension.get_content().get_axis(1))
    image = nib.Cifti2Image(maps.to_numpy().T, header=axes)
    image.nifti_header.set_intent("ConnDenseScalar", name="ConnDenseScalar")
    ending = endings.CIFTI_MAPS.format(space=bold.space, name=desc, suffix=suffix)
    image.to_filename(out.file(ending, Maps=list(maps), **_described(maps, desc, suffix)))
