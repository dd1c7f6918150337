"""Which FreeSurfer folder a session belongs to. From 25.2 fMRIPrep names it `sub-01_ses-mri`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from prfmeg.errors import InputError
from prfmeg.study.files.text import read_json
from prfmeg.study.find.names import Entities
from prfmeg.study.find.search import Study

_FIRST_WITH_SESSIONS = (25, 2)


def session_reconstruction(
    study: Study, subject: str, session: str, places: Sequence[Path] | None = None
) -> Path | None:
    """Return the folder that fMRIPrep made for a session, in `places` or wherever it may be."""
    if _is_older_fmriprep(study):
        return None
    if places is None:
        places = [place for group in study.freesurfer for place in group]
        places += [study.fmriprep_dir / "sourcedata/freesurfer"] if study.fmriprep_dir else []
    folders = (place / f"sub-{subject}_ses-{session}" for place in places)
    return next((folder for folder in folders if (folder / "surf").is_dir()), None)


def own_reconstructions(
    study: Study, subject: str, runs: Sequence[Entities], notes: list[str]
) -> dict[str, Path]:
    """Return the folder of each session, if the runs' sessions were reconstructed apart."""
    sessions = dict.fromkeys(run["ses"] for run in runs if "ses" in run)
    folders = {ses: own for ses in sessions if (own := session_reconstruction(study, subject, ses))}
    if len({folder.resolve() for folder in folders.values()}) < 2:
        return {}
    names = ", ".join(folder.name for folder in folders.values())
    notes.append(
        f"The sessions have their own reconstructions ({names}). Each run is read on its own, "
        "and carried to the subject's cortex through sphere.reg."
    )
    return folders


def _is_older_fmriprep(study: Study) -> bool:
    if study.fmriprep_dir is None:
        return False
    with suppress(InputError, LookupError, TypeError):
        described = read_json(study.fmriprep_dir / "dataset_description.json")
        maker = (described.get("GeneratedBy") or [described["PipelineDescription"]])[0]
        version = re.findall("[0-9]+", maker["Version"])[:2]
        is_fmriprep = str(maker["Name"]).lower() == "fmriprep" and len(version) == 2
        return is_fmriprep and tuple(map(int, version)) < _FIRST_WITH_SESSIONS
    return False
