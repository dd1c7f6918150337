"""The stretches of a recording that its annotations mark as bad."""

import re

import mne
import numpy as np
from numpy.typing import NDArray

# MNE's and mne-bids' marks: BAD_muscle, BAD_ACQ_SKIP, "bad blink".
_BAD = re.compile("bad(?![a-z])", re.IGNORECASE)


def is_bad_mark(description: str, unless: str | None = None) -> bool:
    """Tell whether a description marks bad data, and does not hold the pattern `unless`."""
    is_excused = unless and re.search(unless, description, re.IGNORECASE)
    return bool(_BAD.match(description)) and not is_excused


def annotated_spans(
    annotations: mne.Annotations, first_s: float = 0, unless: str | None = None
) -> NDArray[np.float64]:
    """Return the start and end of each bad mark, (span, 2), in seconds from `first_s`."""
    marks = [
        (mark["onset"] - first_s, mark["duration"])
        for mark in annotations
        if is_bad_mark(mark["description"], unless) and not mark.get("ch_names")
    ]
    return np.cumsum(np.reshape(marks, (-1, 2)), axis=1)
