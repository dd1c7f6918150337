"""Whether a result that a run does not ask for is superseded by that run's config and study."""

from dataclasses import replace

from prfmeg.derivatives.ledger import Ledger, folder_of
from prfmeg.derivatives.records import Record, entity
from prfmeg.resources import PIPELINE_DIR
from prfmeg.study.plan import Part, SubjectPlan
from workflow.fingerprints import job_fingerprint
from workflow.parts import MESH
from workflow.study import Study


def why_left_over(record: Record, study: Study, ledger: Ledger) -> str | None:
    """Return the reason, which is empty if there is none, or None if the run has no say in it.

    It has none in a task, a session or a method that it leaves out.
    """
    folder, name = folder_of(record.log), record.outputs[0]
    plan = study.index.plans.get(folder.removeprefix("sub-")) if folder != "group" else None
    task, session = entity(name, "task"), entity(name, "ses")
    if task and plan:
        stems = [part.stem for _, part in plan if isinstance(part, Part)]
        sessions = {entity(stem, "ses") for stem in stems if entity(stem, "task") == task}
        if session not in sessions:
            overlaps = sessions and (session is None or None in sessions)
            return f"the sessions of task {task} changed" if overlaps else None
    elif task and task not in study.config.tasks.values():
        return None
    sections = [getattr(study.config, key.partition(".")[0], None) for key in record.settings]
    if task and not all(getattr(section, "is_on", True) for section in sections):
        return None
    has_script = (PIPELINE_DIR / "scripts" / f"{record.script}.py").is_file()
    parts = [part for part in record.plan if part in (MESH, *SubjectPlan.model_fields)]
    wanted = replace(
        record,
        settings=study.settings(record.settings, plan.subject if plan else None),
        plan={part: study.described(plan, part).digest for part in parts} if plan else {},
        code=job_fingerprint(record.script, record.settings) if has_script else "",
    )
    # What it was made from may be about to run. A reader sees for itself how that came out.
    return ledger.why_different(replace(record, made_from={}), wanted)
