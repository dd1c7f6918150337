"""What cleaning learns from a task's recordings before the gain and the data can use it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import reading
from prfmeg.meg.artefacts.learning import Artefacts, Learner
from prfmeg.meg.artefacts.recordings import OWN_MARKS, monitors, spoilt_s
from prfmeg.meg.artefacts.settings import ArtefactSettings
from prfmeg.meg.maxwell import head_positions
from prfmeg.stimulus.schedule import Schedule
from prfmeg.study.meg.bad_spans import tabled_spans
from prfmeg.study.meg.processed_copy import cropped_s
from prfmeg.study.meg.samples import read_samples
from prfmeg.study.meg.shared_sensors import TaskSensors

logger = logging.getLogger(__name__)

_LONGEST_UNTRACKED_S = 10.0


@dataclass(frozen=True, eq=False)
class Cleaning:
    """The `projectors` of all runs, and by run name the head's `positions` (time, 10)."""

    projectors: list[mne.Projection] = field(default_factory=list)
    positions: dict[str, NDArray[np.float64]] = field(default_factory=dict)


def learn_cleaning(
    sensors: TaskSensors, schedules: Sequence[Schedule], settings: ArtefactSettings, seed: int
) -> tuple[Cleaning, Artefacts]:
    """Follow the head and find the artefacts, one run at a time."""
    learner, positions = Learner(sensors.info, settings, len(sensors.runs), seed), {}
    for index, (run, raw) in enumerate(zip(sensors.runs, sensors.raws, strict=True)):
        if sensors.settings.movement_compensation and sensors.needs_maxwell(raw.info):
            with reading(run.recording, "head coils' signal"):
                positions[run.name] = head_positions(raw)
            times_s = np.r_[0, positions[run.name][:, 0] - raw.first_time, raw.times[-1]]
            if (untracked_s := np.diff(times_s).max()) > _LONGEST_UNTRACKED_S:
                logger.warning(
                    f"{run.recording}: the head coils give no position for {untracked_s:.0f} s on "
                    "end. The head is taken to have stayed where it was last seen."
                )
        if settings.blinks or settings.heartbeat:
            data = read_samples(sensors, index, positions.get(run.name))
            if len(tabled_s := tabled_spans(run.stimulus.events, OWN_MARKS)):
                tabled_s = tabled_s - cropped_s(run, raw)
            bad_s = np.vstack([spoilt_s(raw), tabled_s])
            with reading(run.recording, "recording"):
                own = monitors(raw, settings)
            learner.add(run.name, data, raw.info["sfreq"], schedules[index], own, bad_s)
            del data  # Or it would be held while the next run loads.
    found = learner.finish()
    return Cleaning(found.projectors, positions), found
