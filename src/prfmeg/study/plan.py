"""What a study holds for each subject: the files that were found, and what is wrong with them.

The study is indexed once. Jobs get the parts of the plan that they use, and run again when
those parts, or the files in them, change.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict


class Planned(BaseModel):
    """A frozen record of input files."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def files(self, *, images: bool = True) -> list[Path]:
        """Return every file named here, at any depth. Fields that end in `_dir` are left out."""
        return list(dict.fromkeys(_paths(self, ("_dir",) if images else ("_dir", "images"))))


def _paths(value: object, skipped: tuple[str, ...]) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Planned):
        yield from _paths([item for name, item in value if not name.endswith(skipped)], skipped)
    elif isinstance(value, dict):
        yield from _paths(list(value.values()), skipped)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _paths(item, skipped)


class Part(Planned):
    """One kind of input of one subject."""

    stem: str
    """Where its outputs go, such as `sub-01/ses-meg/meg/sub-01_ses-meg_task-flash`."""
    problems: tuple[str, ...] = ()
    """Why it cannot be analysed, each naming the file and the cause. Its jobs stop with these."""


class GazeFile(Planned):
    """One eye-tracking table. Of its sidecars, the most specific come last."""

    table: Path
    sidecars: tuple[Path, ...] = ()
    screen: tuple[Path, ...] = ()
    """The `_events.json` files, which describe the screen."""


class StimulusFiles(Planned):
    """What says which apertures one run showed, and when."""

    apertures: Path | None = None
    """The stack: a file or a folder of images. None if events name images or the config draws."""
    events: Path | None = None
    images: dict[str, Path] = {}
    """The image for each `stim_file` in the events, or each image of a folder, in natural order."""
    gaze: tuple[GazeFile, ...] = ()
    """The run's eye tracking, if the config uses it."""


class AnatomyPlan(Part):
    """The subject's FreeSurfer reconstruction."""

    subject_dir: Path | None = None
    surfaces: dict[str, Path] = {}
    """Files of `surf/` that exist, by name: `lh.white`, `rh.sphere.reg`, `lh.wang15_mplbl.mgz`."""
    inner_skull: Path | None = None
    outer_skull: Path | None = None
    outer_skin: Path | None = None
    """The further layers that were made with `inner_skull`. Only EEG needs them."""
    scalp: Path | None = None
    t1: Path | None = None
    """FreeSurfer's `mri/T1.mgz` or `mri/orig.mgz`."""
    labels: tuple[Path, ...] = ()
    """The user's own area labels."""
    template: str | None = None
    """The fsaverage mesh that stands in where the subject has no surfaces."""
    talairach: Path | None = None
    """Carries that template into the MRI of `t1`."""
    scale: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """Stretches it along x, y and z where there is no MRI. `sized_to` fits it to a recording."""

    @property
    def is_without_mri(self) -> bool:
        """Whether the template stands in for the whole head."""
        return self.template is not None and self.talairach is None

    def has(self, name: str) -> bool:
        """Tell whether both hemispheres have a file of `surf/`, such as `pial`."""
        if self.template:
            return name in ("white", "pial", "inflated", "sphere.reg", "curv")
        return {f"lh.{name}", f"rh.{name}"} <= self.surfaces.keys()


class BoldRun(Planned):
    """One preprocessed fMRI run."""

    name: str
    """The run's entities, such as `sub-01_ses-mri_task-bars_run-1`."""
    data: tuple[Path, ...]
    """The left and right hemisphere, or one volume or CIFTI file."""
    stimulus: StimulusFiles
    tr_s: float | None
    """From the sidecars. None leaves it to the config or the file's header."""
    start_time_s: float | None = None
    field_strength_t: float | None = None
    echo_time_s: float | None = None
    confounds: Path | None = None
    mask: Path | None = None
    acquisition_middle_s: float | None = None
    """When a volume with no StartTime is read, if its slices do not fill the TR."""
    volume_onsets_s: tuple[float, ...] = ()
    """BIDS's VolumeTiming, from the first volume. `tr_s` is then its usual step."""
    t1w_to_fsnative: Path | None = None
    """The transform of this run's T1w space. Default: that of the `BoldPlan`."""
    reconstruction: AnatomyPlan | None = None
    """The FreeSurfer folder of this run's session, if the sessions have their own."""


class BoldPlan(Part):
    """The fMRI runs of the pRF task, in the order of acquisition."""

    space: str = "fsnative"
    form: Literal["surface", "volume", "cifti", "maps"] = "surface"
    """What the files hold; "maps" are pRFs that were fitted elsewhere."""
    runs: tuple[BoldRun, ...] = ()
    maps: dict[str, tuple[Path, ...]] = {}
    """For "maps": the left and right hemisphere's file of each quantity."""
    t1w_to_fsnative: Path | None = None


class MegRun(Planned):
    """One MEG or EEG recording, or one file of epochs or averages that were made elsewhere."""

    name: str
    recording: Path
    """The file or CTF folder to open; of a split recording, the first part."""
    stimulus: StimulusFiles
    channels: Path | None = None
    trans: Path | None = None
    """The head-to-MRI transform, from the config or from `derivatives/`."""
    companions: tuple[Path, ...] = ()
    """Further splits, sidecars, markers, head shapes and the files of a CTF folder."""
    unprocessed: Path | None = None
    """The recording that the events describe, if `recording` is a processed copy of it."""
    modalities: tuple[str, ...] = ()
    """The sensors to use. With none: MEG, or EEG where there is no MEG."""
    electrodes: Path | None = None
    coordsystem: Path | None = None
    """The EEG's table of positions, and the sidecar that names their frame."""
    montage: str | None = None
    """The standard montage that the config puts in place of those."""
    entities: dict[str, str] = {}
    """Of a file that was made elsewhere: the session and the run that its path tells."""


class MegPlan(Part):
    """The MEG runs of one task, in the order of acquisition."""

    task: str
    bids_dir: Path
    runs: tuple[MegRun, ...] = ()
    t1w: Path | None = None
    t1w_sidecar: Path | None = None
    """The T1w image and sidecar with anatomical landmarks, if there is one."""
    epochs: tuple[MegRun, ...] = ()
    evoked: tuple[MegRun, ...] = ()
    """Files that are fitted in place of `runs`, which then give only the events and apertures."""
    evoked_conditions: tuple[str, ...] = ()
    """The comments of the averages to take from `evoked`. With none, all are taken."""
    noise_cov: Path | None = None

    @property
    def fitted(self) -> tuple[MegRun, ...]:
        """The files whose data are fitted, and whose head positions the gain is computed for."""
        return self.evoked or self.epochs or self.runs


class EphysSystem(Planned):
    """What one recording system saved of one run."""

    label: str
    """Its `acq` label if the task has several systems, and else empty."""
    recording: Path
    channels: Path | None = None
    electrodes: tuple[Path, ...] = ()
    companions: tuple[Path, ...] = ()
    """Files that hold the recording's samples, markers or digital events."""


class EphysRun(Planned):
    """One run with electrodes. The events are on the clock of the first system."""

    name: str
    systems: tuple[EphysSystem, ...]
    stimulus: StimulusFiles


class EphysPlan(Part):
    """The electrode runs of one task, or else the responses that were reduced elsewhere."""

    task: str
    runs: tuple[EphysRun, ...] = ()
    responses: dict[str, tuple[Path, ...]] = {}
    """Each signal's files. `stimulus` and `electrodes` go with them."""
    stimulus: StimulusFiles = StimulusFiles()
    electrodes: tuple[Path, ...] = ()


class SubjectPlan(Planned):
    """One subject. A part is None when it is not configured or the subject has none of it."""

    subject: str
    anatomy: AnatomyPlan | None = None
    bold: BoldPlan | None = None
    ssvef: MegPlan | None = None
    erf: MegPlan | None = None
    ephys: EphysPlan | None = None
    classic: EphysPlan | None = None
    notes: tuple[str, ...] = ()
    """What is left out for this subject, and why."""
