"""Lets the records decide what Snakemake runs, in place of file times and `.snakemake/`.

Snakemake has no documented way to do that, so all that reaches into it is in this file.
"""

import sys
from typing import Any

import snakemake.workflow
from snakemake.dag import DAG
from snakemake.jobs import Job

from workflow.indexing import without_traceback
from workflow.review import Review
from workflow.study import Study


def is_recorded(job: Any) -> bool:
    """Tell whether a job's rule has `study.params`. Targets and the demo's simulation do not."""
    return job.rule.params.get("job") is not None


class _RecordedDag(DAG):
    study: Study
    _current: frozenset[Job] = frozenset()
    _needed: frozenset[Job] = frozenset()
    _n_dropped = 0
    _is_carried_out = True

    async def init(self, progress: bool = False) -> None:
        workflow = self.workflow
        self._asked_files = set(self.forcefiles)
        self._review = Review(self.study)
        # Its locks outlive a killed run, and the first run to end lifts everyone's.
        workflow.persistence.lock = workflow.persistence.noop
        workflow.dag_settings.force_incomplete = True
        await super().init(progress)

    async def update_needrun(self, create_inventory: bool = False) -> None:
        waiting = [job for level in self.toposorted() for job in level if not self.finished(job)]
        jobs = list(filter(is_recorded, waiting))
        if self.workflow.is_main_process:
            due = self._decide(jobs)
        else:  # A cluster job does what it was sent to do.
            due = {job for job in jobs if not self.forcefiles.isdisjoint(job.output)}
        # Snakemake passes over what is finished, and so never looks at the times of these.
        self._current = frozenset(jobs) - due
        try:
            await super().update_needrun()
        finally:
            self._current = frozenset()
        self._needed = frozenset(self.needrun_jobs())
        for job in (job for job, reason in self._review.reasons.items() if not reason):
            self.reason(job).forced = False  # It never ran, which a dry run should say.
            self.reason(job).missing_output.add(job.output[0])

    def _decide(self, jobs: list[Job]) -> set[Job]:
        workflow, review, allowed = self.workflow, self._review, self.rules_allowed_for_needrun
        forced = {
            job
            for job in jobs
            if job.rule in self.forcerules or not self._asked_files.isdisjoint(job.output)
        }
        barred = {job for job in jobs if allowed and job.rule.name not in allowed}
        with without_traceback():
            review.decide(jobs, self.dependencies, forced, barred)
        self._is_carried_out = False
        if workflow.executor_plugin and not workflow.output_settings.quiet:
            print(review.explanation(), end="", file=sys.stderr, flush=True)
        self.forcefiles.update(path for job in review.reasons for path in job.output)
        return review.due

    async def postprocess(self, *args: Any, **options: Any) -> None:
        await super().postprocess(*args, **options)  # It drops what --until leaves out.
        self._n_dropped = len(self._needed.difference(self.jobs))
        workflow = self.workflow
        # There is no executor when Snakemake only draws or lists the jobs.
        is_real = workflow.executor_plugin and not (workflow.dryrun or workflow.touch)
        if is_real and not self._is_carried_out:
            self._is_carried_out = True
            with without_traceback():
                self._review.carry_out(set(self.jobs), lock=workflow.execution_settings.lock)

    def __len__(self) -> int:
        """The total of the progress count, in which Snakemake keeps the jobs that it dropped."""
        return super().__len__() - self._n_dropped

    def finished(self, job: Job) -> bool:
        return job in self._current or super().finished(job)

    async def check_and_touch_output(self, job: Job, *args: Any, **options: Any) -> None:
        if is_recorded(job):  # A new time would make the next run read the file to hash it.
            options |= {"no_touch": True, "check_output_mtime": False}
        await super().check_and_touch_output(job, *args, **options)


def _unless_recorded(method: Any) -> Any:
    async def spare(job: Job, *args: Any, **options: Any) -> None:
        if not is_recorded(job):
            await method(job, *args, **options)

    return spare


# Our jobs replace their files when all are complete, so the earlier ones need not go first.
Job.remove_existing_output = _unless_recorded(Job.remove_existing_output)  # type: ignore[method-assign]
Job.cleanup = _unless_recorded(Job.cleanup)  # type: ignore[method-assign]


def decide_from_records(study: Study) -> None:
    """Make the graph of jobs that Snakemake is about to build ask this study's records."""
    _RecordedDag.study = study
    snakemake.workflow.DAG = _RecordedDag  # type: ignore[misc]
