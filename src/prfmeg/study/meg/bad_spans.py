"""Stretches of a recording that were marked as bad, and the events that they spoil."""

import logging
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.meg.spans import annotated_spans, is_bad_mark
from prfmeg.stimulus.schedule import Schedule
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.meg.processed_copy import cropped_s
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)


def outside_bad_spans(events: Schedule, run: MegRun, raw: mne.io.BaseRaw) -> Schedule:
    """Leave out, as blinks are, the events that overlap a mark in the recording or events.tsv.

    A response outlasts a flash, so an event counts for at least the usual time between onsets.
    """
    if len(tabled := tabled_spans(run.stimulus.events)):
        tabled = tabled - cropped_s(run, raw)
    spans_s = np.r_[annotated_spans(raw.annotations, raw.first_time), tabled]
    usual_s = np.median(np.diff(events.onset_s)) if len(events) > 1 else 0.0
    until_s = events.onset_s + np.maximum(events.duration_s, usual_s)
    spoilt = overlap_spans(events.onset_s, until_s, spans_s)
    if spoilt.any():
        logger.warning(
            f"{run.name}: {spoilt.sum()} of {len(events)} events overlap a stretch that is marked "
            "as bad, and are left out."
        )
    return events[~spoilt]


def overlap_spans(start_s: NDArray, end_s: NDArray, spans_s: NDArray) -> NDArray[np.bool_]:
    """Tell which stretches overlap any of the spans (span, 2)."""
    return np.sum((spans_s[:, 0] < end_s[:, None]) & (spans_s[:, 1] > start_s[:, None]), axis=1) > 0


def tabled_spans(path: Path | None, unless: str | None = None) -> NDArray[np.float64]:
    """Return the start and end of each bad mark of an events.tsv, (span, 2)."""
    if path is None or "trial_type" not in (table := read_table(path)):
        return np.empty((0, 2))
    is_bad = np.array([is_bad_mark(str(name), unless) for name in table["trial_type"]], dtype=bool)
    is_stimulus = table.filter(["stim_file", "stim_file_index"]).notna().any(axis=1)
    marks = table[is_bad & ~is_stimulus]
    onset_s = read_numbers(marks, "onset", path)
    return np.array([onset_s, onset_s + read_numbers(marks, "duration", path).fillna(0)]).T
