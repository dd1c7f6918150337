"""What the first screen of a page says, and how the group's follows from its subjects'."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from prfmeg.derivatives.records import Record
from prfmeg.report.methods import Paragraphs
from prfmeg.report.notices import Notice, notice_of, ranked
from prfmeg.report.status import STAGES, Level, Status, answer, by_stage, listed, stage_of, worst


@dataclass(frozen=True)
class Overview:
    """The status of each stage, and the ranked warnings."""

    statuses: list[Status]
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def of(
        cls, checks: Iterable[Status], records: Sequence[Record], notes: Iterable[str] = ()
    ) -> "Overview":
        """Judge by the sections' checks, the jobs' records and the notes on the study's files."""
        told = [(note, "inputs") for note in notes]
        told += [(text, stage_of(job.rule)) for job in records for text in _complaints(job)]
        notices = ranked(notice_of(text, stage) for text, stage in told)
        checks = list(checks)
        # A check that says as much as a warning says it with the numbers.
        warned = [
            status
            for notice in notices
            for status in notice.statuses
            if not any(_is_failure(check, status.stage) for check in checks)
        ]
        return cls(by_stage([*checks, *warned]), notices)

    @property
    def level(self) -> Level:
        """That of the worst stage."""
        return worst(self.statuses)

    @property
    def answer(self) -> str:
        """The line that opens the page."""
        return answer(self.statuses)

    def as_sidecar(self) -> dict[str, Any]:
        """Return the keys of a page's sidecar that `from_sidecar` reads."""
        return {
            "Status": self.level.words,
            "Answer": self.answer,
            "Stages": {
                status.stage: {"status": status.level.words, "reason": status.reason}
                for status in self.statuses
            },
            "Notices": [asdict(notice) | {"level": notice.level.words} for notice in self.notices],
        }

    @classmethod
    def from_sidecar(cls, about: Mapping[str, Any]) -> "Overview":
        """Read back what `as_sidecar` gave."""
        statuses = [
            Status(stage, Level.of(row["status"]), row["reason"])
            for stage, row in about["Stages"].items()
        ]
        notices = [
            Notice(**row | {"level": Level.of(row["level"]), "stages": tuple(row["stages"])})
            for row in about["Notices"]
        ]
        return cls(statuses, notices)


@dataclass(frozen=True)
class Member:
    """A subject on the group's page. One that is left out has no page, but may have `logs`."""

    name: str
    overview: Overview
    is_included: bool = True
    methods: Paragraphs = field(default_factory=dict)
    logs: dict[str, str] = field(default_factory=dict)
    """The log of the job that stopped, by its stage."""

    @classmethod
    def left_out(cls, name: str, why: str, records: Iterable[Record]) -> "Member":
        """Describe a subject who did not finish, by those of its jobs that `why` tells of."""
        stopped = [job for job in records if job.problem and job.problem in why]
        statuses = [
            Status(stage_of(job.rule), Level.FAILED, f"The job {job.rule} stopped.")
            for job in stopped
        ]
        overview = Overview(by_stage(statuses or [Status("inputs", Level.FAILED, why)]))
        return cls(name, overview, False, logs={stage_of(job.rule): job.log for job in stopped})


def inherited(members: Sequence[Member]) -> Iterator[Status]:
    """Say what the subjects' own statuses mean for the group's results, which pool them."""
    for stage in STAGES:
        own = {
            member.name: status
            for member in members
            for status in member.overview.statuses
            if member.is_included and status.stage == stage
        }
        failed, doubted = (
            {name: status.reason for name, status in own.items() if status.level == level}
            for level in (Level.FAILED, Level.LOOK)
        )
        if failed:
            reason = (
                f"Failed in {listed(failed)}, whose results are still pooled.{_shared(failed)} "
                "Mend that, or name only the others under `subjects` in the config."
            )
            yield Status(stage, Level.FAILED, reason)
        if doubted:
            # Verdicts differ between a subject and the group, whose own stand in the same row.
            why = _shared(doubted) * (stage not in ("ssvef", "erf"))
            yield Status(stage, Level.LOOK, f"Needs a look in {listed(doubted)}.{why}")
        if own and not (failed or doubted):
            who = f"all {len(own)} subjects" if len(own) > 1 else listed(own)
            yield Status(stage, Level.FINE, f"Fine in {who}.")


def _shared(reasons: Mapping[str, str]) -> str:
    """Return the subjects' reason, to follow a sentence, if they all have the same."""
    first, *others = set(reasons.values())
    return "" if others else f" {first}"


def _complaints(job: Record) -> Iterator[str]:
    if job.status != "done":
        yield job.problem if job.status == "running" else f"{job.rule} stopped. {job.error}"
    if job.superseded:
        yield f"The result of {job.rule} is out of date, as {job.superseded}."
    yield from job.warnings


def _is_failure(check: Status, stage: str) -> bool:
    return check.stage == stage and check.level == Level.FAILED
