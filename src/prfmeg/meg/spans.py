"""The stretches of a recording that its annotations mark as bad."""

import re

import mne
import numpy as np
from numpy.typing import NDArray

BAD = re.compile("bad(?![a-z])", re.IGNORECASE)
"""MNE's and mne-bids' marks: BAD_muscle, BAD_ACQ_SKIP, "bad blink"."""


def annotated_spans(raw: mne.io.BaseRaw, unless: str | None = None) -> NDArray[np.float64]:
    """Return (start and end, span), in seconds from the first stored sample.

    Marks of single channels do not count, nor those in which the pattern `unless` is found.
    """
    marks = [
        (mark["onset"] - raw.first_time, mark["duration"])
        for mark in raw.annotations
        if BAD.match(mark["description"])
        and not mark.get("ch_names")
        and not (unless and re.search(unless, mark["description"], re.IGNORECASE))
    ]
    return np.cumsum(np.reshape(marks, (-1, 2)), axis=1).T
