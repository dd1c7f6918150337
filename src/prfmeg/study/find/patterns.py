"""Paths in the config that hold {subject}, {session}, {task}, {run}, {hemi} or `*`."""

import glob
import os
import re
from itertools import product
from pathlib import Path

from prfmeg.errors import InputError, did_you_mean
from prfmeg.study.find.names import Entities, natural

HEMI_WORDS = {"L": ("lh", "L"), "R": ("rh", "R")}
_ENTITY_OF = {"subject": "sub", "session": "ses", "task": "task", "run": "run", "hemi": "hemi"}
_FIELD = re.compile(r"\{(\w*)\}")


def find_all(pattern: str, root: Path, entities: Entities, setting: str) -> list[Path]:
    """Return the paths that `pattern` gives, relative to `root`, or say that there are none."""
    spellings = _fill(os.path.expanduser(pattern), root, entities, setting)  # noqa: PTH111
    for text in spellings:
        if "*" in pattern:
            wild = "*".join(map(glob.escape, text.split("*")))
            names = glob.glob(wild, root_dir=root)  # noqa: PTH207
            names = [name for name in names if _is_own(name, pattern, entities["sub"])]
            if names:
                return [root / name for name in sorted(names, key=natural)]
        elif os.path.lexists(root / text):
            return [root / text]
    path = root / spellings[0]
    beside = [file.name for file in children(path.parent)]
    hint = "" if _FIELD.search(pattern) else did_you_mean(path.name, beside)
    raise InputError(path, f"is missing; {setting} names it, relative to bids_dir.{hint}")


def find_one(pattern: str, root: Path, entities: Entities, setting: str) -> Path:
    """Return the only path that `pattern` gives."""
    first, *others = find_all(pattern, root, entities, setting)
    if others:
        raise InputError(first, f"{setting} fits both this and {others[0]}. It must name one.")
    return first


def children(folder: Path) -> list[Path]:
    """Return what a folder holds, in natural order, but hidden files. No folder holds nothing."""
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except (OSError, ValueError):
        return []
    return sorted(paths, key=lambda path: natural(path.name))


def is_empty(path: Path) -> bool:
    """Tell whether `path` is a file of no bytes."""
    return path.is_file() and path.stat().st_size == 0


def _fill(pattern: str, root: Path, entities: Entities, setting: str) -> list[str]:
    choices: dict[str, tuple[str, ...]] = {}
    for field in dict.fromkeys(_FIELD.findall(pattern)):
        value = entities.get(_ENTITY_OF.get(field, ""))
        if value is None:
            known = " ".join(f"{{{name}}}" for name, key in _ENTITY_OF.items() if key in entities)
            raise InputError(
                root / pattern, f"{setting} holds {{{field}}}; here it may hold {known}."
            )
        if field == "hemi":
            choices[field] = HEMI_WORDS[value]
        elif field == "run":
            choices[field] = (value, value.lstrip("0") or "0", value.lstrip("0").zfill(2))
        else:
            choices[field] = (value, f"{_ENTITY_OF[field]}-{value}")
    texts = []
    for values in product(*choices.values()):
        text = pattern.replace("\\", "/")
        for field, value in zip(choices, values, strict=True):
            text = text.replace(f"{{{field}}}", value)
        texts.append(text)
    return list(dict.fromkeys(texts))


def _is_own(name: str, pattern: str, subject: str) -> bool:
    """`sub-{subject}*` must not give sub-1 the files of sub-10, nor `*{subject}` those of 11."""
    if "{subject}" not in pattern:
        return True
    own = re.search(rf"(?<![0-9]){re.escape(subject)}(?![0-9])", name)
    labels = set(re.findall(r"(?:^|/)sub-([A-Za-z0-9+]+)", name))
    return subject in labels if labels else bool(own)
