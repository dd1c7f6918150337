"""A processed copy of a recording may start later than the recording that its events describe."""

import logging

import mne

from prfmeg.errors import reading
from prfmeg.study.meg.recordings import open_as_stored
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)


def cropped_s(run: MegRun, copy: mne.io.BaseRaw) -> float:
    """Return how long after time 0 of the run's events.tsv its first sample lies."""
    if run.unprocessed is None:
        return 0.0
    # Only the original's clock counts, so its warnings do not.
    with reading(run.unprocessed, "recording"), mne.use_log_level("error"):
        original = open_as_stored(run.model_copy(update={"recording": run.unprocessed}))
    late_s, step_s = copy.first_time - original.first_time, 1 / copy.info["sfreq"]
    shorter_s = original.duration - copy.duration
    if -step_s < late_s < shorter_s + 2 * step_s:
        return float(late_s) if late_s >= step_s else 0.0
    if abs(shorter_s) > 2 * step_s:
        logger.warning(
            f"{run.recording}: differs in length from {run.unprocessed.name}, and its first_samp "
            "does not place it within that recording. The two are taken to start together. If "
            "they do not, give the copy its own events.tsv."
        )
    return 0.0
