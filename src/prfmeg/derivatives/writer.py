"""Writes a job's outputs with their sidecars: all of them, or none."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prfmeg import __version__
from prfmeg.derivatives import formats
from prfmeg.derivatives.catalog import entry_for

if TYPE_CHECKING:
    import pandas as pd

WORK_FOLDER = ".work"
"""Holds what only the workflow reads: shards, plans and unfinished files."""


class Outputs:
    """Files are written to a staging folder, and `commit` moves them into the tree.

    Parameters
    ----------
    root
        The output folder.
    stem
        The start of each name, relative to `root`, such as `sub-01/func/sub-01_task-bars`.
    staging
        A folder of this job's own, on the file system of `root`.
    provenance
        Goes into every sidecar. A file that names its own `Sources` keeps them.
    """

    def __init__(
        self, root: Path, stem: str, staging: Path, provenance: Mapping[str, Any] | None = None
    ) -> None:
        self.root, self.stem = root, stem
        self._staging = staging
        self._provenance = dict(provenance or {})
        self._staged: dict[str, Path] = {}
        self.discard()

    def table(self, ending: str, table: "pd.DataFrame", **metadata: Any) -> None:
        """Write a TSV file. `metadata` goes into its sidecar."""
        path = self.file(ending, table.columns, **metadata, RowCount=len(table))
        formats.write_table(path, table)

    def arrays(self, ending: str, arrays: Mapping[str, Any], **attributes: Any) -> None:
        """Write an HDF5 file. `attributes` go into the file and its sidecar."""
        formats.write_arrays(self.file(ending, arrays, **attributes), arrays, attributes)

    def json(self, ending: str, content: Mapping[str, Any]) -> None:
        """Write a JSON file, which is its own sidecar."""
        self.file(ending, **content)

    def file(
        self, ending: str, fields: Iterable[str] = (), *, stem: str | None = None, **metadata: Any
    ) -> Path:
        """Describe a file of any format, and return the path to write it to.

        `fields` are its columns, maps or datasets. `stem` replaces the job's own.
        """
        entry = entry_for(ending)
        described = {field: entry.describe(field) for field in fields}
        name = (self.stem if stem is None else stem) + ending
        return self._stage(name, {"Description": entry.about, **described, **metadata})

    def work(self, path: Path, arrays: Mapping[str, Any]) -> None:
        """Write an HDF5 file in the work folder, such as one shard of a fit."""
        name = path.relative_to(self.root).as_posix()
        formats.write_arrays(self._stage(name, {"Description": "An intermediate file."}), arrays)

    def _stage(self, name: str, sidecar: Mapping[str, Any]) -> Path:
        sidecar_name = formats.sidecar_path(Path(name)).as_posix()
        if sidecar_name in self._staged:
            raise LookupError(f"Two outputs would share the sidecar {sidecar_name}.")
        for staged in (sidecar_name, name):
            self._staged[staged] = self._staging / Path(staged).name
        versions = {"Version": __version__, "FormatVersion": formats.FORMAT_VERSION}
        own = {"Sources": sidecar["Sources"]} if "Sources" in sidecar else {}
        content = {**sidecar, **self._provenance, **own, **versions}
        formats.write_json(self._staged[sidecar_name], content)
        return self._staged[name]

    @property
    def names(self) -> list[str]:
        """What has been written so far, relative to the output folder."""
        return list(self._staged)

    def commit(self, last: Iterable[str] = ()) -> None:
        """Move everything into place. Files in `last` mark the job as done, so they go last."""
        marks = set(last)
        for name in sorted(self._staged, key=marks.__contains__):
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            self._staged[name].replace(self.root / name)
        self.discard()

    def discard(self) -> None:
        """Remove whatever is staged, by this run or by one that was killed."""
        shutil.rmtree(self._staging, ignore_errors=True)
