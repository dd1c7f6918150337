"""Where in a study fMRIPrep, FreeSurfer and the coregistrations are."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from prfmeg.errors import InputError
from prfmeg.study.files.text import read_json
from prfmeg.study.find.names import natural
from prfmeg.study.find.patterns import children

_TRANS = re.compile(r"sub-([A-Za-z0-9+]+)(?:[_-].*)?[_-]trans\.fif(?:\.gz)?")


def find_fmriprep(bids_dir: Path, given: Path | None) -> Path | None:
    """Return the folder that holds fMRIPrep's subject folders."""
    if given is not None:
        # Up to version 20, fMRIPrep made `fmriprep/` inside the folder that it was given.
        return given / "fmriprep" if _has_subjects(given / "fmriprep") else given
    derivatives = bids_dir / "derivatives"
    folders = [bids_dir, derivatives, *children(derivatives)]
    folders += [folder / "fmriprep" for folder in folders[2:]]
    found = _distinct(
        folder
        for folder in folders
        if _is_fmriprep(folder, by_name=folder != bids_dir) and _has_subjects(folder)
    )
    if len(found) > 1:
        names = " and ".join(str(folder.relative_to(bids_dir)) for folder in found)
        raise InputError(bids_dir, f"{names} each hold fMRIPrep outputs. Set fmriprep_dir to one.")
    return found[0] if found else None


def freesurfer_places(
    bids_dir: Path, fmriprep: Path | None, given: Path | None
) -> list[list[Path]]:
    """Return the folders that may hold FreeSurfer subjects, in groups of falling priority."""
    groups = [[given]] if given else []
    if not given:
        homes = [fmriprep / "sourcedata", fmriprep.parent] if fmriprep else []
        homes += [bids_dir / "derivatives", bids_dir / "sourcedata"]
        if fmriprep is None:  # Its folder may hold the reconstructions alone.
            homes.append(bids_dir / "derivatives" / "fmriprep" / "sourcedata")
        for home in homes:
            versions = [path for path in children(home) if "freesurfer" in path.name.lower()]
            groups += [[home / "freesurfer"], versions]
    return [
        [place for folder in group for place in (folder, folder / "subjects") if place.is_dir()]
        for group in groups
    ]


def find_transforms(bids_dir: Path) -> dict[str, list[Path]]:
    """Return each subject's `_trans.fif` files under `derivatives/`."""
    derivatives = bids_dir / "derivatives"
    seen = {os.path.realpath(bids_dir)}
    found = defaultdict(list)
    for folder, inner, names in os.walk(derivatives, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            inner.clear()
            continue
        seen.add(real)
        inner[:] = sorted((name for name in inner if not name.startswith(".")), key=natural)
        for match in filter(None, map(_TRANS.fullmatch, sorted(names))):
            found[match[1]].append(Path(folder, match[0]))
    return dict(found)


def _has_subjects(folder: Path) -> bool:
    return any(path.name.startswith("sub-") and path.is_dir() for path in children(folder))


def _is_fmriprep(folder: Path, by_name: bool) -> bool:
    try:
        description = read_json(folder / "dataset_description.json")
    except InputError:
        description = {}
    makers = description.get("GeneratedBy") or description.get("PipelineDescription")
    maker = makers[0] if isinstance(makers, list) else makers
    name = str(maker.get("Name", "")) if isinstance(maker, dict) else ""
    return name.lower() == "fmriprep" or (by_name and folder.name.lower().startswith("fmriprep"))


def _distinct(folders: Iterable[Path]) -> list[Path]:
    by_target: dict[Path, Path] = {}
    for folder in folders:
        by_target.setdefault(folder.resolve(), folder)
    return list(by_target.values())
