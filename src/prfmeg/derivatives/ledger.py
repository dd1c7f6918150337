"""The records of an output folder, and what they say is out of date."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from prfmeg.derivatives.checksums import MISSING, Checksums
from prfmeg.derivatives.formats import read_sidecar
from prfmeg.derivatives.places import Places
from prfmeg.derivatives.records import FORCED, RECORD_FOLDER, Record, entity, records_in
from prfmeg.derivatives.writer import WORK_FOLDER
from prfmeg.errors import PrfmegError

_FOLDER = re.compile(r"(?:\.work/|logs/)?(sub-[A-Za-z0-9+]+|group)[/.]")
_LONGEST_VALUE = 40


def folder_of(name: str) -> str:
    """Return `sub-<label>` or `group` for an output or a log, and nothing for any other file."""
    found = _FOLDER.match(name)
    return found[1] if found else ""


def setting(values: Mapping[str, Any], key: str) -> Any:
    """Return the value of a dotted key in a dumped config, or None where there is none."""
    value: Any = values
    for name in key.split("."):
        value = value.get(name) if isinstance(value, Mapping) else None
    return value


def differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, str, str]]:
    """Yield the dotted key, and both values as short texts, wherever two settings differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key, _shown(old), _shown(new)


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


class Ledger:
    """The jobs that are done in one output folder. Each subject's are read when first needed."""

    def __init__(self, places: Places) -> None:
        self.places, self.checksums = places, Checksums(places)
        self._folders: dict[str, dict[str, Record]] = {"": {}}
        self._makers: dict[str, Record] = {}
        self._superseded: dict[str, str] = {}

    def records(self, folder: str) -> dict[str, Record]:
        """Return the records of `sub-<label>` or `group` by their log, oldest first."""
        if folder not in self._folders:
            self._folders[folder] = {}
            for record in records_in(self.places.root / RECORD_FOLDER / folder):
                self.add(record)
        return self._folders[folder]

    def add(self, record: Record) -> None:
        """Take a record as the newest."""
        self.records(folder_of(record.log))[record.log] = record
        self._makers |= dict.fromkeys(record.outputs, record)
        self.checksums.learn(record)

    def record(self, log: str) -> Record | None:
        """Return the record of the job that has this log."""
        return self.records(folder_of(log)).get(log)

    def maker(self, name: str) -> Record | None:
        """Return the record of the job that last wrote a file."""
        self.records(folder_of(name))
        return self._makers.get(name)

    # Whether a job must run. Each answer is a reason, or empty.

    def why_different(self, done: Record, wanted: Record) -> str:
        """Say how the job that is wanted, on today's files, differs from one that was done."""
        if done.superseded == FORCED:
            return FORCED
        if done.settings != wanted.settings:
            for key, old, new in differences(done.settings, wanted.settings):
                return f"{key} changed from {old} to {new}"
        if done.code != wanted.code:
            return "prfmeg's code changed"
        if done.inputs != wanted.inputs:
            return "it has other input files"
        for name, content in done.sha256.items():
            if self.checksums.of(name) != content:
                return f"{self.places.path(name) or name} changed"
        if done.plan != wanted.plan:
            return "the study's layout or sidecars changed"
        for key, *_ in differences(done.params, wanted.params):
            return f"its {key} changed"
        for name, made in done.made_from.items():
            if (maker := self.maker(name)) is None or maker.digest != made:
                return f"{name} was made anew"
        if not set(wanted.outputs) <= done.written.keys():
            return "it has other outputs"
        return ""

    def why_not_whole(self, done: Record, *, with_work: bool = True) -> str:
        """Name an output that is not as the job left it. Work files matter only to a next job."""
        for name, content in done.written.items():
            if with_work or not name.startswith(WORK_FOLDER):
                found = self.checksums.of(name)
                if found != content or self._makers.get(name) is not done:
                    return f"{name} {'is missing' if found == MISSING else 'was altered'}"
        return ""

    # Whether a result is offered.

    def why_superseded(self, name: str) -> str:
        """Say why a file in the output folder is not a current result."""
        maker = self.maker(name)
        key = maker.log if maker else name
        if key not in self._superseded:
            self._superseded[key] = ""
            self._superseded[key] = self._why_stale(maker) if maker else self._why_left(name)
        return self._superseded[key]

    def _why_stale(self, record: Record) -> str:
        if record.superseded:
            return record.superseded
        for name, made in record.made_from.items():
            if maker := self.maker(name):
                if maker.digest != made:
                    return f"{name} was made anew"
                if reason := self.why_superseded(name):
                    return reason
        # Results are often read far from their study, so a file that is not there proves nothing.
        for name, content in record.sha256.items():
            if self.checksums.of(name) not in (content, MISSING):
                return f"{self.places.path(name)} changed"
        return ""

    def _why_left(self, name: str) -> str:
        """Judge a file with no record: one of release 0.1, or one that its job no longer writes."""
        if not (self.places.root / RECORD_FOLDER).is_dir():
            return ""
        records = self.records(folder_of(name)).values()
        task, session = entity(name, "task"), entity(name, "ses")
        for output in (output for record in records for output in record.outputs):
            other = entity(output, "ses")
            is_same_task = task and task == entity(output, "task")
            is_figure_too = "/figures/" in name and "/figures/" in output
            if is_figure_too or (is_same_task and (not session or other in (None, session))):
                return "a later run of this analysis did not write it"
        with suppress(PrfmegError):
            for source in read_sidecar(self.places.root / name).get("Sources", []):
                if folder_of(source) and (self.maker(source) or self.why_superseded(source)):
                    return f"{source} was made anew"
        return ""
