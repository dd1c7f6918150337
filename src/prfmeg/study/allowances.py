"""Which kinds of cleaning a task's first run allows, for the draft of a config."""

from contextlib import suppress
from dataclasses import dataclass

from prfmeg.errors import PrfmegError
from prfmeg.study.find.names import BidsFile
from prfmeg.study.find.search import Study
from prfmeg.study.gaze.files import find_gaze
from prfmeg.study.plan import MegRun, StimulusFiles


@dataclass
class Allowances:
    """What a run has. `head_coils` were on throughout, and no Maxwell filter has used them."""

    line_hz: float | None = None
    head_coils: bool = False
    gaze: bool = False


def allowances(study: Study, file: BidsFile) -> Allowances:
    """Look into one run. What cannot be read is left to `prfmeg check`."""
    # These take seconds to import, and the survey of an fMRI study needs none of MNE.
    from prfmeg.study.gaze.reader import read_eyes

    found, datatype = Allowances(), file.datatype or ""
    with suppress(PrfmegError):
        if datatype != "ieeg" and (files := find_gaze(study.root, file.entities, datatype)):
            read_eyes(files)
            found.gaze = True
    if datatype in ("meg", "eeg"):
        with suppress(PrfmegError):
            _look_into_recording(study, file, found)
    return found


def _look_into_recording(study: Study, file: BidsFile, found: Allowances) -> None:
    import mne

    from prfmeg.errors import reading
    from prfmeg.meg.maxwell import has_head_coils
    from prfmeg.study.meg.mains import line_frequency
    from prfmeg.study.meg.shared_sensors import had_sss

    sidecars = study.raw.inherited(file.entities, file.datatype or "", file.suffix, [".json"])
    companions = tuple(sidecar.path for sidecar in sidecars)
    run = MegRun(name="", recording=file.path, stimulus=StimulusFiles(), companions=companions)
    found.line_hz = line_frequency(run, mne.create_info(1, 1.0))
    if file.extension.startswith(".fif"):
        with reading(file.path, "recording"):
            raw = mne.io.read_raw_fif(file.path, allow_maxshield="yes", verbose="error")
            found.line_hz = line_frequency(run, raw.info)
            found.head_coils = has_head_coils(raw) and not had_sss(raw.info)
