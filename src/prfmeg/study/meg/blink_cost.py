"""Tells when blinks that were left in the data are why sensors or trials were lost."""

import logging
from collections.abc import Sequence

import numpy as np

from prfmeg.meg.artefacts.detection import near_the_eyes
from prfmeg.meg.artefacts.learning import Artefacts, Learner
from prfmeg.meg.artefacts.recordings import spoilt_s
from prfmeg.meg.artefacts.settings import ArtefactSettings
from prfmeg.study.meg.samples import read_samples
from prfmeg.study.meg.task import MegTask

logger = logging.getLogger(__name__)

_ADVICE = "`meg: {artefacts: {blinks: true}}` removes them."
_NOTABLE_LOSS = 0.05
# A sensor is hit if it sees this share of the largest blink among the sensors of its type.
_HIT_SHARE = 0.2


def warn_of_lost_sensors(task: MegTask, dropped: Sequence[str]) -> None:
    """Name those of the `dropped` sensors that see large blinks."""
    info = task.info
    is_dropped = np.isin(info.ch_names, dropped)
    if not (is_dropped & near_the_eyes(info)).any():
        return
    if (blink := _blinks_of_first_run(task).averages.get("blinks")) is None:
        return
    size, types = np.abs(blink.data).max(axis=1), np.array(info.get_channel_types())
    largest = np.array([size[types == kind].max() for kind in types])
    if hit := np.array(info.ch_names)[is_dropped & (size > _HIT_SHARE * largest)].tolist():
        logger.warning(f"Blinks are costing {len(hit)} sensors ({', '.join(hit)}). {_ADVICE}")


def warn_of_lost_trials(task: MegTask, n_lost: int, n_trials: int) -> None:
    """Say so if there are blinks enough to account for much of a notable loss."""
    if n_lost <= _NOTABLE_LOSS * n_trials:
        return
    found = _blinks_of_first_run(task)
    if found.averages and found.table["count"].sum() * len(task.plan.runs) >= n_lost / 3:
        logger.warning(
            f"{n_lost} of {n_trials} trials were rejected, and the subject blinks "
            f"{found.table['per_minute'].mean():.0f} times a minute. {_ADVICE}"
        )


def _blinks_of_first_run(task: MegTask) -> Artefacts:
    learner = Learner(task.info, ArtefactSettings(blinks=True), n_runs=1, seed=0)
    raw, data = task.sensors.raws[0], read_samples(task.sensors, 0)
    learner.add("", data, raw.info["sfreq"], task.schedule(0), {}, spoilt_s(raw))
    return learner.finish()
