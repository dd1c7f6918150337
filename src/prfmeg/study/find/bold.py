"""A subject's preprocessed fMRI runs, in every naming that fMRIPrep has used since 20.0."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prfmeg.errors import InputError
from prfmeg.settings import joint_label
from prfmeg.study.find import names
from prfmeg.study.find.anatomy import anatomy_in
from prfmeg.study.find.names import BidsFile, Entities, identity, is_within, join, natural, without
from prfmeg.study.find.patterns import find_one
from prfmeg.study.find.quality import is_good_run
from prfmeg.study.find.reconstructions import own_reconstructions
from prfmeg.study.find.search import Findings, Study
from prfmeg.study.find.stimuli import find_stimuli
from prfmeg.study.find.timing import read_timing
from prfmeg.study.plan import BoldPlan, BoldRun, StimulusFiles

NIFTI = (".nii.gz", ".nii")
FORMS = {
    **dict.fromkeys((".func.gii", ".func.mgz", ".gii", ".mgz", ".mgh"), "surface"),
    ".dtseries.nii": "cifti",
    **dict.fromkeys(NIFTI, "volume"),
}
_SPACES = ("fsnative", "fsaverage", *(f"fsaverage{n}" for n in "76543"), "T1w", "anat", "fsLR")
_NOT_OF_A_RUN = ("space", "hemi", "desc", "res", "den", "cohort", "echo", "part")
_SCANNER_SPACE = "func"


def raw_runs(study: Study, subject: str) -> list[BidsFile]:
    """Return the subject's unprocessed BOLD files."""
    files = study.raw.files(subject, "func")
    return [file for file in files if _is_series(file) and not _is_derived(file)]


def preprocessed_runs(study: Study, subject: str) -> list[BidsFile]:
    """Return the subject's time series from fMRIPrep, in every space."""
    files = study.fmriprep.files(subject, "func")
    return [file for file in files if _is_series(file) and _is_derived(file)]


def space_of(file: BidsFile) -> str:
    """Return the label of the file's space."""
    return file.entities.get("space", _SCANNER_SPACE)


def _is_series(file: BidsFile) -> bool:
    is_bold = file.suffix == "bold" or (not file.suffix and file.extension.startswith(".func."))
    is_placed = FORMS.get(file.extension) != "surface" or file.entities.get("hemi") in ("L", "R")
    is_magnitude = file.entities.get("part", "mag") == "mag"
    return is_bold and is_placed and is_magnitude and file.extension in FORMS


def _is_derived(file: BidsFile) -> bool:
    return "space" in file.entities or "desc" in file.entities


def _run_of(file: BidsFile) -> dict[str, str]:
    return without(file.entities, *_NOT_OF_A_RUN)


def find_bold(
    study: Study, subject: str, task: str | Sequence[str], notes: list[str]
) -> BoldPlan | None:
    """Return the runs of the pRF tasks, or None if the subject has none, raw or preprocessed."""
    findings, tasks = Findings(notes), (task,) if isinstance(task, str) else task
    task = joint_label(tasks)
    raw = [file for file in raw_runs(study, subject) if file.entities.get("task") in tasks]
    done = [
        file for file in preprocessed_runs(study, subject) if file.entities.get("task") in tasks
    ]
    sources = {identity(_run_of(file)): file for file in reversed(raw)}
    done = [file for file in done if is_wanted(study, {**_source(file, sources), **file.entities})]
    raw = [file for file in raw if is_wanted(study, file.entities)]
    if not raw and not done:
        return None
    found = done or raw
    raw, done = (_good_runs(study, files, sources, findings) for files in (raw, done))
    if not raw and not done:
        findings.add(found[0].path.parent, f"bold.min_quality leaves no run of task {task}.")
        stem = names.output_stem(subject, "func", task, [file.entities for file in found])
        return BoldPlan(stem=stem, problems=findings.problems)
    chosen = _choose_space(study, done, findings) if done else []
    if not done:
        place = f"in {study.fmriprep_dir}" if study.fmriprep_dir else "under derivatives/"
        findings.add(
            raw[0].path,
            f"has no fMRIPrep output {place}. Run fMRIPrep with `--output-spaces fsnative`, "
            "or set fmriprep_dir.",
        )
    if not chosen:
        stem = names.output_stem(subject, "func", task, [file.entities for file in done or raw])
        return BoldPlan(stem=stem, problems=findings.problems)

    by_run, in_any_space = _by_run(chosen, sources), _by_run(done, sources)
    _account_for_others(raw, done, sources, set(by_run), space_of(chosen[0]), findings)
    order = names.in_run_order(_source(files[0], sources) for files in by_run.values())
    # A multi-echo run may keep its events and sidecars with its first echo only.
    whole = [sources[identity(run)].entities if identity(run) in sources else run for run in order]
    stimuli = _stimuli(study, tasks, whole, findings)
    form = FORMS[chosen[0].extension]
    to_surface = form == "volume" and not study.config.bold.voxelwise
    is_native = to_surface or space_of(chosen[0]) == "fsnative"
    own = own_reconstructions(study, subject, order, notes) if is_native else {}
    runs = []
    for run, source, stimulus in zip(order, whole, stimuli, strict=True):
        with findings.recorded():
            data = _data_files(by_run[identity(run)])
            folder = own.get(run.get("ses", ""))
            transform = _to_fsnative(study, data[0], bool(folder), findings) if to_surface else None
            timing: dict[str, Any] = {"tr_s": None}
            with findings.recorded():
                timing = read_timing(study, source, data, in_any_space[identity(run)], notes)
            runs.append(
                BoldRun(
                    name=join(run),
                    data=tuple(file.path for file in data if findings.present(file.path)),
                    stimulus=stimulus,
                    confounds=_confounds(study, data[0], findings),
                    mask=_mask(study, data[0], findings),
                    t1w_to_fsnative=transform,
                    reconstruction=anatomy_in(folder) if folder else None,
                    **timing,
                )
            )
    return BoldPlan(
        stem=names.output_stem(subject, "func", task, order),
        space=space_of(chosen[0]),
        form=form,  # type: ignore[arg-type]
        runs=tuple(runs),
        t1w_to_fsnative=runs[0].t1w_to_fsnative if runs else None,
        problems=findings.problems,
    )


def _stimuli(
    study: Study, tasks: Sequence[str], runs: list[Entities], findings: Findings
) -> list[StimulusFiles]:
    """Return each run's stimulus files, by the settings of its own task."""
    found = {}
    for task in tasks:
        if own := [run for run in runs if run["task"] == task]:
            found[task] = iter(find_stimuli(study, task, "func", own, findings))
        else:
            findings.notes.append(f"No fMRI runs of task {task}, so the pRFs rest on the others.")
    return [next(found[run["task"]]) for run in runs]


def _good_runs(
    study: Study, files: list[BidsFile], sources: dict[frozenset, BidsFile], findings: Findings
) -> list[BidsFile]:
    minimums = study.config.bold.min_quality
    return [
        file
        for file in files
        if not minimums or is_good_run(study, _source(file, sources), "func", minimums, findings)
    ]


def _source(file: BidsFile, sources: dict[frozenset, BidsFile]) -> dict[str, str]:
    """Return the entities of the raw run. fMRIPrep respells run numbers and once dropped `dir`."""
    run = _run_of(file)
    if identity(run) in sources:
        return _run_of(sources[identity(run)])
    wider = [source for source in sources.values() if is_within(run, source.entities)]
    return _run_of(wider[0]) if len(wider) == 1 else run


def _by_run(
    files: list[BidsFile], sources: dict[frozenset, BidsFile]
) -> dict[frozenset, list[BidsFile]]:
    by_run = defaultdict(list)
    for file in files:
        by_run[identity(_source(file, sources))].append(file)
    return by_run


def is_wanted(study: Study, entities: Entities) -> bool:
    """Tell whether `bold.entities` and `exclude` admit a file."""
    for key, given in study.config.bold.entities.items():
        values = [str(value) for value in (given if isinstance(given, tuple) else [given])]
        if key in _NOT_OF_A_RUN and key not in entities:
            continue
        if not any(is_within({key: value.removeprefix(f"{key}-")}, entities) for value in values):
            return False
    return not study.excludes(entities)


def _choose_space(study: Study, files: list[BidsFile], findings: Findings) -> list[BidsFile]:
    """Return the files of the one space, form and resolution that is to be fitted."""
    settings, folder = study.config.bold, files[0].path.parent
    if "desc" not in settings.entities:
        files = [file for file in files if file.entities.get("desc", "preproc") == "preproc"]
    if not files:
        findings.add(folder, "has no desc-preproc BOLD. Choose with `bold: {entities: {desc: }}`.")
        return []
    spaces = ", ".join(sorted({space_of(file) for file in files}))
    if settings.space:
        files = [file for file in files if space_of(file).lower() == settings.space.lower()]
    if settings.voxelwise:
        files = [file for file in files if FORMS[file.extension] == "volume"]
    if not files:
        wanted = f"space {settings.space}" if settings.space else "a volume space"
        findings.add(folder, f"has no BOLD in {wanted}, only in {spaces}. Change bold.space.")
        return []
    best = min(files, key=_preference)
    to_surface = FORMS[best.extension] == "volume" and not settings.voxelwise
    if to_surface and space_of(best) not in ("T1w", "anat"):
        findings.add(
            best.path,
            "only volumes in T1w space can be sampled to the surface. Set `bold: {voxelwise: "
            "true}`, or run fMRIPrep with `--output-spaces fsnative`.",
        )
    return [file for file in files if _preference(file) == _preference(best)]


def _preference(file: BidsFile) -> tuple:
    space = space_of(file)
    rank = _SPACES.index(space) if space in _SPACES else len(_SPACES) + (space == _SCANNER_SPACE)
    grid = [natural(file.entities.get(key, "")) for key in ("cohort", "res", "den")]
    return rank, space, FORMS[file.extension] != "cifti", FORMS[file.extension], grid


def _account_for_others(
    raw: list[BidsFile],
    done: list[BidsFile],
    sources: dict[frozenset, BidsFile],
    chosen: set[frozenset],
    space: str,
    findings: Findings,
) -> None:
    seen = set(chosen)
    for file in [*done, *raw]:
        run = _source(file, sources)
        if identity(run) not in seen and _is_derived(file):
            findings.add(
                file.path,
                f"this run has no file in space {space}, as the others have. Set bold.space to "
                f"one that all share, or list {join(run)} under `exclude`.",
            )
        elif identity(run) not in seen:
            findings.notes.append(f"{join(run)} has no fMRIPrep output and is left out.")
        seen.add(identity(run))


def _data_files(files: list[BidsFile]) -> list[BidsFile]:
    """Return one run's left and right hemisphere, or its one volume."""
    files = [file for file in files if "echo" not in file.entities] or files
    chosen = []
    for hemi in ("L", "R") if FORMS[files[0].extension] == "surface" else (None,):
        own = [file for file in files if file.entities.get("hemi") == hemi]
        if not own:
            name = files[0].path.name.replace(f"hemi-{files[0].entities['hemi']}", f"hemi-{hemi}")
            raise InputError(files[0].path.with_name(name), "this hemisphere's BOLD is missing.")
        extension = min((file.extension for file in own), key=list(FORMS).index)
        first, *others = (file for file in own if file.extension == extension)
        if others:
            raise InputError(
                first.path,
                f"this and {others[0].path.name} hold the same run. Choose with bold.entities, "
                "such as `{echo: 2}`, or move one away.",
            )
        chosen.append(first)
    return chosen


def _confounds(study: Study, data: BidsFile, findings: Findings) -> Path | None:
    settings = study.config.bold
    if not (settings.confounds or settings.censor or settings.max_displacement_mm):
        return None
    entities = {**data.entities, "desc": "confounds"}
    for suffix in ("timeseries", "regressors"):
        if path := study.fmriprep.table(entities, "func", suffix):
            return findings.present(path)
    expected = data.path.with_name(f"{join(_run_of(data))}_desc-confounds_timeseries.tsv")
    findings.add(expected, "is missing; the settings under `bold` need the confounds.")
    return None


def _mask(study: Study, data: BidsFile, findings: Findings) -> Path | None:
    settings = study.config.bold
    if FORMS[data.extension] != "volume":
        return None
    if settings.mask and settings.voxelwise:
        return findings.present(find_one(settings.mask, study.root, data.entities, "bold.mask"))
    masks = study.fmriprep.inherited({**data.entities, "desc": "brain"}, "func", "mask", NIFTI)
    masks = [mask for mask in masks if space_of(mask) == space_of(data)]
    return findings.present(masks[-1].path) if masks else None


def _to_fsnative(study: Study, data: BidsFile, own_only: bool, findings: Findings) -> Path | None:
    found = [
        file
        for file in study.fmriprep.files(data.entities["sub"], "anat")
        if is_within({"from": "T1w", "to": "fsnative"}, file.entities) and file.extension == ".txt"
    ]
    own = [file for file in found if file.entities.get("ses") == data.entities.get("ses")]
    shared = [file for file in found if "ses" not in file.entities]
    found = own if own or own_only else shared or found
    if len(found) > 1:
        findings.add(found[0].path, f"this and {found[1].path.name} both fit the BOLD. Keep one.")
    return findings.present(found[0].path) if found else None
