"""The sections of the reports, in the order in which they are read."""

from types import ModuleType

from prfmeg.report.explorer.embedding import explorer_sections
from prfmeg.report.parts import GroupView, Section, SubjectView
from prfmeg.report.sections import (
    areas,
    bayes,
    cleaning,
    ephys,
    erf,
    forward,
    groups,
    meg_levels,
    microprobe,
    model_test,
    prf,
    prf_levels,
    ssvef,
    ssvef_quality,
    sweeps,
    verdicts,
)

STAGES: list[ModuleType] = [
    verdicts,
    areas,
    prf,
    prf_levels,
    cleaning,
    forward,
    model_test,
    ssvef_quality,
    ssvef,
    sweeps,
    erf,
    meg_levels,
    bayes,
    microprobe,
    ephys,
    groups,
]


def subject_sections(view: SubjectView) -> list[Section]:
    """Return the sections of the stages that ran for a subject."""
    sections = [section for stage in STAGES for section in stage.subject_sections(view)]
    return sections + explorer_sections(view)


def group_sections(view: GroupView) -> list[Section]:
    """Return the sections of the stages that ran for the group."""
    return [section for stage in STAGES for section in stage.group_sections(view)]
