"""Put a study in place whole, and never at the cost of someone else's files."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prfmeg.errors import InputError

MANIFEST = Path("code/simulated_files.txt")
"""Lists what the simulation wrote, and so marks the folder as one that it may replace."""


@contextmanager
def whole_or_nothing(target: Path) -> Iterator[Path]:
    """Yield an empty folder, which becomes `target` if all goes well.

    An earlier simulation there is replaced. Files that were added to it, such as results, stay.
    """
    _check_replaceable(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=f".{target.name}-", dir=target.parent))
        new, old = scratch / "new", scratch / "old"
        try:
            new.mkdir()
            yield new
            _write_manifest(new)
            _check_replaceable(target)
            if target.exists():
                _keep_added_files(target, new)
                target.rename(old)
            new.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(target, f"cannot be written ({error}).") from error


def _files(folder: Path) -> Iterator[Path]:
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return (path.relative_to(folder) for path in found)


def _check_replaceable(target: Path) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(target, "is a file. Name a new or empty folder.")
    if not (target / MANIFEST).is_file() and any(_files(target)):
        raise InputError(
            target, "holds files that `prfmeg simulate` did not write. Name a new or empty folder."
        )
    if Path.cwd().is_relative_to(target):
        raise InputError(target, "would be replaced while you are in it. Run from outside it.")


def _write_manifest(folder: Path) -> None:
    names = sorted(path.as_posix() for path in [*_files(folder), MANIFEST])
    (folder / MANIFEST).parent.mkdir(exist_ok=True)
    (folder / MANIFEST).write_text("\n".join(names) + "\n", encoding="utf-8")


def _keep_added_files(old: Path, new: Path) -> None:
    manifest = old / MANIFEST
    simulated = set(manifest.read_text(encoding="utf-8").splitlines() if manifest.exists() else [])
    for path in _files(old):
        if path.as_posix() in simulated:
            continue
        if (new / path).exists():
            raise InputError(old / path, "was not simulated and would be overwritten. Move it.")
        (new / path).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(old / path, new / path, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(old / path, new / path, follow_symlinks=False)
