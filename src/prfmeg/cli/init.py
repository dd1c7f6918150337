"""`prfmeg init BIDS_DIR`: draft a commented config from what a study holds."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from prfmeg.cli.init_cleaning import cleaning_lines, gaze_lines
from prfmeg.cli.terminal import counted, printable
from prfmeg.config.interpret import absolute
from prfmeg.errors import InputError
from prfmeg.study.survey import Survey, Task, survey_study

FILL_IN = "FILL IN"
_SENSORS = ["MEG", "EEG"]
_SECTIONS = {
    "prf": (["fMRI"], "Fit pRFs to the fMRI runs of this task."),
    "ssvef": (_SENSORS, "Steady-state fields: an MEG or EEG task whose stimulus flickers."),
    "erf": (_SENSORS, "Evoked fields: an MEG or EEG task with brief stimuli."),
    "ephys": (["iEEG"], "pRFs from electrodes: an iEEG task that maps the visual field."),
}
_MAX_LISTED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.add_argument("bids_dir", help="the BIDS study")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="a new file to write (default: print)"
    )
    parser.add_argument(
        "--fmriprep-dir", metavar="DIR", help="fMRIPrep's outputs (default: found in the study)"
    )


def run(args: argparse.Namespace) -> int:
    """Print or write the draft."""
    fmriprep_dir = absolute(args.fmriprep_dir, Path.cwd()) if args.fmriprep_dir else None
    survey = survey_study(absolute(args.bids_dir, Path.cwd()), fmriprep_dir)
    text = draft(survey, name_fmriprep=fmriprep_dir is not None)
    if args.output is None:
        print(text, end="")
        return 0
    path = args.output.expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(path, "exists already. Name a new file, or remove this one.") from None
    print(f"Wrote {path}. Complete its {FILL_IN} lines, then run `prfmeg check`.", file=sys.stderr)
    return 0


def draft(survey: Survey, name_fmriprep: bool = False) -> str:
    """Return the config. What no file can tell, such as the stimulus's size, is left empty."""
    lines = [
        f"# Drafted by `prfmeg init`. Complete the {FILL_IN} lines, and check the guessed tasks.",
        *(f"# {describe(task)}" for task in survey.tasks),
        "",
        f"bids_dir: {_quoted(survey.bids_dir)}",
        f"# output_dir: {_quoted(survey.bids_dir / 'derivatives' / 'prfmeg')}",
        _fmriprep_line(survey, name_fmriprep),
        f"# subjects: {json.dumps(survey.subjects[:_MAX_LISTED])}  # default: all",
        "",
        *_stimuli(survey),
        *_analyses(survey),
    ]
    return "".join(printable(line) + "\n" for line in lines)


def describe(task: Task) -> str:
    """Say in a line who has a task, and in which spaces."""
    line = f"{task.modality} task {task.label}: {counted(len(task.subjects), 'subject')}"
    if task.modality == "fMRI":
        spaces = ", ".join(sorted(task.spaces))
        line += f", preprocessed in {spaces}" if spaces else ", no fMRIPrep output"
    return line + ("; events name the stimuli" if task.has_schedule else "")


def _fmriprep_line(survey: Survey, is_given: bool) -> str:
    if survey.fmriprep_dir is None:
        return "# fmriprep_dir:  # none was found under derivatives/"
    line = f"fmriprep_dir: {_quoted(survey.fmriprep_dir)}"
    return line if is_given else f"# {line}  # found without this line"


def _stimuli(survey: Survey) -> Iterator[str]:
    yield "stimuli:  # keyed by BIDS task label"
    used = [task for section in survey.analyses for task in survey.tasks_of(section)]
    chosen = {task.label: task for task in reversed(used)}
    for task in reversed(chosen.values()):
        yield f"  {_label(task)}:"
        yield f"    radius_deg:  # {FILL_IN}: degrees from fixation to the top edge of the image"
        if task.apertures:
            yield f"    apertures: {_quoted(task.apertures)}  # a guess; relative to bids_dir"
        elif not task.names_stimuli:
            yield f"    apertures:  # {FILL_IN}: .npy, .npz, .mat, NIfTI or a folder of images"
            yield from (f"    # apertures: {_quoted(name)}" for name in survey.stacks[:_MAX_LISTED])
        if task.modality == "fMRI" and not task.has_schedule:
            yield "    # frame_duration_s: 1.0  # if the stack is not one frame a volume"
        yield from gaze_lines(task.allows)
    if not chosen:
        yield "  # <task>: {radius_deg: 8, apertures: stimuli/apertures.npy}"


def _analyses(survey: Survey) -> Iterator[str]:
    for section, (modalities, about) in _SECTIONS.items():
        task = survey.analyses.get(section)
        labels = [other.label for other in survey.tasks if other.modality in modalities]
        yield from ("", f"# {about}")
        if task is None:
            rate = ", frequency_hz: 12" * (section == "ssvef")
            yield f"# {section}: {{task: <{' or '.join(labels) or 'task'}>{rate}}}"
            continue
        named = [_label(each) for each in survey.tasks_of(section)]
        value = f"[{', '.join(named)}]  # fitted jointly" if len(named) > 1 else named[0]
        yield from (f"{section}:", f"  task: {value}")
        if section == "ssvef":
            yield f"  frequency_hz:  # {FILL_IN}: contrast reversals a second"
        if section in ("prf", "ssvef", "erf"):
            yield "  # conditions: ses  # compares sessions, or a column of events.tsv"
        if section == "prf":
            yield "  hrf: estimate  # from each subject's data; a wrong HRF distorts the sizes"
            yield "  # models: [gaussian]"
            if task.needs_voxelwise:
                yield from ("bold:", "  voxelwise: true  # there are volumes, but no surfaces")
    untimed = [task for task in survey.analyses.values() if not task.has_schedule]
    if any(task.modality in _SENSORS for task in survey.analyses.values()):
        yield from ("", "gain:", "  model: bem  # the head's own shape; spheres are about 15% off")
        yield from ("prediction:", "  area_weighting: true  # each vertex counts by its area")
        yield from ("", "meg:")
        yield from cleaning_lines(
            [t.allows for t in survey.analyses.values() if t.modality in _SENSORS]
        )
        yield "  # MEG is used where there is any, and else EEG. For both, or EEG alone:"
        yield "  # modalities: [meg, eeg]"
    if labels := [_label(task) for task in untimed if task.modality in _SENSORS]:
        yield "  # These events name no apertures. If the trigger codes number them:"
        yield f"  # triggers: {{{', '.join(f'{label}: {{}}' for label in labels)}}}"


def _label(task: Task) -> str:
    return (
        _quoted(task.label)
        if task.label.lower() == "null" or not task.label.isalpha()
        else task.label
    )


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)
