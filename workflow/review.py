"""Compares the jobs of a run with their records: what is due, what is reused, what is left over."""

import json
import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prfmeg.derivatives.checksums import Checksums
from prfmeg.derivatives.dataset import describe_dataset
from prfmeg.derivatives.ledger import Ledger, folder_of
from prfmeg.derivatives.locks import Locks
from prfmeg.derivatives.places import Places
from prfmeg.derivatives.provenance import wanted_record
from prfmeg.derivatives.records import FORCED, RECORD_FOLDER, Record
from prfmeg.derivatives.writer import WORK_FOLDER
from prfmeg.errors import InputError
from workflow.leftovers import why_left_over
from workflow.study import Study

Job = Any
_NO_RECORD = "the results that are there have no record of what they were made from"
_MOST_REASONS = 10


class Review:
    """`decide` only reads, as a dry run must. `carry_out` locks and writes.

    Attributes
    ----------
    reasons
        The jobs that are out of date themselves, and why. One that never ran has no reason.
    due
        Those, and the jobs that follow them.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._places = study, study.places
        self._locks: Locks | None = None
        self.reasons: dict[Job, str] = {}
        self.due: set[Job] = set()

    def decide(
        self,
        jobs: Sequence[Job],
        before: Mapping[Job, Mapping[Job, Collection[str]]],
        forced: Collection[Job],
        barred: Collection[Job],
    ) -> None:
        """Go through jobs, each after those `before` it. The `barred` may not run."""
        self._ledger, self._others = Ledger(self._places), self._other_ledgers()
        self._logs = {job: self._places.name(job.log[0]) for job in jobs}
        self._reused: dict[str, Ledger] = {}
        self._marks: dict[str, str] = {}
        self.reasons, self.due = {}, set()
        for job in jobs:
            follows = not self.due.isdisjoint(before[job])
            reason = FORCED if job in forced else self._why_due(job, may_reuse=not follows)
            if reason is not None and job not in barred:
                self.reasons[job] = reason
            if job not in barred and (follows or reason is not None):
                self.due.add(job)
        while self._add_makers_of_work_files(before, barred):
            for job in jobs:
                if job not in barred and not self.due.isdisjoint(before[job]):
                    self.due.add(job)

    def _other_ledgers(self) -> list[Ledger]:
        folders = self._study.config.execution.reuse
        for folder in folders:
            if not (folder / RECORD_FOLDER).is_dir():
                raise InputError(folder, "execution.reuse names this, but it holds no records.")
        others = (folder for folder in folders if folder != self._places.root)
        return [Ledger(Places(folder, {})) for folder in others]

    def _why_due(self, job: Job, may_reuse: bool) -> str | None:
        log, ledger = self._logs[job], self._ledger
        done = ledger.record(log)
        others = [other for other in self._others if may_reuse and other.record(log)]
        reason = _NO_RECORD if done is None and os.path.exists(job.output[0]) else ""  # noqa: PTH110
        if done is None and not others:
            return reason
        wanted = wanted_record(job.rule.name, job, json.loads(job.params.job), self._places)
        if done is not None:
            self._marks[log] = ledger.why_different(done, wanted)
            reason = self._marks[log] or ledger.why_not_whole(done, with_work=False)
            if not reason:
                return None
        for other in others:
            theirs = other.record(log)
            assert theirs is not None
            self._learn_hashes(theirs)
            if not ledger.why_different(theirs, wanted) and not other.why_not_whole(
                theirs, with_work=False
            ):
                ledger.add(replace(theirs, superseded=""))
                self._reused[log] = other
                self._marks.pop(log, None)
                return None
        return reason

    def _learn_hashes(self, theirs: Record) -> None:
        stamps = {name: stamp for name, stamp in theirs.stamps.items() if name in theirs.sha256}
        self._ledger.checksums.learn(replace(theirs, stamps=stamps))

    def _add_makers_of_work_files(
        self, before: Mapping[Job, Mapping[Job, Collection[str]]], barred: Collection[Job]
    ) -> bool:
        """A work file that is gone is made again only once a job needs it."""
        needed = {
            maker
            for job in self.due
            for maker, files in before[job].items()
            if maker in self._logs and maker not in self.due and maker not in barred
            if any(self._places.name(file).startswith(WORK_FOLDER) for file in files)
        }
        n_due = len(self.due)
        for job in needed:
            ledger = self._reused.get(self._logs[job], self._ledger)
            if (done := ledger.record(self._logs[job])) and (reason := ledger.why_not_whole(done)):
                self.reasons[job] = reason
                self.due.add(job)
        return len(self.due) > n_due

    def explanation(self) -> str:
        """Say why results that are there will be made again, and how many are reused."""
        rules = defaultdict(list)
        for job, reason in self.reasons.items():
            if reason and reason != FORCED:
                rules[reason].append(job.rule.name)
        lines = [
            f"{len(names)} job(s) must run again, as {reason}: {', '.join(dict.fromkeys(names))}."
            for reason, names in rules.items()
        ]
        if len(lines) > _MOST_REASONS:
            lines[_MOST_REASONS:] = [f"There are {len(lines) - _MOST_REASONS} more reasons."]
        if self._reused:
            lines.append(f"The results of {len(self._reused)} job(s) come from execution.reuse.")
        return "".join(f"prfmeg: {line}\n" for line in lines)

    def carry_out(self, planned: Collection[Job], *, lock: bool) -> None:
        """Lock the jobs, copy what is reused, and note in the records what is out of date."""
        root = self._places.root
        self.due.intersection_update(planned)
        # A forced job must not keep its earlier results, which it learns from its record.
        self._marks |= {
            self._logs[job]: FORCED for job in self.due if self.reasons.get(job) == FORCED
        }
        has_work = bool(self.due or self._reused)
        try:
            locks = self._locks = self._locks or Locks(root, "runs")
            if lock and has_work:
                self._lock(locks)
            self._places.save()
            for log, other in self._reused.items():
                self._copy(log, other)
            self._update_records(locks, heed_locks=lock)
        except OSError as error:
            if has_work:  # Results that are up to date may well be read-only.
                cause = f"the output folder cannot be made or written to ({error.strerror})."
                raise InputError(root, cause) from error

    def _lock(self, locks: Locks) -> None:
        for job, log in self._logs.items():
            if not locks.take(log, shared=job not in self.due and log not in self._reused):
                raise InputError(
                    self._places.root,
                    f"cannot be locked, as another run is at work on {Path(log).stem}. "
                    "Wait for that run to end.",
                )
        if not locks.are_supported:
            advice = "this file system has no locks. Never run one subject twice at a time."
            print(f"prfmeg: {self._places.root}: {advice}", file=sys.stderr)

    def _copy(self, log: str, other: Ledger) -> None:
        root, record = self._places.root, self._ledger.record(log)
        assert record is not None and self._study.config.bids_dir is not None
        if not (root / "dataset_description.json").exists():
            describe_dataset(root, self._study.config.bids_dir)
        for name in (*record.outputs, log):
            if (other.places.root / name).exists():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).unlink(missing_ok=True)  # It may be a link to the original.
                shutil.copyfile(other.places.root / name, root / name)
        fresh = Checksums(self._places)
        fresh.learn(record)
        record.stamps = fresh.stamps(record)
        record.write(root)

    def _update_records(self, locks: Locks, heed_locks: bool) -> None:
        ledger, logs = self._ledger, set(self._logs.values())
        for folder in dict.fromkeys(map(folder_of, logs)):
            for log, record in ledger.records(folder).items():
                if log in self._reused:
                    continue
                mark = (
                    self._marks.get(log)
                    if log in logs
                    else why_left_over(record, self._study, ledger)
                )
                if mark is None:
                    continue
                stamps = record.stamps if mark else ledger.checksums.stamps(record)
                if (mark, stamps) != (record.superseded, record.stamps):
                    with locks.briefly(log) as is_ours:
                        if is_ours or (not heed_locks and log in logs):
                            replace(record, superseded=mark, stamps=stamps).write(self._places.root)
