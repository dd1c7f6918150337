"""Stretches of a MEG run that were marked as bad, and the events that they spoil."""

import logging
import re
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.stimulus.schedule import Schedule
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)

# MNE's and mne-bids' marks: BAD_muscle, BAD_ACQ_SKIP, "bad blink".
_BAD = re.compile("bad(?![a-z])", re.IGNORECASE)


def outside_bad_spans(events: Schedule, run: MegRun, raw: mne.io.BaseRaw) -> Schedule:
    """Leave out, as blinks are, the events that overlap a mark in the recording or events.tsv.

    A response outlasts a flash, so an event counts for at least the usual time between onsets.
    """
    start_s, end_s = np.hstack([_annotated(raw), _tabled(run.stimulus.events)])
    usual_s = np.median(np.diff(events.onset_s)) if len(events) > 1 else 0.0
    until_s = events.onset_s + np.maximum(events.duration_s, usual_s)
    spoilt = ((start_s < until_s[:, None]) & (end_s > events.onset_s[:, None])).any(axis=1)
    if spoilt.any():
        logger.warning(
            f"{run.name}: {spoilt.sum()} of {len(events)} events overlap a stretch that is marked "
            "as bad, and are left out."
        )
    return events[~spoilt]


def _annotated(raw: mne.io.BaseRaw) -> NDArray[np.float64]:
    """Return (start and end, span), in seconds from the first stored sample."""
    marks = [
        (mark["onset"] - raw.first_time, mark["duration"])
        for mark in raw.annotations
        if _BAD.match(mark["description"]) and not mark.get("ch_names")
    ]
    return np.cumsum(np.reshape(marks, (-1, 2)), axis=1).T


def _tabled(path: Path | None) -> NDArray[np.float64]:
    if path is None or "trial_type" not in (table := read_table(path)):
        return np.empty((2, 0))
    is_bad = np.array([bool(_BAD.match(str(name))) for name in table["trial_type"]], dtype=bool)
    is_stimulus = table.filter(["stim_file", "stim_file_index"]).notna().any(axis=1)
    marks = table[is_bad & ~is_stimulus]
    onset_s = read_numbers(marks, "onset", path)
    return np.array([onset_s, onset_s + read_numbers(marks, "duration", path).fillna(0)])
