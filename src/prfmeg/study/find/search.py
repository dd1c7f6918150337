"""What every finder works from, and where it writes down what is wrong."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from prfmeg.config.schema import Config
from prfmeg.errors import InputError, PrfmegError
from prfmeg.study.find.names import Entities, entities_in, is_within
from prfmeg.study.find.places import find_fmriprep, find_transforms, freesurfer_places
from prfmeg.study.find.tree import Tree

_MAX_NAMED = 3


class Study:
    """A config and the listings of its folders, each made when it is first needed."""

    def __init__(self, config: Config) -> None:
        if config.bids_dir is None:
            raise PrfmegError("bids_dir is not set.")
        for setting in ("bids_dir", "fmriprep_dir", "freesurfer_dir", "meg_dir"):
            folder = getattr(config, setting)
            if folder is not None and not os.path.isdir(folder):  # noqa: PTH112
                raise InputError(folder, f"{setting} names this folder, which does not exist.")
        self.config, self.root = config, config.bids_dir
        self.fmriprep_dir = find_fmriprep(self.root, config.fmriprep_dir)
        self.freesurfer = freesurfer_places(self.root, self.fmriprep_dir, config.freesurfer_dir)
        self.raw = Tree(self.root)
        self._excluded = [entities_in(name.split("_")) for name in config.exclude]

    @cached_property
    def fmriprep(self) -> Tree:
        """fMRIPrep's outputs, which may be the study itself."""
        return self.raw if self.fmriprep_dir == self.root else Tree(self.fmriprep_dir)

    @cached_property
    def processed_meg(self) -> Tree:
        """The recordings of `meg_dir`."""
        return Tree(self.config.meg_dir)

    @cached_property
    def transforms(self) -> dict[str, list[Path]]:
        """Each subject's coregistrations under `derivatives/`."""
        return find_transforms(self.root)

    def excludes(self, entities: Entities) -> bool:
        """Tell whether the config leaves out a file with these entities."""
        return any(is_within(excluded, entities) for excluded in self._excluded)


@dataclass
class Findings:
    """The problems of one part, and the notes of its subject."""

    notes: list[str]
    _paths: dict[str, list[Path]] = field(default_factory=dict)

    @property
    def problems(self) -> tuple[str, ...]:
        """A line for each cause, with the files that have it."""
        lines = []
        for cause, (first, *others) in self._paths.items():
            names = ", ".join(path.name for path in others[:_MAX_NAMED])
            more = f" and {len(others) - _MAX_NAMED} more" * (len(others) > _MAX_NAMED)
            lines.append(f"{first}: {cause}" + f" Likewise {names}{more}." * bool(others))
        return tuple(lines)

    def add(self, path: str | os.PathLike[str], cause: str) -> None:
        """Record a problem."""
        if Path(path) not in (paths := self._paths.setdefault(cause, [])):
            paths.append(Path(path))

    @contextmanager
    def recorded(self) -> Iterator[None]:
        """Record an error about a file, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.add(error.path, error.cause)
        except OSError as error:
            self.add(error.filename or "", f"cannot be read ({error.strerror}).")

    def present(self, path: Path | None) -> Path | None:
        """Return `path` if it can be opened. A broken link is a problem, and gives None."""
        if path is None or os.path.exists(path):  # noqa: PTH110
            return path
        self.add(path, "is a link to a missing file. In a DataLad dataset, run `datalad get`.")
        return None
