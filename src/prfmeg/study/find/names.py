"""The parts of a BIDS file name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

Entities = Mapping[str, str]

DATATYPES = ("anat", "func", "meg", "eeg", "ieeg")
LONG_NAMES = {"session": "ses", "acquisition": "acq"}
"""The entities that a user may spell out."""
_NUMBERED = ("run", "echo", "split")
_SUBJECT = re.compile(r"sub-([^_.]*)_")
_STEM = "sub-{sub}[/ses-{ses}]/{datatype}/sub-{sub}[_ses-{ses}][_task-{task}]"
# pybids' own patterns skip keys that they do not know and cut a label at a hyphen. Either would
# merge two runs into one, so it is given these.
_LABEL = r"(?i)^/(?:[^.]*_)?{key}-([^_.]*)"
_ENDINGS = {"_suffix": r"^/(?:[^.]*_)?([^-_.]*)(?:\.|$)", "_extension": r"(\..*)"}


@dataclass(frozen=True)
class BidsFile:
    """A file, or a recording that is a folder."""

    path: Path
    entities: Entities
    """By their short names, as written: `{"sub": "01", "run": "01"}`."""
    suffix: str
    extension: str
    datatype: str | None
    """None for a sidecar above the datatype folders."""
    depth: int


def parse(path: Path, folders: Sequence[str] = ()) -> BidsFile:
    """Split a name. `folders`, from the root down, supply a subject or session that it lacks."""
    entities = entities_in([folder for folder in folders if folder[:4] in ("sub-", "ses-")])
    datatype = next((folder for folder in folders if folder in DATATYPES), None)
    name = path.name
    # pybids is slow for thousands of names. Without the subject, they repeat.
    if subject := _SUBJECT.match(name):
        entities["sub"], name = subject[1], name[subject.end() :]
    own, suffix, extension = _split(name)
    return BidsFile(path, entities | own, suffix, extension, datatype, len(folders))


@cache
def _split(name: str) -> tuple[dict[str, str], str, str]:
    from bids.layout import parse_file_entities

    keys = entities_in(name.partition(".")[0].split("_"))
    patterns = {key: _LABEL.format(key=re.escape(key)) for key in keys} | _ENDINGS
    # Never the whole path: a study in a folder called `task-x` would take on that task.
    found = parse_file_entities(f"/{name}", [_entity(*pair) for pair in patterns.items()])
    suffix, extension = found.pop("_suffix", ""), found.pop("_extension", "")
    return found, suffix, extension.lower()


@cache
def _entity(name: str, pattern: str) -> Any:
    from bids.layout import Entity

    return Entity(name, pattern)


def entities_in(words: Iterable[str]) -> dict[str, str]:
    """Return the `key-value` pairs among `words`."""
    pairs = (word.split("-", 1) for word in words if "-" in word)
    return {key.lower(): value for key, value in pairs}


def canonical(key: str, value: str) -> str:
    """Make `run-1` and `run-01` equal. Labels such as `sub-1` and `sub-01` stay apart."""
    return value.lstrip("0") or "0" if key in _NUMBERED else value


def is_within(some: Entities, others: Entities) -> bool:
    """Tell whether every entity of `some` is also in `others`."""
    for key, value in some.items():
        other = others.get(key)
        if other != value and (other is None or canonical(key, value) != canonical(key, other)):
            return False
    return True


def without(entities: Entities, *keys: str) -> dict[str, str]:
    """Return the other entities."""
    return {key: value for key, value in entities.items() if key not in keys}


def identity(entities: Entities) -> frozenset[tuple[str, str]]:
    """Return a key that is equal for all spellings and orders of the same entities."""
    return frozenset((key, canonical(key, value)) for key, value in entities.items())


def join(entities: Entities) -> str:
    """Return `sub-01_task-bars` and the like."""
    return "_".join(f"{key}-{value}" for key, value in entities.items())


def natural(text: object) -> tuple[list[str | int], str]:
    """A sort key that puts 2 before 10."""
    parts = re.split("([0-9]{1,50})", str(text))
    return [int(part) if at % 2 else part.lower() for at, part in enumerate(parts)], str(text)


def in_run_order(runs: Iterable[Entities]) -> list[Entities]:
    """Sort by session, then by run number. Series that each count from 1 stay together."""
    runs = list(runs)
    numbers = [(run.get("ses"), canonical("run", run.get("run", ""))) for run in runs]
    one_series = len(set(numbers)) == len(numbers)
    return sorted(
        runs,
        key=lambda run: (
            natural(run.get("ses", "")),
            natural("" if one_series else join(without(run, "run"))),
            natural(run.get("run", "")),
        ),
    )


def output_stem(subject: str, datatype: str, task: str | None, runs: Sequence[Entities]) -> str:
    """Return where a part's outputs go. It names a session only when all runs share one."""
    from bids.layout.writing import build_path

    entities = {"sub": subject, "datatype": datatype, "task": task}
    sessions = {run.get("ses") for run in runs}
    if len(sessions) == 1 and (session := sessions.pop()):
        entities["ses"] = re.sub("[^A-Za-z0-9+]", "", session) or "x"
    return build_path(entities, _STEM)
