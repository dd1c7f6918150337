"""Locks on the jobs of an output folder. The system lifts them when their process ends."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prfmeg.derivatives.records import digest
from prfmeg.derivatives.writer import WORK_FOLDER

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class Locks:
    """One file, of which each job has one byte. Keep it for as long as the locks shall hold."""

    def __init__(self, root: Path, name: str) -> None:
        (root / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
        self._file = os.open(root / WORK_FOLDER / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o666)
        self._held: dict[str, int] = {}
        self.are_supported = True

    def take(self, job: str, *, shared: bool = False, wait: bool = False) -> bool:
        """Lock a job, and tell whether that worked. Readers of its results may share the lock."""
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        if is_taken := self._set(job, kind if wait else kind | fcntl.LOCK_NB):
            self._held[job] = kind
        return is_taken

    @contextmanager
    def briefly(self, job: str) -> Iterator[bool]:
        """Lock a job for a moment if nobody else has it, and yield whether that worked."""
        is_taken = self._set(job, fcntl.LOCK_EX | fcntl.LOCK_NB)
        try:
            yield is_taken
        finally:
            if is_taken:
                self._set(job, self._held.get(job, fcntl.LOCK_UN))

    def _set(self, job: str, command: int) -> bool:
        try:
            fcntl.lockf(self._file, command, 1, int(digest([job])[:12], 16))
        except (BlockingIOError, PermissionError):
            return False
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            self.are_supported = False
        return True
