"""Responses from Fourier components that were computed elsewhere."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.ssvef.copies import refuse_equal_runs
from prfmeg.ssvef.matching import canonical_apertures, epoch_labels, match_apertures, split_showings
from prfmeg.ssvef.record import warn_of_unmatched
from prfmeg.ssvef.responses import ABSENT, Responses
from prfmeg.stimulus.stimulus import Stimulus


def ready_responses(
    runs: Sequence[NDArray],
    apertures: Sequence[NDArray[np.intp]],
    channels: Sequence[str],
    stimulus: Stimulus,
    frequency_hz: float,
    levels: Sequence[NDArray[np.str_]] = (),
) -> Responses:
    """Match the epochs of `runs`, each complex (sensor, epoch) in order of time. None is cleaned.

    An epoch that is NaN throughout is left out; any other NaN leaves out its sensor. `levels` has
    each run's levels of a condition (epoch,).
    """
    names = [f"run {number}" for number in range(1, len(runs) + 1)]
    for name, run in zip(names, runs, strict=True):
        if len(run) != len(channels):
            raise PrfmegError(
                f"{name} must be (sensor, epoch) with {len(channels)} sensors; got shape "
                f"{run.shape}. Name its rows with channels, if they are not the prediction's."
            )
    shown = [canonical_apertures(stimulus)[index] for index in apertures]
    levels = levels or [np.full(len(index), "") for index in shown]
    if len(runs) == 1:
        showings = split_showings(shown[0])
        levels = [levels[0][rows] for rows in showings]
        runs, shown = [runs[0][:, rows] for rows in showings], [shown[0][rows] for rows in showings]
        names = [f"showing {number}" for number in range(1, len(runs) + 1)]
    kept = [np.isfinite(run).any(axis=0) for run in runs]
    matching = match_apertures(shown, kept)
    present = matching.half != ABSENT
    warn_of_unmatched(int(np.sum(np.concatenate(kept)) - present.sum()), sum(map(len, kept)))
    flicker = matching.gather([run.T[rows] for run, rows in zip(runs, kept, strict=True)])
    flicker[..., ~np.isfinite(flicker[present]).all(axis=0)] = np.nan
    refuse_equal_runs(flicker, names)
    return Responses(
        channel=np.array(channels),
        frequency_hz=frequency_hz,
        harmonics=np.array([1]),
        components=flicker[None],
        broadband=np.full(flicker.shape, np.nan, dtype=np.float32),
        aperture=matching.aperture,
        label=epoch_labels(matching, stimulus),
        onset_s=matching.gather([np.flatnonzero(rows).astype(float) for rows in kept]),
        half=matching.half,
        mixing=np.eye(len(channels)),
        level=matching.levels([own[rows] for own, rows in zip(levels, kept, strict=True)]),
    )
