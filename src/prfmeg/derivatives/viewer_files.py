"""Areas and maps in the formats of FreeView, Workbench and neuropythy."""

import re
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.areas.own import usable_weights
from prfmeg.cortex.cortex import Areas
from prfmeg.derivatives import endings
from prfmeg.derivatives.maps import GIFTI_STRUCTURES
from prfmeg.derivatives.writer import Outputs

_NOT_A_MAP = re.compile(r"vertex|.*_flag|.*_se")
_GOLDEN_TURN = 2 * np.pi * 0.381966


def write_labels(out: Outputs, areas: Areas, space: str) -> None:
    """Write an annotation and a GIFTI label file for each hemisphere. Both hold the names."""
    names, colours = ["unknown", *areas.names], _colours(len(areas.names))
    for hemi, labels in areas.labels.items():
        numbers = (pd.Index(areas.names).get_indexer(labels) + 1).astype(np.int32)
        path = out.file(endings.AREA_ANNOTATION.format(hemi=hemi, space=space), Areas=areas.names)
        nib.freesurfer.write_annot(path, numbers, np.pad(colours, ((0, 0), (0, 1))), names)

        table = nib.gifti.GiftiLabelTable()
        for number, (red, green, blue) in enumerate((colours / 255).tolist()):
            label = nib.gifti.GiftiLabel(number, red, green, blue, float(number > 0))
            label.label = names[number] if number else "???"  # type: ignore[attr-defined]
            table.labels.append(label)
        array = nib.gifti.GiftiDataArray(numbers, "NIFTI_INTENT_LABEL", meta={"Name": "areas"})
        meta = nib.gifti.GiftiMetaData(AnatomicalStructurePrimary=GIFTI_STRUCTURES[hemi])
        path = out.file(endings.AREA_LABELS.format(hemi=hemi, space=space), Areas=areas.names)
        nib.GiftiImage(darrays=[array], labeltable=table, meta=meta).to_filename(path)


def write_overlays(out: Outputs, table: pd.DataFrame, model: str, space: str) -> None:
    """Write each parameter of pRFs that cover a whole mesh, and what neuropythy reads."""
    for hemi, rows in table.groupby("hemi"):
        maps = rows.select_dtypes(["number", "bool"]).dropna(axis=1, how="all")
        maps = maps.assign(angle_from_up=angle_from_up(rows["x"], rows["y"], hemi))
        for name in (name for name in maps if not _NOT_A_MAP.fullmatch(name)):
            label = re.sub(r"_(.)", lambda found: found[1].upper(), name)
            ending = endings.PRF_OVERLAY.format(hemi=hemi, space=space, model=model, name=label)
            _write_mgz(out.file(ending, Maps=[name]), maps[name])
        weight = usable_weights(rows, 0)
        wanted = {
            "angle": maps["angle_from_up"].clip(*((0, 180) if hemi == "L" else (-180, 0))),
            "eccen": np.hypot(rows["x"], rows["y"]),
            "radius": rows["size" if "size" in rows else "sigma"],
            "weight": weight,
        }
        for name, values in wanted.items():
            ending = endings.NEUROPYTHY_MAP.format(hemi=hemi, space=space, name=name)
            _write_mgz(out.file(ending), values.where(weight > 0, 0))


def angle_from_up(x: ArrayLike, y: ArrayLike, hemi: str) -> NDArray[np.float64]:
    """Return degrees clockwise from up, with the seam in the middle of the field that is not seen.

    The left hemisphere runs from -90 to 270, and the right one from -270 to 90.
    """
    side = 1 if hemi == "L" else -1
    return side * (90 - np.degrees(np.arctan2(y, side * np.asarray(x))))


def _colours(n_areas: int) -> NDArray[np.int32]:
    """Return (1 + area, 3). An annotation tells its labels apart by colour, so all differ."""
    turns = _GOLDEN_TURN * np.arange(n_areas)[:, None] + 2 * np.pi * np.arange(3) / 3
    return np.vstack([[25, 5, 25], np.rint(140 + 110 * np.cos(turns))]).astype(np.int32)


def _write_mgz(path: Path, values: pd.Series) -> None:
    nib.MGHImage(values.to_numpy(np.float32)[:, None, None], np.eye(4)).to_filename(path)
