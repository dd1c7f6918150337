"""The epochs of all runs, matched by aperture and occurrence, and split into halves."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.ssvef.cleaning import CleanRun
from prfmeg.ssvef.responses import ABSENT
from prfmeg.stimulus.schedule import BLANK
from prfmeg.stimulus.stimulus import Stimulus

_MIN_EPOCHS = 4


@dataclass(frozen=True, eq=False)
class Matching:
    """Where each run holds each epoch of the design.

    Attributes
    ----------
    aperture, occurrence : (epoch,)
    row : (run, epoch)
        Index into the run's kept epochs, or `ABSENT`.
    half : (run, epoch)
    n_unmatched
        How many epochs were left out because one half lacks them.
    """

    aperture: NDArray[np.intp]
    occurrence: NDArray[np.intp]
    row: NDArray[np.intp]
    half: NDArray[np.int8]
    n_unmatched: int

    def gather(self, runs: Sequence[NDArray]) -> NDArray:
        """Turn an array (kept epoch, ...) of each run into (run, epoch, ...), NaN where absent."""
        gathered = np.stack([values[rows] for values, rows in zip(runs, self.row, strict=True)])
        gathered[self.half == ABSENT] = np.nan
        return gathered

    def levels(self, runs: Sequence[NDArray[np.str_]]) -> NDArray[np.str_] | None:
        """Turn each run's levels (kept epoch,) into (run, epoch). None if no epoch has one."""
        found = np.array(
            [np.append(own, "")[rows] for own, rows in zip(runs, self.row, strict=True)]
        )
        return found if (found != "").any() else None


def canonical_apertures(stimulus: Stimulus) -> NDArray[np.intp]:
    """Return for each frame the first with the same image, or `BLANK`. Entry `BLANK` is `BLANK`."""
    index = np.append(stimulus.distinct()[1], BLANK)
    _, first, inverse = np.unique(index, return_index=True, return_inverse=True)
    return np.where(index == BLANK, BLANK, first[inverse])


def match_epochs(runs: Sequence[CleanRun]) -> Matching:
    """Match the runs' epochs, in the order in which they first appear.

    The runs that show an epoch take turns in the two halves. When all runs show the same, these
    are the odd and the even runs.
    """
    return match_apertures([run.events.aperture for run in runs], [run.kept for run in runs])


def match_apertures(apertures: Sequence[NDArray], kept: Sequence[NDArray[np.bool_]]) -> Matching:
    """Do the same from each run's apertures (event,), of which only some were `kept`."""
    columns: dict[tuple[int, int], int] = {}
    places = []
    for aperture in apertures:
        occurrence = pd.Series(aperture).groupby(aperture).cumcount()
        keys = zip(aperture.tolist(), occurrence.tolist(), strict=True)
        places.append(np.array([columns.setdefault(key, len(columns)) for key in keys]))
    shown = np.zeros((len(kept), len(columns)), dtype=bool)
    row = np.full(shown.shape, ABSENT)
    for index, (is_kept, place) in enumerate(zip(kept, places, strict=True)):
        shown[index, place] = True
        row[index, place[is_kept]] = np.arange(is_kept.sum())
    half = np.where(row == ABSENT, ABSENT, (np.cumsum(shown, axis=0) - 1) % 2).astype(np.int8)
    usable = (half == 0).any(axis=0) & (half == 1).any(axis=0)
    aperture, occurrences = np.array(list(columns), dtype=np.intp)[usable].T
    if len(aperture) < _MIN_EPOCHS or (aperture == BLANK).all():
        raise PrfmegError(
            f"There are too few usable epochs: {np.sum(aperture != BLANK)} stimuli and "
            f"{np.sum(aperture == BLANK)} blanks are in both halves of the runs. Runs must repeat "
            "the same apertures, in any order."
        )
    return Matching(aperture, occurrences, row[:, usable], half[:, usable], int(np.sum(~usable)))


def split_showings(aperture: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Return the rows of one run's first showings, of its second ones, and so on.

    Blanks, and apertures that are shown more often than most, are shared out in order of time.
    """
    same = pd.Series(aperture).groupby(aperture)
    occurrence, count = same.cumcount().to_numpy(), same.transform("size").to_numpy()
    repeated = count[(aperture != BLANK) & (occurrence == 1)]
    if not len(repeated):
        raise PrfmegError(
            "The steady-state fit needs at least two runs, or one that repeats its apertures, as "
            "two halves test each other; there is one run, which shows no aperture twice."
        )
    n_parts = int(np.ceil(np.median(repeated)))
    part = occurrence * n_parts // np.maximum(count, n_parts)
    return [np.flatnonzero(part == index) for index in range(n_parts)]


def epoch_labels(matching: Matching, stimulus: Stimulus) -> NDArray[np.str_]:
    """Name each epoch by its image, as subjects may number the same images differently."""

    def image(aperture: int) -> str:
        if aperture == BLANK:
            return "blank"
        return hashlib.sha256(stimulus.apertures[aperture].tobytes()).hexdigest()[:12]

    pairs = zip(matching.aperture, matching.occurrence, strict=True)
    return np.array([f"{image(aperture)}-{occurrence + 1}" for aperture, occurrence in pairs])
