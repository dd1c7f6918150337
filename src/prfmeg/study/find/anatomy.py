"""A subject's FreeSurfer folder, area labels and imported pRF maps."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from prfmeg.errors import InputError
from prfmeg.study.find.names import entities_in, output_stem
from prfmeg.study.find.patterns import HEMI_WORDS, children, find_all, find_one
from prfmeg.study.find.reconstructions import session_reconstruction
from prfmeg.study.find.search import Findings, Study
from prfmeg.study.plan import AnatomyPlan, BoldPlan

_BENSON = [f"benson14_{name}.mgz" for name in ("angle", "eccen", "sigma", "varea")]
_WANG = "wang15_mplbl.mgz"
_SURFACES = ("white", "pial", "inflated", "sphere.reg", "curv", _WANG, *_BENSON)
# FreeSurfer 7 makes `pial` a link, which copying often breaks.
_STAND_INS = {"pial": ("pial.T2", "pial.FLAIR", "pial.T1")}
# The best first. `*` is the subject's name when the file was made, which renaming does not change.
_INNER_SKULLS = (
    "bem/inner_skull.surf",
    "bem/*-inner_skull.surf",
    "bem/flash/inner_skull.surf",
    "bem/watershed/*_inner_skull_surface",
    "bem/*inner_skull-bem.fif",
    "bem/*[0-9]-bem.fif",
    "bem/*[0-9]-bem-sol.fif",
)
_SCALPS = (
    "bem/*-head-dense.fif",
    "bem/*-head.fif",
    "bem/*-head-medium.fif",
    "surf/lh.seghead",
    "bem/outer_skin.surf",
    "bem/*-outer_skin.surf",
    "bem/flash/outer_skin.surf",
    "bem/watershed/*_outer_skin_surface",
    "bem/*-head-sparse.fif",
)


def find_anatomy(
    study: Study, subject: str, bold: BoldPlan | None, has_meg: bool, notes: list[str]
) -> AnatomyPlan | None:
    """Return the anatomy, or None when there is none and nothing needs it."""
    findings = Findings(notes)
    needed = _needed(study, bold, has_meg)
    labels = _labels(study, subject, findings) if bold or has_meg else ()
    stem = output_stem(subject, "anat", None, [])
    folder = None
    if has_meg and not _needs_own_mesh(bold) and (template := _template_of(study, subject)):
        notes.append(
            f"{template.subject_dir} has no surfaces, so fsaverage stands in for the cortex, "
            "carried into the head by the Talairach transform."
        )
        found = {"stem": stem, "labels": labels, "problems": tuple(findings.problems)}
        return template.model_copy(update=found)
    if has_meg and bold is None and _has_no_mri(study, subject):
        notes.append(
            "No MRI was found (no FreeSurfer folder, T1w image or fMRI), so fsaverage stands in "
            "for the head, scaled to the head shape or the electrodes. If the subject has a "
            "reconstruction, set freesurfer_dir."
        )
        return AnatomyPlan(
            stem=stem, template="fsaverage", labels=labels, problems=findings.problems
        )
    with (findings if needed else Findings(notes)).recorded():
        folder = _subject_folder(study, subject, _sessions_of(study, subject, bold), notes)
    if folder is None:
        if not labels and not findings.problems:
            return None
        return AnatomyPlan(stem=stem, labels=labels, problems=findings.problems)
    anatomy = anatomy_in(folder)
    for hemi in ("lh", "rh"):
        for name in _required(needed, anatomy.surfaces, hemi, bool(study.config.areas.labels)):
            path = folder / "surf" / f"{hemi}.{name}"
            if path.is_symlink():
                findings.present(path)
            else:
                findings.add(path, "is missing. Let recon-all finish, or set freesurfer_dir.")
    found = {"stem": stem, "labels": labels, "problems": tuple(findings.problems)}
    return anatomy.model_copy(update=found)


def has_reconstruction(study: Study, subject: str) -> bool:
    """Tell whether any FreeSurfer folder holds surfaces of the subject."""
    places, name = [place for group in study.freesurfer for place in group], f"sub-{subject}"
    folders = [place / spelling for place in places for spelling in (name, subject)]
    sessions = (folder for place in places for folder in _session_folders(place, name))
    return any((folder / "surf").is_dir() for folder in folders) or any(sessions)


def anatomy_in(folder: Path) -> AnatomyPlan:
    """List what a FreeSurfer subject's folder holds."""
    surfaces = {}
    for hemi in ("lh", "rh"):
        for name in _SURFACES:
            spellings = (name, *_STAND_INS.get(name, ()))
            if path := _first(folder / "surf" / f"{hemi}.{spelling}" for spelling in spellings):
                surfaces[f"{hemi}.{name}"] = path
    inner_skull = _first_match(folder, _INNER_SKULLS)
    return AnatomyPlan(
        stem="",
        subject_dir=folder,
        surfaces=surfaces,
        inner_skull=inner_skull,
        outer_skull=_layer_beside(inner_skull, "outer_skull"),
        outer_skin=_layer_beside(inner_skull, "outer_skin"),
        scalp=_first_match(folder, _SCALPS),
        t1=_first(folder / "mri" / name for name in ("T1.mgz", "orig.mgz")),
    )


def template_in(folder: Path, space: str = "fsaverage") -> AnatomyPlan | None:
    """Return fsaverage in the head of this folder, if it has a Talairach transform and a volume."""
    talairach = _first(folder / place / "talairach.xfm" for place in ("mri/transforms", ""))
    volumes = ("T1.mgz", "orig.mgz", "brain.mgz")
    t1 = _first(folder / place / name for name in volumes for place in ("mri", ""))
    if talairach is None or t1 is None:
        return None
    found = {"surfaces": {}, "template": space, "talairach": talairach, "t1": t1}
    return anatomy_in(folder).model_copy(update=found)


def _template_of(study: Study, subject: str) -> AnatomyPlan | None:
    places = [place for group in study.freesurfer for place in group]
    folders = [place / name for place in places for name in (f"sub-{subject}", subject)]
    if has_reconstruction(study, subject):
        return None
    return next(filter(None, map(template_in, folders)), None)


def _layer_beside(inner_skull: Path | None, name: str) -> Path | None:
    """Return the layer that was made together with this inner skull, and so should fit it."""
    if inner_skull is None:
        return None
    if "inner_skull" in inner_skull.name:
        return _first([inner_skull.with_name(inner_skull.name.replace("inner_skull", name))])
    # MNE names a file of three layers by their numbers of triangles.
    return inner_skull if re.search(r"(-\d{2,}0){3}-bem", inner_skull.name) else None


def _has_no_mri(study: Study, subject: str) -> bool:
    """Tell a subject who was never scanned from one whose reconstruction is missing."""
    name = f"sub-{subject}"
    for place in (place for group in study.freesurfer for place in group):
        # The study's own folder may be among the places, and every subject has a folder there.
        begun = place != study.root and {name, subject} & {path.name for path in children(place)}
        if begun or _session_folders(place, name):
            return False
    roots = filter(None, (study.root, study.fmriprep_dir))
    scans = ("anat/*_T[12]w.*", "func/*_bold.*", "surf")
    patterns = [f"{name}/{session}{scan}" for session in ("", "ses-*/") for scan in scans]
    return not any(any(root.glob(pattern)) for root in roots for pattern in patterns)


def _needs_own_mesh(bold: BoldPlan | None) -> bool:
    return bool(bold and bold.runs and not bold.space.startswith("fsaverage"))


def _needed(study: Study, bold: BoldPlan | None, has_meg: bool) -> set[str]:
    """Return the surfaces that the analyses read. "atlas" is met by any source of areas."""
    needed = {"white", "atlas"} if has_meg else set()
    if has_meg and (bold is None or bold.space.startswith("fsaverage")):
        needed.add("sphere.reg")
    if bold and bold.runs and bold.space == "fsnative":
        needed |= {"white", "atlas"}
    if bold and bold.runs and bold.form == "volume" and not study.config.bold.voxelwise:
        needed |= {"white", "pial", "atlas"}
    return needed


def _required(needed: set[str], found: Collection[str], hemi: str, has_labels: bool) -> list[str]:
    names = needed - {"atlas"}
    if "atlas" in needed and not has_labels and f"{hemi}.{_WANG}" not in found:
        names.add("sphere.reg")
    return [name for name in sorted(names) if f"{hemi}.{name}" not in found]


def _sessions_of(study: Study, subject: str, bold: BoldPlan | None) -> list[str]:
    """Return the sessions of the fMRI runs, and then of the anatomy that fMRIPrep used."""
    names = [bold.stem.replace("/", "_"), *(run.name for run in bold.runs)] if bold else []
    found = [entities_in(name.split("_")) for name in names]
    found += [dict(file.entities) for file in study.fmriprep.files(subject, "anat") if bold]
    return list(dict.fromkeys(entities["ses"] for entities in found if "ses" in entities))


def _subject_folder(study: Study, subject: str, sessions: Sequence[str], notes: list[str]) -> Path:
    name = f"sub-{subject}"
    for places in study.freesurfer:
        whole = [place / spelling for spelling in (name, subject) for place in places]
        found = [folder for folder in whole if (folder / "surf").is_dir()]
        by_session = [folder for place in places for folder in _session_folders(place, name)]
        every = [*found, *by_session]
        found = [folder for folder in found if folder.name == found[0].name]
        made = (session_reconstruction(study, subject, session, places) for session in sessions)
        if own := next(filter(None, made), None):
            found = [folder for folder in by_session if folder.name == own.name]
        elif not found:
            words = {f"ses-{session}" for session in sessions}
            found = [folder for folder in by_session if words & {*_words(folder)}] or by_session
        found = list({folder.resolve(): folder for folder in reversed(found)}.values())[::-1]
        if len(found) > 1:
            raise InputError(
                found[0],
                f"this and {found[1]} are both reconstructions of {name}. Set freesurfer_dir to a "
                f"folder in which {name} is, or links to, the one that fMRIPrep used.",
            )
        if found:
            if others := [one.name for one in every if one.resolve() != found[0].resolve()]:
                notes.append(
                    f"{found[0]} is the cortex, not {', '.join(others)}. A _trans.fif or labels "
                    "must have been made on it."
                )
            return found[0]
    searched = next((places[0] for places in study.freesurfer if places), None)
    raise InputError(
        (searched or study.root / "derivatives" / "freesurfer") / name / "surf",
        "the FreeSurfer reconstruction is missing. Run recon-all, or set freesurfer_dir.",
    )


def _session_folders(place: Path, name: str) -> list[Path]:
    sessions = [folder for folder in children(place / name) if folder.name.startswith("ses-")]
    folders = [*sorted(place.glob(f"{name}_*")), *sessions]
    folders += [session / "anat" for session in sessions]
    return [folder for folder in folders if (folder / "surf").is_dir()]


def _words(folder: Path) -> list[str]:
    return [folder.parent.name, *folder.name.split("_")]


def _first_match(folder: Path, patterns: Iterable[str]) -> Path | None:
    paths = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    return _first(path for path in paths if not path.name.startswith("."))


def _first(paths: Iterable[Path]) -> Path | None:
    return next((path for path in paths if path.is_file()), None)


def _labels(study: Study, subject: str, findings: Findings) -> tuple[Path, ...]:
    paths = []
    for pattern in study.config.areas.labels:
        for hemi in HEMI_WORDS:
            with findings.recorded():
                entities = {"sub": subject, "hemi": hemi}
                paths += find_all(pattern, study.root, entities, "areas.labels")
    return tuple(filter(findings.present, dict.fromkeys(paths)))


def find_vein_masks(pattern: str | None, root: Path, subject: str) -> list[Path]:
    """Return the left and the right hemisphere's mask, or nothing if there is no pattern."""
    if pattern is None:
        return []
    sides = ({"sub": subject, "hemi": hemi} for hemi in HEMI_WORDS)
    return [find_one(pattern, root, side, "vein_mask") for side in sides]


def find_imported_maps(study: Study, subject: str, notes: list[str]) -> BoldPlan:
    """Return the maps of pRFs that were fitted elsewhere."""
    findings = Findings(notes)
    maps: dict[str, tuple[Path, ...]] = {}
    for quantity, pattern in study.config.imported_prfs.patterns.items():
        with findings.recorded():
            setting = f"imported_prfs.{quantity}"
            left, right = (
                find_one(pattern, study.root, {"sub": subject, "hemi": hemi}, setting)
                for hemi in HEMI_WORDS
            )
            if left == right:
                raise InputError(left, f"{setting} must hold {{hemi}}, to name each hemisphere.")
            if findings.present(left) and findings.present(right):
                maps[quantity] = (left, right)
    return BoldPlan(
        stem=output_stem(subject, "func", study.config.prf.label, []),
        form="maps",
        maps=maps,
        problems=findings.problems,
    )
