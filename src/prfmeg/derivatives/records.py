"""What each job read, wrote, cost and warned of. Its record lies beside its log."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Literal, Self

from prfmeg.derivatives.formats import write_json

LOG_FOLDER = "logs"


@dataclass
class Record:
    """One run of one job. Paths in the output folder are relative to it."""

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

    @property
    def problem(self) -> str:
        """Why the job did not finish, or nothing."""
        if self.status == "running":
            return f"{self.rule} was killed, perhaps for lack of memory or time; see {self.log}."
        return self.error

    def write(self, root: Path) -> None:
        """Save the record beside the log."""
        write_json((root / self.log).with_suffix(".json"), asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a record, ignoring what a later release added."""
        content = json.loads(path.read_text(encoding="utf-8"))
        return cls(
            **{item.name: content[item.name] for item in fields(cls) if item.name in content}
        )


def read_records(root: Path, folder: str) -> list[Record]:
    """Return the records of `sub-<label>` or `group`, oldest first."""
    records = map(Record.read, (root / LOG_FOLDER / folder).rglob("*.json"))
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
