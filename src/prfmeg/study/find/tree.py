"""The files of one BIDS tree, listed once, and the sidecars that each inherits."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from prfmeg.errors import InputError, reading
from prfmeg.study.files.text import read_json
from prfmeg.study.find.names import BidsFile, Entities, is_within, join, natural, parse
from prfmeg.study.find.patterns import is_empty

logger = logging.getLogger(__name__)

_UNWANTED = re.compile(
    r"^/(?!"
    r"(sub-[A-Za-z0-9+]+/)?(ses-[^/]+/)?[^/.][^/]*\.(json|tsv)$"
    r"|sub-[A-Za-z0-9+]+(/ses-[^/.]+)?(/(anat|func|meg|eeg|ieeg))?$"
    r"|sub-[A-Za-z0-9+]+(/ses-[^/]+)?/(anat|func|meg|eeg|ieeg)/[^/.][^/]*(/[^/.][^/]*)?$"
    r")"
)
_UNUSED = re.compile(r"_(boldref|sbref|dseg|probseg|physio)\.|(_mask\.json|\.surf\.gii|\.h5)$")
_SIDECARS = (".json", ".dtseries.json", ".func.json")


class Tree:
    """A raw or derivative dataset. Without a root it is empty."""

    def __init__(self, root: Path | None) -> None:
        self.root = root
        self._files: dict[str | None, list[BidsFile]] = defaultdict(list)
        self._by_suffix: dict[tuple[str | None, str], list[BidsFile]] = defaultdict(list)
        self._inside: dict[Path, list[Path]] = defaultdict(list)
        self._sidecars: dict[Path, dict[str, Any]] = {}
        if root is not None:
            for parts in _list_files(root):
                self._add(root, parts)

    def _add(self, root: Path, parts: tuple[str, ...]) -> None:
        path = root.joinpath(*parts)
        if len(parts) > 3 and parts[-3] == "meg":  # CTF and BTi recordings are folders.
            self._inside[path.parent].append(path)
            if len(self._inside[path.parent]) > 1:
                return
            path, parts = path.parent, parts[:-1]
        owner = parts[0][4:] if len(parts) > 1 else None
        file = parse(path, parts[:-1])
        self._files[owner].append(file)
        self._by_suffix[owner, file.suffix].append(file)

    @property
    def subjects(self) -> set[str]:
        """The labels of the subject folders that hold files."""
        return {subject for subject in self._files if subject}

    def files(self, subject: str, datatype: str) -> list[BidsFile]:
        """Return a subject's files of one datatype, from every session."""
        return [file for file in self._files.get(subject, []) if file.datatype == datatype]

    def inside(self, folder: Path) -> list[Path]:
        """Return the files of a recording that is a folder."""
        return self._inside.get(folder, [])

    def inherited(
        self, run: Entities, datatype: str, suffix: str, extensions: Collection[str]
    ) -> list[BidsFile]:
        """Return the files that apply to `run` by BIDS inheritance, the most specific last."""
        found = [
            file
            for owner in (None, run["sub"])
            for file in self._by_suffix.get((owner, suffix), [])
            if file.extension in extensions
            and file.datatype in (None, datatype)
            and is_within(file.entities, run)
        ]
        return sorted(found, key=_specificity)

    def table(self, run: Entities, datatype: str, suffix: str) -> Path | None:
        """Return the one TSV file that applies to `run`."""
        found = self.inherited(run, datatype, suffix, [".tsv"])
        if len(found) > 1 and _specificity(found[-1]) == _specificity(found[-2]):
            raise InputError(
                found[-1].path, f"this and {found[-2].path.name} both fit {join(run)}. Keep one."
            )
        return found[-1].path if found else None

    def metadata(self, run: Entities, datatype: str, suffix: str) -> dict[str, tuple[Any, Path]]:
        """Return each inherited JSON value with its sidecar. An empty file counts as missing."""
        merged: dict[str, tuple[Any, Path]] = {}
        for file in self.inherited(run, datatype, suffix, _SIDECARS):
            if file.path not in self._sidecars:
                self._sidecars[file.path] = {} if is_empty(file.path) else read_json(file.path)
            merged |= {key: (value, file.path) for key, value in self._sidecars[file.path].items()}
        return merged


def _specificity(file: BidsFile) -> tuple[int, int]:
    return file.depth, len(file.entities)


def _list_files(root: Path) -> list[tuple[str, ...]]:
    """List without a `BIDSLayout`, whose database would take most of a dry run's time."""
    with reading(root, "a BIDS folder"):
        names = sorted(_walk(str(root), ""), key=natural)
    return [tuple(name[1:].split("/")) for name in names]


def _walk(root: str, folder: str) -> Iterator[str]:
    """Follow links to folders. A broken link counts as a file, so that it can be reported."""
    try:
        entries = list(os.scandir(root + folder))
    except OSError as error:
        if not folder:
            raise
        logger.warning(f"{root}{folder}: cannot be listed, so it is left out ({error.strerror}).")
        return
    for entry in entries:
        name = f"{folder}/{entry.name}"
        if _UNWANTED.search(name) or _UNUSED.search(name):
            continue
        if os.path.isdir(entry):  # noqa: PTH112  Unlike the entry's own test, it never raises.
            yield from _walk(root, name)
        else:
            yield name
