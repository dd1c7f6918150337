"""What `prfmeg check` says of the fMRI's levels and of the groups."""

from collections.abc import Iterable

from prfmeg.cli.terminal import counted
from prfmeg.config.schema import Config
from prfmeg.errors import PrfmegError
from prfmeg.groups.samples import FEWEST_SUBJECTS, named
from prfmeg.stats.contrasts import ordered_levels
from prfmeg.study.bold.levels import BoldLevels, pooling_notes
from prfmeg.study.participants import study_groups
from prfmeg.study.plan import SubjectPlan


def group_lines(config: Config, subjects: Iterable[str]) -> list[str]:
    """Return the lines on who is in which group."""
    if not config.group_column:
        return []
    groups, subjects = study_groups(config), list(subjects)
    names = ordered_levels(groups.get(subject) for subject in subjects)
    members = {name: [s for s in subjects if groups.get(s) == name] for name in names}
    sizes = ", ".join(f"{name} ({counted(len(own), 'subject')})" for name, own in members.items())
    notes = [
        f"The group '{name}' has only {named(own)}, so its differences get no test."
        for name, own in members.items()
        if len(own) < FEWEST_SUBJECTS
    ]
    if len(members) < 2:
        notes = [f"The column '{config.group_column}' has fewer than two groups to compare."]
    if lacking := [subject for subject in subjects if subject not in groups]:
        notes.append(f"participants.tsv gives no group for {named(lacking)}.")
    return [f"Groups: {sizes or 'none'}", *(f"  note: {note}" for note in notes)]


def bold_level_lines(config: Config, plan: SubjectPlan) -> list[str]:
    """Return the lines on one subject's fMRI levels, and on what is pooled."""
    if plan.bold is None or not plan.bold.runs or plan.bold.problems:
        return []
    stimuli, conditions = config.for_subject(plan.subject).stimuli, config.prf.conditions
    try:
        notes = pooling_notes(plan.bold, stimuli, conditions)
        levels = BoldLevels(plan.bold, stimuli, conditions) if conditions else None
    except PrfmegError as error:
        return [f"  note: The levels of the fMRI cannot be read. {error}"]
    lines = []
    if levels:
        sizes = ", ".join(f"{name} ({counted(n, 'run')})" for name, n in levels.n_runs.items())
        lines.append(f"  {'':9}levels of {conditions}: {sizes or 'none'}")
        notes += levels.notes
        if len(levels.n_runs) == 1:
            notes.append("The fMRI runs have only one level, so no pRFs are compared.")
    return lines + [f"  note: {note}" for note in notes]
