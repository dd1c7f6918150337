"""What each job was made from, and what it wrote, cost and warned of."""

import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, Self

from prfmeg.derivatives.formats import write_json

LOG_FOLDER = "logs"
RECORD_FOLDER = "records"
FORCED = "it was asked for with --force"


@dataclass
class Record:
    """One run of one job. Files are named as `places.Places` names them.

    Attributes
    ----------
    script, code
        The job's script, and the fingerprint of that and of all that it imports.
    settings, plan, params
        The values of its config keys, a digest of each part of the plan, and its other parameters.
    sha256
        The content of each file of the study that it depends on.
    made_from
        For each result that it read, the `digest` of the job that made it.
    undeclared
        Those of both that it opened though its rule does not name them.
    written, digest
        The SHA-256 of each output, and one hash of all those and the warnings.
    stamps
        The size and times of each file when it was hashed. While they last it is not read again.
    superseded
        Why a later run found it out of date.
    """

    rule: str
    log: str
    started: float
    status: Literal["running", "done", "failed"] = "running"
    error: str = ""
    warnings: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    sha256: dict[str, str] = field(default_factory=dict)
    threads: int = 1
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_memory_mb: float = 0.0
    requested_memory_mb: float | None = None
    script: str = ""
    code: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    plan: dict[str, str] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    made_from: dict[str, str] = field(default_factory=dict)
    undeclared: list[str] = field(default_factory=list)
    written: dict[str, str] = field(default_factory=dict)
    digest: str = ""
    stamps: dict[str, str] = field(default_factory=dict)
    superseded: str = ""

    @property
    def problem(self) -> str:
        """Why the job did not finish, or nothing."""
        if self.status == "running":
            return f"{self.rule} was killed, perhaps for lack of memory or time; see {self.log}."
        return self.error

    def write(self, root: Path) -> None:
        """Save it beside the log, and with the results if the job is done."""
        beside_log = (root / self.log).with_suffix(".json")
        if self.status == "done":
            write_json(root / RECORD_FOLDER / beside_log.relative_to(root / LOG_FOLDER), vars(self))
        if self.status != "done" or beside_log.exists():
            write_json(beside_log, vars(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a record, ignoring what a later release added."""
        content = json.loads(path.read_text(encoding="utf-8"))
        return cls(
            **{item.name: content[item.name] for item in fields(cls) if item.name in content}
        )


def read_records(root: Path, folder: str) -> list[Record]:
    """Return the records of `sub-<label>` or `group`, oldest first, with those of failed jobs."""
    records = [*records_in(root / LOG_FOLDER / folder), *records_in(root / RECORD_FOLDER / folder)]
    distinct = {(record.log, record.started): record for record in records}
    return sorted(distinct.values(), key=lambda record: record.started)


def records_in(folder: Path) -> list[Record]:
    """Read the records under a folder, oldest first. A damaged one is as good as none."""
    records = []
    for path in folder.rglob("*.json"):
        with suppress(FileNotFoundError, ValueError, TypeError):
            records.append(Record.read(path))
    return sorted(records, key=lambda record: record.started)


def records_behind(records: list[Record], files: Iterable[str]) -> list[Record]:
    """Keep the jobs that led to `files`, and so drop those of analyses no longer configured."""
    maker = {name: record for record in records for name in record.outputs}
    needed: set[str] = set()
    pending = list(files)
    while pending:
        record = maker.get(pending.pop())
        if record is not None and record.log not in needed:
            needed.add(record.log)
            pending += record.inputs
    return [record for record in records if record.log in needed]


def digest(texts: Iterable[str]) -> str:
    """Hash some texts."""
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:16]


def entity(name: str, key: str) -> str | None:
    """Return the label of an entity, such as `task` or `ses`, in a file's name."""
    found = re.search(rf"(?:^|_){key}-([A-Za-z0-9+]+)", name.rpartition("/")[2])
    return found[1] if found else None
