"""Which eye-tracking files go with a run, and which sidecars describe them."""

from pathlib import Path
from typing import Any

from prfmeg.study.files.text import read_json
from prfmeg.study.find.names import Entities, entities_in, identity, is_within, without
from prfmeg.study.find.patterns import children, is_empty
from prfmeg.study.plan import GazeFile

_TABLES = (".tsv.gz", ".tsv")
# What a processed copy, or a part of a recording, has in its name beyond the run's own entities.
_NOT_OF_THE_RUN = (
    "recording",
    "split",
    "proc",
    "desc",
    "space",
    "hemi",
    "den",
    "res",
    "echo",
    "part",
)


def find_gaze(root: Path, run: Entities, datatype: str) -> tuple[GazeFile, ...]:
    """Return a run's files, one for each eye: `_physio` of type eyetrack, or `_eyetrack`."""
    folder = root.joinpath(*(f"{key}-{run[key]}" for key in ("sub", "ses") if key in run), datatype)
    own = identity(without(run, *_NOT_OF_THE_RUN))
    found = [
        describe(path)
        for path in children(folder)
        if path.name.endswith(_TABLES)
        and _suffix(path) in ("physio", "eyetrack")
        and identity(without(_entities(path), *_NOT_OF_THE_RUN)) == own
    ]
    return tuple(file for file in found if _is_gaze(file))


def describe(path: Path) -> GazeFile:
    """Return a table with the sidecars that it inherits, the most specific last."""
    entities, folders = _entities(path), [path.parent]
    for folder in path.absolute().parents[:3]:
        if f"sub-{entities.get('sub')}" in folder.parts[-3:]:
            folders.insert(0, folder.parent)

    def inherited(suffix: str) -> tuple[Path, ...]:
        return tuple(
            file
            for folder in folders
            for file in sorted(children(folder), key=lambda file: len(_entities(file)))
            if file.suffix == ".json"
            and _suffix(file) == suffix
            and is_within(_entities(file), entities)
        )

    return GazeFile(table=path, sidecars=inherited(_suffix(path)), screen=inherited("events"))


def merged(sidecars: tuple[Path, ...]) -> dict[str, Any]:
    """Return the values of sidecars, of which later ones win."""
    contents = (read_json(path) for path in sidecars if not is_empty(path))
    return {key: value for content in contents for key, value in content.items()}


def _is_gaze(file: GazeFile) -> bool:
    named = _suffix(file.table) == "eyetrack" or "_recording-eye" in file.table.name
    return named or merged(file.sidecars).get("PhysioType") == "eyetrack"


def _entities(path: Path) -> dict[str, str]:
    return entities_in(path.name.partition(".")[0].split("_"))


def _suffix(path: Path) -> str:
    return path.name.partition(".")[0].rpartition("_")[2]
