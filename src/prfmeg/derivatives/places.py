"""Names for files that stay the same when a study or its results are moved."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from prfmeg.derivatives.formats import write_json
from prfmeg.derivatives.records import RECORD_FOLDER

if TYPE_CHECKING:
    from prfmeg.config.schema import Config

BESIDE_FMRIPREP = "bids:derivatives:"
_SETTINGS = {
    "bids:raw:": "bids_dir",
    "bids:fmriprep:": "fmriprep_dir",
    "bids:freesurfer:": "freesurfer_dir",
    "bids:meg:": "meg_dir",
}
_SAVED = Path(RECORD_FOLDER, "folders.json")


class Places:
    """The output folder and the study's folders.

    An output is named by its path in the output folder, and a file of the study as
    `bids:raw:sub-01/...`. A file that lies in none of the folders keeps its absolute path.
    """

    def __init__(self, root: Path, folders: Mapping[str, Path]) -> None:
        self.root, self.folders = root, dict(folders)
        self._texts = {"": str(root)} | {key: str(path) for key, path in folders.items()}
        # Each of the output folder and the study may lie inside the other.
        inner = [key for key, path in folders.items() if root in path.parents]
        self._prefixes: dict[str, str] = {}
        for key in (*inner, "", *folders):
            for text in (self._texts[key], os.path.realpath(self._texts[key])):
                self._prefixes.setdefault(text, key)
        self._in_json = {_as_json(text)[1:-1]: key for text, key in self._prefixes.items()}
        any_folder = "|".join(map(re.escape, self._in_json))
        self._pattern = re.compile(rf'(?<![\w/])({any_folder})(?:/|(?=[":]))')

    @classmethod
    def of(cls, config: "Config") -> Self:
        """Return the folders that a config names."""
        assert config.output_dir is not None
        folders = {key: path for key, name in _SETTINGS.items() if (path := getattr(config, name))}
        if config.fmriprep_dir and len(config.fmriprep_dir.parts) > 2:
            folders[BESIDE_FMRIPREP] = config.fmriprep_dir.parent  # FreeSurfer may be found there.
        return cls(config.output_dir, folders)

    @classmethod
    def saved_in(cls, root: Path) -> Self:
        """Return the folders of the last run. Those that moved with the results are found too."""
        try:
            saved = json.loads((root / _SAVED).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            saved = {}
        folders = {}
        for key, (relative, absolute) in saved.items():
            around = Path(os.path.normpath(root / relative))
            # Results inside a study go with it. Beside it, a folder of that name may be another's.
            is_inside = around in root.parents and any(around.glob("sub-*"))
            folders[key] = around if is_inside or not Path(absolute).is_dir() else Path(absolute)
        return cls(root, folders)

    def save(self) -> None:
        """Note where the study is, so that a reader of the results can see that it has changed."""
        if self.saved_in(self.root).folders != self.folders:
            paths = {key: [os.path.relpath(at, self.root), at] for key, at in self.folders.items()}
            write_json(self.root / _SAVED, paths)

    def name(self, file: str | os.PathLike[str]) -> str:
        """Return the name of a file."""
        text = str(file)
        for folder, key in self._prefixes.items():
            if text.startswith(folder) and text[len(folder) : len(folder) + 1] == "/":
                return key + text[len(folder) + 1 :]
        return text

    def path(self, name: str) -> str:
        """Return where the file of this name is now. Of a folder that is unknown, nowhere."""
        if name.startswith("bids:"):
            end = name.index(":", len("bids:")) + 1
            return f"{self._texts[name[:end]]}/{name[end:]}" if name[:end] in self._texts else ""
        return name if name.startswith("/") else f"{self._texts['']}/{name}"

    def portable(self, value: Any) -> Any:
        """Return plain values in which each path is replaced by its name."""
        return json.loads(self._pattern.sub(lambda hit: self._in_json[hit[1]], _as_json(value)))


def _as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
