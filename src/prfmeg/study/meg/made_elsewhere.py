"""Opens epochs and averages that were made elsewhere, and describes their sensors."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne

from prfmeg.config.meg import SensorSettings
from prfmeg.errors import InputError, did_you_mean, reading
from prfmeg.study.files.mne_warnings import mne_warnings
from prfmeg.study.meg.electrodes import locate_electrodes
from prfmeg.study.meg.recordings import modalities_of
from prfmeg.study.meg.shared_sensors import TaskSensors, had_sss
from prfmeg.study.plan import MegPlan, MegRun

logger = logging.getLogger(__name__)


def fitted_sensors(plan: MegPlan, settings: SensorSettings) -> TaskSensors:
    """Return the sensors of the data that are fitted: averages, epochs, or else the recordings."""
    if plan.evoked:
        # With conditions, each level's files repeat the comments.
        wanted = {name.strip() for name in plan.evoked_conditions}
        every = choose_averages(plan.model_copy(update={"evoked_conditions": ()}))
        averages = [item for item in every if str(item[1].comment).strip() in wanted]
        averages = averages or choose_averages(plan)
        files = {run.recording: (run, average) for run, average in averages}.values()
        runs, opened = zip(*files, strict=True)
    elif plan.epochs:
        runs, opened = plan.epochs, tuple(open_epochs(run.recording) for run in plan.epochs)
    else:
        return TaskSensors(plan.runs, settings)
    for run, data in zip(runs, opened, strict=True):
        if "eeg" in modalities_of(run, data.info):
            locate_electrodes(data.info, run, prefer_own=True)
        _check_header(run.recording, data.info, opened[0].info, settings)
    as_saved = settings.model_copy(update={"maxwell_filter": False, "ctf_grade": None})
    return TaskSensors(runs, as_saved, opened)


def open_epochs(path: Path) -> mne.BaseEpochs:
    """Open epochs without loading them or applying a projector."""
    with reading(path, "epochs"), mne_warnings(path):
        return mne.read_epochs(path, proj=False, preload=False)


def choose_averages(plan: MegPlan) -> list[tuple[MegRun, mne.Evoked]]:
    """Return the averages that `erf.evoked_conditions` names, or else all, each with its file."""
    found = [(run, average) for run in plan.evoked for average in _averages_in(run.recording)]
    comments = [str(average.comment).strip() for _, average in found]
    chosen = []
    for name in plan.evoked_conditions:
        fitting = [item for item, text in zip(found, comments, strict=True) if text == name.strip()]
        if len(fitting) != 1:
            hint = "" if fitting else did_you_mean(name, comments)
            raise InputError(
                plan.evoked[0].recording,
                f"erf.evoked_conditions names {name!r}, which is the comment of "
                f"{len(fitting) or 'none'} of the averages: {listed(found)}.{hint}",
            )
        if plan.evoked_conditions.count(name) > 1:
            raise InputError(fitting[0][0].recording, f"erf.evoked_conditions repeats {name!r}.")
        chosen += fitting
    return chosen or found


def listed(averages: Sequence[tuple[MegRun, mne.Evoked]]) -> str:
    """Return the comments of averages for a message, with their files if there are several."""
    several = len({run.recording for run, _ in averages}) > 1
    return ", ".join(f"{one.comment!r}" + f" in {run.name}" * several for run, one in averages)


def _averages_in(path: Path) -> list[mne.Evoked]:
    with reading(path, "averages"), mne_warnings(path):
        held = mne.read_evokeds(path, proj=False, allow_maxshield="yes")
    if not (averages := [one for one in held if one.kind == "average"]):
        raise InputError(path, "holds standard errors, and no average.")
    return averages


def _check_header(path: Path, info: Any, first: Any, settings: SensorSettings) -> None:
    if info["dev_head_t"] is None:
        raise InputError(path, "has no device-to-head transform, which the gain needs.")
    grade = info.compensation_grade or 0
    if info["comps"] and settings.ctf_grade not in (None, grade):
        raise InputError(
            path,
            f"has CTF compensation grade {grade}, but meg.sensors.ctf_grade is "
            f"{settings.ctf_grade}. Only a recording's grade can be changed: remove the setting.",
        )
    if grade != (first.compensation_grade or 0):
        raise InputError(
            path,
            f"has CTF compensation grade {grade}, but the task's first file has "
            f"{first.compensation_grade or 0}. Bring the recordings to one grade before cutting.",
        )
    if settings.maxwell_filter and not had_sss(info):
        logger.warning(
            f"{path}: is fitted without a Maxwell filter, since meg.sensors.maxwell_filter works "
            "on recordings only."
        )
