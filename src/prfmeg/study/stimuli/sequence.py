"""The order and timing that a MAT file stores beside its distinct images, as vistadisp does."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError, concerning
from prfmeg.stimulus.limits import check_aperture_size, check_stored_size
from prfmeg.stimulus.schedule import Schedule
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.files.matlab import Variable

logger = logging.getLogger(__name__)

_ORDERS, _TIMES = ("seq", "sequence"), ("seqtiming", "seq_timing")
_LONGEST_FRAME_S = 60


@dataclass(frozen=True, eq=False)
class StoredSequence:
    """The image of each frame, from 1, and its onset. Only playing them checks them."""

    path: Path
    name: str
    images: NDArray
    onsets_s: NDArray | None

    def play(self, apertures: NDArray, radius_deg: float, frame_s: float | None) -> Stimulus:
        """Return the stimulus. `frame_s` overrules the stored onsets."""
        if not np.isin(self.images, np.arange(len(apertures)) + 1).all():
            raise InputError(
                self.path,
                f"{self.name} must number the {len(apertures)} images from 1, but runs from "
                f"{self.images.min():g} to {self.images.max():g}. Correct it, or give the order "
                "as stim_file_index in events.tsv.",
            )
        order = self.images.astype(np.intp) - 1
        onsets_s = np.arange(len(order)) * frame_s if frame_s else self.onsets_s
        if onsets_s is None:
            with concerning(self.path):
                check_aperture_size(len(order), *apertures.shape[1:])
            return Stimulus(apertures[order], radius_deg)
        steps_s = np.diff(onsets_s)
        usual_s = np.median(steps_s)
        if len(onsets_s) != len(order) or not (steps_s > 0).all() or usual_s > _LONGEST_FRAME_S:
            raise InputError(
                self.path,
                f"the timing of {self.name} must be {len(order)} rising onsets in seconds. "
                "Correct it, or set frame_duration_s.",
            )
        schedule = Schedule(onsets_s, np.r_[steps_s, usual_s], order)
        return Stimulus(apertures, radius_deg, schedule=schedule)


def find_sequence(path: Path, variables: list[Variable], stack: str) -> StoredSequence | None:
    """Return the sequence that is stored nearest to the variable `stack`, if there is one."""
    vectors = {v.name: v for v in variables if 1 < max(v.shape, default=0) == np.prod(v.shape)}
    nearness = {
        name: (_shared_depth(name, stack), name == "stimulus.seq")
        for name in vectors
        if name.rpartition(".")[2].lower() in _ORDERS
    }
    if not nearness:
        return None
    name, *rivals = (name for name in nearness if nearness[name] == max(nearness.values()))
    if rivals:
        logger.warning(f"{path}: holds both {name} and {rivals[0]}, so neither orders the images.")
        return None
    beside = {
        other.rpartition(".")[2].lower(): vector
        for other, vector in vectors.items()
        if other.rpartition(".")[0] == name.rpartition(".")[0]
    }
    times = next((_values(beside[key]) for key in _TIMES if key in beside), None)
    return StoredSequence(path, name, _values(vectors[name]), times)


def _shared_depth(name: str, other: str) -> int:
    """Count the structs that hold both variables."""
    return sum(name[: place + 1] == other[: place + 1] for place, c in enumerate(name) if c == ".")


def _values(vector: Variable) -> NDArray[np.float64]:
    check_stored_size(vector.shape, 8)
    return np.asarray(vector.load(), dtype=float).ravel()
