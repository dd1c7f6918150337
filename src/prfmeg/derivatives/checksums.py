"""The content of files, which are read only if their size or times are new."""

import hashlib
import os
import stat
import time

from prfmeg.derivatives.places import Places
from prfmeg.derivatives.records import Record

MISSING = "missing"
_CLOCK_STEP_NS = 1_000_000_000


class Checksums:
    """The SHA-256 of files by name. Each file is looked at once."""

    def __init__(self, places: Places) -> None:
        self._places = places
        self._known: dict[tuple[str, str], str] = {}
        self._seen: dict[str, tuple[str, str]] = {}

    def learn(self, record: Record) -> None:
        """Take over the hashes that a job worked out."""
        for name, stamp in record.stamps.items():
            if stamp and (content := record.written.get(name) or record.sha256.get(name)):
                self._known[name, stamp] = content

    def of(self, name: str) -> str:
        """Return the hash of a file, `MISSING`, or "n/a" for a folder."""
        return self._look(name)[0]

    def stamps(self, record: Record) -> dict[str, str]:
        """Return the stamps of a job's files that still have the content that it recorded."""
        recorded = record.sha256 | record.written
        return {name: self._look(name)[1] for name in recorded if self.of(name) == recorded[name]}

    def _look(self, name: str) -> tuple[str, str]:
        if name not in self._seen:
            self._seen[name] = self._hash(name, self._places.path(name))
        return self._seen[name]

    def _hash(self, name: str, path: str) -> tuple[str, str]:
        try:
            status = os.stat(path)  # noqa: PTH116 - a Path for every file slows the planning.
            if stat.S_ISDIR(status.st_mode):
                return "n/a", ""
            # No program can set the time of the last change back, as `cp -p` does with the other.
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            if known := self._known.get((name, stamp)):
                return known, stamp
            # A file of the study that has just changed may change again within the clock's step.
            is_ours = not name.startswith(("bids:", "/"))
            is_settled = is_ours or abs(time.time_ns() - status.st_ctime_ns) > _CLOCK_STEP_NS
            with open(path, "rb") as file:  # noqa: PTH123
                return hashlib.file_digest(file, "sha256").hexdigest(), stamp * is_settled
        except OSError:
            return MISSING, ""
