"""The user's own area labels: which vertices or voxels carry which name."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError, reading
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.files.vertex_maps import read_vertex_map

_NO_AREA = {"", "???", "unknown", "none", "background", "medialwall", "corpuscallosum"}
_SUFFIXES = r"(\.(label|annot|func|shape|dlabel|gii|nii|mgz|mgh|gz))+$"
_MAX_LABELS = 5000


@dataclass(frozen=True)
class Labels:
    """The members of each label in one file, out of `size` vertices if the file tells that."""

    members: dict[str, NDArray[np.intp]]
    size: int | None


def read_surface_labels(path: Path, names: Mapping[int, str]) -> Labels:
    """Read a .label, .annot, .mgz or GIFTI file. `names` names numbers that the file does not."""
    name = path.name.lower()
    with reading(path, "area labels"):
        if name.endswith(".label"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # A label may be empty.
                vertices = np.atleast_1d(nib.freesurfer.read_label(path))
            return Labels({_name_in_file_name(path): vertices}, None)
        if name.endswith(".annot"):
            numbers, _, stored = nib.freesurfer.read_annot(path)
            return numbered_labels(path, numbers, {i: n.decode() for i, n in enumerate(stored)})
        if name.endswith((".gii", ".gii.gz")):
            names = nib.GiftiImage.from_filename(path).labeltable.get_labels_as_dict() or names
        return numbered_labels(path, read_vertex_map(path), names)


def read_label_names(atlas: Path) -> dict[int, str]:
    """Return the names in the BIDS table (index, name) beside an atlas image, if there is one."""
    path = atlas.with_name(re.sub(_SUFFIXES, "", atlas.name, flags=re.IGNORECASE) + ".tsv")
    if not (path.is_file() or path.is_symlink()):  # A broken link is reported by the reader.
        return {}
    table = read_table(path)
    if "name" not in table:
        raise InputError(path, "needs the columns index and name.")
    numbers = read_numbers(table, "index", path)[table["name"].notna()].dropna()
    return {int(number): table["name"][line] for line, number in numbers.items()}


def numbered_labels(path: Path, numbers: NDArray, names: Mapping[int, str]) -> Labels:
    """Split a map (unit,) of whole numbers. Without names, a mask takes its file's name."""
    numbers = np.nan_to_num(numbers)
    present = np.unique(numbers)
    if np.abs(present - np.rint(present)).max() > 1e-3 or len(present) > _MAX_LABELS:
        raise InputError(path, "must hold a whole number for each area, not a graded map.")
    numbers = np.rint(numbers).astype(int)
    if not names:
        used = np.unique(numbers[numbers > 0]).tolist()
        names = {1: _name_in_file_name(path)} if used == [1] else {n: f"area{n}" for n in used}
    members: dict[str, NDArray[np.intp]] = {}
    for number, name in names.items():
        if re.sub(r"[\s_]", "", str(name or "").lower()) not in _NO_AREA:
            name = _without_hemi(name)
            found = np.flatnonzero(numbers == number)
            members[name] = np.union1d(members[name], found) if name in members else found
    return Labels({name: found for name, found in members.items() if len(found)}, len(numbers))


def _name_in_file_name(path: Path) -> str:
    stem = re.sub(_SUFFIXES, "", path.name, flags=re.IGNORECASE)
    if entity := re.search(r"(?:^|_)(?:label|roi|desc)-([A-Za-z0-9+]+)", stem):
        return entity[1]
    return _without_hemi(re.sub(r"(^|_)(sub|ses|space|hemi)-[^_.]+", "", stem).strip("_.")) or stem


def _without_hemi(name: str) -> str:
    """Drop the hemisphere, so that the two halves of an area share a name."""
    side = "(lh|rh|l|r|left|right)"
    return re.sub(rf"^{side}[._-]|[._-]{side}$", "", name.strip(), flags=re.IGNORECASE)
