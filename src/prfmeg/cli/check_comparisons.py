"""What `prfmeg check` says of the conditions' levels and of the groups."""

from collections.abc import Iterable

from prfmeg.cli.terminal import counted
from prfmeg.config.schema import Config
from prfmeg.errors import PrfmegError
from prfmeg.groups.samples import FEWEST_SUBJECTS, named
from prfmeg.meg.levels import MOST_LEVELS
from prfmeg.stats.contrasts import ordered_levels
from prfmeg.stimulus.schedule import BLANK
from prfmeg.study.bold.levels import BoldLevels, pooling_notes
from prfmeg.study.meg.cleaning import Cleaning
from prfmeg.study.meg.epoch_events import epoch_events
from prfmeg.study.meg.task import MegTask
from prfmeg.study.participants import study_groups
from prfmeg.study.plan import MegPlan, SubjectPlan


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


def meg_level_lines(config: Config, plan: SubjectPlan, section: str) -> list[str]:
    """Return the line on the levels of one MEG task, and warn of what is pooled."""
    if not isinstance(part := getattr(plan, section), MegPlan) or part.problems:
        return []
    conditions = getattr(config, section).conditions
    try:
        task = MegTask(part, config.for_subject(plan.subject), Cleaning(), conditions)
        if part.evoked:
            schedules, names = [], list(task.levels.files_of_levels())
        else:
            runs = (task.schedule(index) for index in range(len(part.runs)))
            schedules = epoch_events(task, config) if part.epochs else list(runs)
            names = [str(name) for one in schedules for name in one.level[one.aperture != BLANK]]
        task.warn_of_pooling(section, schedules)
    except PrfmegError:  # The inspection reports it.
        return []
    if not conditions:
        return []
    levels = ordered_levels(names)
    sizes = [
        name + f" ({counted(names.count(name), 'trial')})" * bool(schedules) for name in levels
    ]
    lines = [f"  {'':9}levels of {conditions}: {', '.join(sizes[:MOST_LEVELS]) or 'none'}"]
    if not 2 <= len(levels) <= MOST_LEVELS:
        lines.append(
            f"  note: {section}.conditions needs 2 to {MOST_LEVELS} levels; it has {len(levels)}."
        )
    return lines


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
