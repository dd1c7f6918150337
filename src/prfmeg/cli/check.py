"""`prfmeg check`: what each subject has, and every problem, before any computing."""

import argparse
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prfmeg.cli.check_comparisons import bold_level_lines, group_lines, meg_level_lines
from prfmeg.cli.init import describe
from prfmeg.cli.options import add_participant_label
from prfmeg.cli.terminal import counted, printable
from prfmeg.config.interpret import absolute
from prfmeg.config.load import load_config
from prfmeg.config.schema import Config
from prfmeg.errors import InputError, PrfmegError
from prfmeg.resources import STUDY_CONFIG
from prfmeg.study.find.search import Study
from prfmeg.study.find.unused import idle_settings, passed_over
from prfmeg.study.index import index_study
from prfmeg.study.inspection import Inspector
from prfmeg.study.plan import AnatomyPlan, BoldPlan, EphysPlan, MegPlan, Part, SubjectPlan
from prfmeg.study.survey import survey_study

_WORKFLOW_CONFIG = Path("config/config.yaml")
_TITLES = {"bold": "prf"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.add_argument(
        "study", nargs="?", metavar="BIDS_DIR", help="the study or its config (default: here)"
    )
    parser.add_argument(
        "--config",
        "--configfile",
        metavar="FILE",
        help=f"the study's config (default: BIDS_DIR/{STUDY_CONFIG}, or else a guess)",
    )
    add_participant_label(parser, "check")
    parser.add_argument(
        "--names-only", action="store_true", help="open no stimulus, image or recording"
    )


def run(args: argparse.Namespace) -> int:
    """Print the plan and its problems. The exit code is 0 only when there are none."""
    files, overrides = _sources(args)
    problems: list[str] = []
    if not files:
        overrides, problems = _guess(overrides)
    config = load_config(files, overrides)
    if config.bids_dir is None:
        raise InputError(files[-1], "sets no bids_dir. Add it, or run `prfmeg check BIDS_DIR`.")
    if not config.tasks and not config.imported_prfs.patterns:
        problems.append(
            "No analysis names a task. Set prf.task, ssvef.task, erf.task or ephys.task."
        )
    print(
        printable(f"Study:  {config.bids_dir}"), printable(f"Output: {config.output_dir}"), sep="\n"
    )
    problems += _output_problems(config)
    with _collected_warnings() as warnings:
        plans, study = index_study(config), Study(config)
    problems += idle_settings(study)
    for line in group_lines(config, plans):
        print(printable(line))
    for warning in dict.fromkeys(warnings):
        print(printable(f"  note: {warning}"))
    for problem in problems:
        print(printable(f"  problem: {problem}"))
    inspector = None if args.names_only else Inspector(config)
    counts = {subject: _report(study, plan, inspector) for subject, plan in plans.items()}
    troubled = [f"sub-{subject}" for subject, count in counts.items() if count]
    n_problems = len(problems) + sum(counts.values())
    where = f" ({', '.join(troubled)})" if troubled else ""
    verdict = counted(n_problems, "problem") + where if n_problems else "no problems"
    print(f"\nChecked {counted(len(plans), 'subject')}: {verdict}.")
    return int(n_problems > 0)


def _sources(args: argparse.Namespace) -> tuple[list[Path], dict[str, Any]]:
    files = [absolute(args.config, Path.cwd())] if args.config else []
    overrides: dict[str, Any] = {}
    if args.participant_label:
        overrides["subjects"] = args.participant_label
    if args.study is None and files:
        return files, overrides
    study = absolute(args.study or ".", Path.cwd())
    if study.is_file() or study.suffix.lower() in (".yaml", ".yml", ".json"):
        return [study, *files], overrides
    if args.study is None and not any(study.glob("sub-*")):
        if not _WORKFLOW_CONFIG.is_file():
            raise PrfmegError("Name a study or its config: prfmeg check BIDS_DIR --config FILE")
        return [study / _WORKFLOW_CONFIG], overrides
    if not files and (study / STUDY_CONFIG).is_file():
        files = [study / STUDY_CONFIG]
    return files, overrides | {"bids_dir": study}


def _guess(overrides: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Stand in for the config that `prfmeg init` would draft. No file tells its two numbers."""
    survey = survey_study(overrides["bids_dir"])
    print(
        "No config was given, so the tasks are guessed.", *map(describe, survey.tasks), sep="\n  "
    )
    if not survey.tasks:
        print("  The study has no fMRI, MEG, EEG or iEEG runs.")
    guess: dict[str, Any] = {"stimuli": {}}
    for section in survey.analyses:
        for task in (tasks := survey.tasks_of(section)):
            guess["stimuli"].setdefault(task.label, {"radius_deg": 1, "apertures": task.apertures})
        labels = [task.label for task in tasks] if len(tasks) > 1 else tasks[0].label
        guess[section] = {"task": labels} | ({"frequency_hz": 1} if section == "ssvef" else {})
    problem = (
        "There is no config, which must give at least the size of each stimulus. "
        "Draft one with `prfmeg init BIDS_DIR -o study.yaml`."
    )
    return guess | overrides, [problem]


def _output_problems(config: Config) -> list[str]:
    assert config.output_dir is not None
    nearest = next(
        path for path in (config.output_dir, *config.output_dir.parents) if path.exists()
    )
    if nearest.is_dir() and os.access(nearest, os.W_OK):
        return []
    return [f"{nearest}: is not a folder that you can write to. Set output_dir."]


def _report(study: Study, plan: SubjectPlan, inspector: Inspector | None) -> int:
    """Print one subject, and return its number of problems."""
    print(f"\nsub-{plan.subject}", flush=True)
    problems: list[str] = []
    with _collected_warnings() as warnings:
        for name, part in plan:
            if isinstance(part, Part):
                print(printable(f"  {_TITLES.get(name, name):<9}{_summary(part)}"))
                for line in bold_level_lines(study.config, plan) if name == "bold" else ():
                    print(printable(line))
                for line in meg_level_lines(study.config, plan, name) if inspector else ():
                    print(printable(line))
                problems += [*part.problems, *(inspector.problems(plan, part) if inspector else [])]
    for note in dict.fromkeys([*plan.notes, *warnings, *passed_over(study, plan)]):
        print(printable(f"  note: {note}"))
    for problem in dict.fromkeys(problems):
        print(printable(f"  problem: {problem}"))
    return len(set(problems))


def _summary(part: Part) -> str:
    if isinstance(part, AnatomyPlan):
        labels = f", {counted(len(part.labels), 'label file')}" * bool(part.labels)
        instead = "no MRI, so fsaverage" if part.is_without_mri else "no FreeSurfer folder"
        return f"{part.subject_dir or instead}{labels}"
    if isinstance(part, BoldPlan):
        if part.form == "maps":
            return f"imported maps: {', '.join(part.maps) or 'none'}"
        if not part.runs:
            return "no usable runs"
        times = sorted({f"{run.tr_s:g} s" if run.tr_s else "not in a sidecar" for run in part.runs})
        form = f"{part.form} in {part.space}, TR {' and '.join(times)}"
        return f"{counted(len(part.runs), 'run')}, {form}"
    if isinstance(part, MegPlan):
        sources = dict.fromkeys(run.trans or part.t1w_sidecar for run in part.fitted)
        route = " and ".join(source.name for source in sources if source) or "the head shape"
        kind = "averages" if part.evoked else "epochs" if part.epochs else ""
        held = counted(len(part.fitted), "file" if kind else "run") + f" of {kind}" * bool(kind)
        return f"{held} of task {part.task}, coregistered by {route}"
    if isinstance(part, EphysPlan):
        if part.responses:
            return f"reduced responses: {', '.join(part.responses)}"
        n_systems = max((len(run.systems) for run in part.runs), default=1)
        systems = f", on {n_systems} systems" * (n_systems > 1)
        return f"{counted(len(part.runs), 'run')} of task {part.task}{systems}"
    return counted(len(part.files()), "file")


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """Gather the readers' warnings, to print them with their subject."""
    messages: list[str] = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: messages.append(record.getMessage())  # type: ignore[method-assign]
    logger = logging.getLogger("prfmeg")
    propagated, logger.propagate = logger.propagate, False
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated
