"""The files of one BIDS tree, listed once, and the sidecars that each inherits."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bids.layout import BIDSLayout, BIDSLayoutIndexer

from prfmeg.errors import InputError, reading
from prfmeg.study.files.text import read_json
from prfmeg.study.find.names import BidsFile, Entities, is_within, join, natural, parse
from prfmeg.study.find.patterns import is_empty

_UNWANTED = re.compile(
    r"^/(?!"
    r"(sub-[A-Za-z0-9+]+/)?(ses-[^/]+/)?[^/.][^/]*\.(json|tsv)$"
    r"|sub-[A-Za-z0-9+]+(/ses-[^/.]+)?(/(anat|func|meg|ieeg))?$"
    r"|sub-[A-Za-z0-9+]+(/ses-[^/]+)?/(anat|func|meg|ieeg)/[^/.][^/]*(/[^/.][^/]*)?$"
    r")"
)
_UNUSED = re.compile(r"_(boldref|sbref|dseg|probseg|physio)\.|(_mask\.json|\.surf\.gii|\.h5)$")
_IGNORED = (_UNWANTED, _UNUSED)
# pybids matches entities against the whole path, so a study kept in a folder called `task-x`
# would take on that task. It lists the files, and `names.parse` reads the names alone.
_NO_ENTITIES = {"name": "files", "entities": []}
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


class _Lister(BIDSLayoutIndexer):
    """Keeps the paths that pybids comes to, and spares it a database that nothing would query."""

    def __init__(self) -> None:
        super().__init__(validate=False, ignore=list(_IGNORED), index_metadata=False)
        self.paths: list[str] = []

    def _validate_file(self, f: Any) -> bool:
        self.paths.append(str(f))
        return False


def _list_files(root: Path) -> list[tuple[str, ...]]:
    lister = _Lister()
    with reading(root, "a BIDS folder"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About dataset_description.json, which is not used.
        layout = BIDSLayout(root, validate=False, config=[_NO_ENTITIES], indexer=lister)
    # The hook is private. Should pybids stop calling it, the layout holds the files instead.
    start = len(layout.root.rstrip("/"))
    names = [path[start:] for path in lister.paths or layout.get_files()]
    wanted = [name for name in names if not any(pattern.search(name) for pattern in _IGNORED)]
    return [tuple(name[1:].split("/")) for name in sorted(wanted, key=natural)]
