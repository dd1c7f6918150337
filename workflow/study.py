"""The study as the rules see it: paths, inputs, parameters, resources and targets."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from prfmeg.config.schema import Config
from prfmeg.derivatives.ledger import setting
from prfmeg.derivatives.places import Places
from prfmeg.derivatives.records import LOG_FOLDER
from prfmeg.derivatives.writer import WORK_FOLDER
from prfmeg.study.plan import Part, SubjectPlan
from workflow.fingerprints import job_fingerprint
from workflow.indexing import Index
from workflow.parts import Description, describe

LABEL = r"[A-Za-z0-9+]+"
STEM = rf"sub-{LABEL}/(?:ses-{LABEL}/)?[a-z]+/sub-{LABEL}(?:_ses-{LABEL})?(?:_task-{LABEL})?"
LEFT_OUT_VARIABLE = "PRFMEG_LEFT_OUT"
"""Holds, as JSON, the subjects that the group results go without, and why."""

Wildcards = Any
InputFunction = Callable[[Wildcards], list[str]]
Endings = Sequence[str] | Callable[[SubjectPlan], Sequence[str]]


@dataclass(frozen=True)
class _Stage:
    name: str
    part: str
    endings: Endings
    group: Sequence[str]


class Study:
    """Answers the rules' questions.

    A part is a field of `SubjectPlan`; "meg" stands for the MEG task of the job at hand, and
    "mesh" for the anatomy without what gives areas or the head's shape.
    """

    def __init__(self, config: Config, index: Index) -> None:
        assert config.output_dir is not None
        self.config, self.index, self.root = config, index, config.output_dir
        self.left_out: dict[str, str] = json.loads(os.environ.get(LEFT_OUT_VARIABLE, "{}"))
        self.values = config.model_dump(mode="json")
        self.off: dict[str, str] = {}
        """Targets that the config leaves off, with what to say when one is asked for."""
        self.places = Places.of(config)
        self._values_of = cache(self._portable_values)
        self._stages: list[_Stage] = []
        self._descriptions: dict[tuple[str, str], Description] = {}

    # Paths

    def path(self, name: str) -> str:
        """Return the path of an output, such as `{stem}_gain.h5`."""
        return f"{self.root}/{name}"

    def output(self, ending: str) -> str:
        """Return the output of a subject's job that has this ending."""
        return self.path(f"{{stem}}{ending}")

    def paths(self, *endings: str) -> list[str]:
        """Return the outputs of a subject's job that have these endings."""
        return [self.output(ending) for ending in endings]

    def log(self, name: str) -> str:
        """Return the log of a subject's job. `name` holds the rule's wildcards besides `stem`."""
        return self.path(f"{LOG_FOLDER}/{{stem}}_{name}.log")

    def group_log(self, name: str) -> str:
        """Return the log of a group job."""
        return self.path(f"{LOG_FOLDER}/group/{name}.log")

    def work(self, ending: str) -> str:
        """Return the path of an intermediate file."""
        return self.path(f"{WORK_FOLDER}/{{stem}}{ending}")

    def shard(self, ending: str) -> str:
        """Return the output of one shard of a per-vertex job."""
        return self.work(f"_shard-{{shard}}{ending}")

    def shards(self, ending: str) -> list[str]:
        """Return the outputs of all shards, in the order of their vertices."""
        count = self.config.execution.shards
        return [self.work(f"_shard-{i + 1}of{count}{ending}") for i in range(count)]

    # Inputs

    def plan(self, wildcards: Wildcards) -> SubjectPlan:
        """Return the plan of the job's subject."""
        subject = wildcards.get("subject") or wildcards.stem.split("/")[0].removeprefix("sub-")
        return self.index.plans[subject]

    def analysis(self, wildcards: Wildcards) -> str:
        """Return the part that the job's stem belongs to, such as "ssvef" or "erf"."""
        parts = (item for item in self.plan(wildcards) if isinstance(item[1], Part))
        return next(name for name, part in parts if part.stem == wildcards.stem)

    def _part_name(self, wildcards: Wildcards, part: str) -> str:
        return self.analysis(wildcards) if part == "meg" else part

    def part(self, wildcards: Wildcards, part: str) -> Any:
        """Return a part of the job's plan, or None."""
        return getattr(self.plan(wildcards), self._part_name(wildcards, part))

    def files(self, *parts: str) -> InputFunction:
        """Ask for the study's files in these parts of the job's plan."""
        return lambda wildcards: [
            path for part in parts for path in self._described(wildcards, part).files
        ]

    def _described(self, wildcards: Wildcards, part: str) -> Description:
        return self.described(self.plan(wildcards), self._part_name(wildcards, part))

    def described(self, plan: SubjectPlan, part: str) -> Description:
        """Describe one part of a plan. Several jobs ask for it, so it is worked out once."""
        if (plan.subject, part) not in self._descriptions:
            self._descriptions[plan.subject, part] = describe(plan, part, self.places)
        return self._descriptions[plan.subject, part]

    def of(self, part: str, *endings: str) -> InputFunction:
        """Ask for outputs of another part of the same subject; none if it lacks that part."""
        return lambda wildcards: self._outputs(self.part(wildcards, part), endings)

    def everyone(self, part: str, *endings: str) -> InputFunction:
        """Ask for these outputs of every subject in the group who has the part."""
        return lambda _: [
            path for plan in self.group() for path in self._outputs(getattr(plan, part), endings)
        ]

    def _outputs(self, part: Part | None, endings: Iterable[str]) -> list[str]:
        return [self.path(part.stem + ending) for ending in endings] if part else []

    def group(self) -> list[SubjectPlan]:
        """Return the plans of the subjects that the group results include."""
        return [plan for label, plan in self.index.plans.items() if label not in self.left_out]

    # Parameters and resources

    def params(
        self,
        script: str,
        *,
        config: Sequence[str] | Callable[[Wildcards], Sequence[str]] = (),
        plan: Sequence[str] = (),
    ) -> Callable[..., str]:
        """Declare what `scripts/<script>.py` may use. The job runs again when any of it changes.

        `config` holds dotted keys. In them `{task}` is the job's task and `{analysis}` its part.
        """

        def declare(wildcards: Wildcards) -> str:
            stem = wildcards.get("stem")
            task = re.search(rf"task-({LABEL})", stem or "")
            subject = self.plan(wildcards).subject if stem or wildcards.get("subject") else None
            analysis = self.analysis(wildcards) if stem else None
            keys = config(wildcards) if callable(config) else config
            keys = [key.format(task=task and task[1], analysis=analysis) for key in keys]
            if unknown := [key for key in keys if not _is_key(self.values, key)]:
                raise KeyError(f"The config has no {unknown[0]}.")
            parts = {self._part_name(wildcards, p): self._described(wildcards, p) for p in plan}
            declared = {
                "subject": subject,
                "analysis": analysis,
                "config": self.settings(keys, subject),
                "plan": {part.field: part.values for part in parts.values()},
                "digests": {name: part.digest for name, part in parts.items()},
                "files": [name for part in parts.values() for name in part.names],
                "script": script,
                "code": job_fingerprint(script, keys),
            }
            return json.dumps(declared)

        return declare

    def settings(self, keys: Iterable[str], subject: str | None) -> dict[str, Any]:
        """Return a subject's own values, so that a change to another's leaves its jobs alone."""
        values = self._values_of(subject)
        return {key: setting(values, key) for key in keys}

    def _portable_values(self, subject: str | None) -> dict[str, Any]:
        config = self.config.for_subject(subject) if subject else self.config
        return self.places.portable(config.model_dump(mode="json"))

    def threads(self, most: int, part: str) -> Callable[[Wildcards], int]:
        """Ask for threads only if the part's files are large. A small job would leave them idle.

        These jobs also read, on one thread, so half of the cores are left to others.
        """
        if cores := self.index.shared_cores:
            most = min(most, max(cores // 2, 1))
        return lambda wildcards: most if self._described(wildcards, part).is_large else 1

    @staticmethod
    def memory(base_mb: float, per_input_mb: float) -> Callable[..., int]:
        """Ask for megabytes from the size of the inputs, and for twice as many on each retry."""
        return _growing(base_mb, per_input_mb)

    @staticmethod
    def minutes(base: float, per_input_gb: float) -> Callable[..., int]:
        """Ask for minutes from the size of the inputs, and for twice as many on each retry."""
        return _growing(base, per_input_gb / 1000)

    # Targets

    def stage(self, name: str, part: str, endings: Endings, group: Sequence[str] = ()) -> None:
        """Add to the target `name` these outputs of each subject who has the part.

        `group` names outputs of the group, which are made if any subject has the part.
        """
        self._stages.append(_Stage(name, part, endings, group))

    @property
    def stage_names(self) -> list[str]:
        """The targets of the stages, on or off."""
        return list(dict.fromkeys([*(stage.name for stage in self._stages), *self.off]))

    def _stage_outputs(self, plan: SubjectPlan, name: str | None = None) -> list[str]:
        outputs = []
        for stage in self._stages:
            if name in (None, stage.name) and (part := getattr(plan, stage.part)):
                endings = stage.endings(plan) if callable(stage.endings) else stage.endings
                outputs += self._outputs(part, endings)
        return outputs

    def stage_target(self, name: str) -> InputFunction:
        """Ask for one stage of every subject."""

        def outputs(_: Wildcards) -> list[str]:
            if name in self.off:
                sys.exit(f"prfmeg: {self.off[name]}")
            return [path for plan in self.group() for path in self._stage_outputs(plan, name)]

        return outputs

    def subject_target(self, subject: str) -> InputFunction:
        """Ask for the report of one subject, and so for all its stages."""
        return lambda _: [self.path(f"sub-{self.index.plans[subject].subject}.html")]

    def subject_outputs(self, wildcards: Wildcards) -> list[str]:
        """Return the outputs of every stage of the job's subject."""
        return self._stage_outputs(self.plan(wildcards))

    def subject_reports(self, _: Wildcards) -> list[str]:
        """Return the reports of everyone in the group."""
        return [self.path(f"sub-{plan.subject}.html") for plan in self.group()]

    def group_outputs(self, _: Wildcards) -> list[str]:
        """Return the group's outputs of every stage that someone has."""
        return [
            self.path(name)
            for stage in self._stages
            if any(getattr(plan, stage.part) for plan in self.group())
            for name in stage.group
        ]

    def attendance(self, _: Wildcards) -> str:
        """Return, as JSON, whether each subject is in the group, with the reason or any notes."""
        return json.dumps(
            [
                {
                    "subject": label,
                    "included": label not in self.left_out,
                    "note": self.left_out.get(label) or " ".join(plan.notes),
                }
                for label, plan in self.index.plans.items()
            ],
            ensure_ascii=False,
        )


def _is_key(values: dict[str, Any], key: str) -> bool:
    section, _, name = key.rpartition(".")
    # A task of imported pRFs has no stimulus.
    return section == "stimuli" or name in ((setting(values, section) or ()) if section else values)


def _growing(base: float, per_input_mb: float) -> Callable[..., int]:
    def amount(wildcards: Wildcards, input: Any, attempt: int) -> int:
        size_mb = sum(map(_size, input)) / 1e6
        return round((base + per_input_mb * size_mb) * 2 ** (attempt - 1))

    return amount


def _size(path: str) -> int:
    try:
        return os.stat(path).st_size  # noqa: PTH116 - a Path for every input slows the planning.
    except (FileNotFoundError, NotADirectoryError):
        return 0  # In a group of cluster jobs some inputs are yet to be made.
