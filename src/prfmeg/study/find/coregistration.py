"""The files that place a subject's head in the MRI."""

import filecmp
from pathlib import Path

from prfmeg.errors import InputError
from prfmeg.study.find.names import Entities, entities_in, is_within
from prfmeg.study.find.patterns import find_one
from prfmeg.study.find.search import Study


def find_trans(study: Study, run: Entities, notes: list[str]) -> Path | None:
    """Return the config's transform, or the one under `derivatives/` that best fits the run."""
    given = study.config.trans
    pattern = given.get(run["sub"]) if isinstance(given, dict) else given
    if pattern:
        return find_one(pattern, study.root, run, "trans")
    paths = study.transforms.get(run["sub"], [])
    paths = [path for path in paths if not study.excludes(_entities(path))]
    if not paths:
        return None
    best = max(_fit(path, run) for path in paths)
    chosen, *rivals = (path for path in paths if _fit(path, run) == best)
    for rival in rivals:
        if not filecmp.cmp(chosen, rival, shallow=False):
            raise InputError(chosen, f"this and {rival} both fit. Set `trans` to the one to use.")
    session = _entities(chosen).get("ses")
    if session and run.get("ses") != session:
        notes.append(f"{chosen.name} also coregisters {run['task']} runs of another session.")
    return chosen


def _entities(path: Path) -> dict[str, str]:
    folders = [folder for folder in path.parts[-3:-1] if folder.startswith("ses-")]
    name = path.name.partition(".")[0].removesuffix("-trans")
    return entities_in([*folders, *name.split("_")])


def _fit(path: Path, run: Entities) -> list[int]:
    """Score 1 for an entity that agrees, 0 for one left out and -1 for one that differs."""
    own = _entities(path)
    return [
        0 if key not in own else 1 if is_within({key: own[key]}, run) else -1
        for key in ("ses", "task", "acq", "run")
    ]


def find_landmarks(study: Study, run: Entities) -> tuple[Path | None, Path | None]:
    """Return a T1w image and its sidecar with anatomical landmarks, of the run's session if any."""
    images = [
        file
        for file in study.raw.files(run["sub"], "anat")
        if file.suffix == "T1w" and file.extension in (".nii", ".nii.gz")
    ]
    for image in sorted(images, key=lambda file: file.entities.get("ses") != run.get("ses")):
        metadata = study.raw.metadata(image.entities, "anat", "T1w")
        landmarks, sidecar = metadata.get("AnatomicalLandmarkCoordinates", (None, None))
        if landmarks:
            return image.path, sidecar
    return None, None
