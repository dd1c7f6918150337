"""What each epoch of a steady-state run showed, and when."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError, concerning
from prfmeg.meg.metadata import checked_apertures, named_apertures, trial_types
from prfmeg.ssvef.epochs import LEFT_OUT
from prfmeg.stimulus.schedule import BLANK, Schedule

_UNSHOWN = ("blank", "blink")


def schedules_of(
    runs: Sequence[mne.BaseEpochs], n_apertures: int, images: Sequence[str], apertures: Any = None
) -> list[Schedule]:
    """Return an event for each epoch: from `apertures`, the metadata or else the event codes."""
    counts = [len(run.events) for run in runs]
    given = None if apertures is None else apertures_of_runs(apertures, counts, n_apertures)
    schedules = []
    for number, run in enumerate(runs):
        metadata, kinds = _metadata(run), _kinds(run)
        with concerning(f"run {number + 1}"):
            if given is not None:
                index, left_out = given[number], kinds == "blink"
            else:
                found = _named(metadata.assign(trial_type=kinds), n_apertures, images)
                index = _coded(run, runs, n_apertures) if found is None else found
                # As in events.tsv, what names no aperture and is no blank is a key press or such.
                left_out = (kinds == "blink") | ((index == BLANK) & (kinds != "blank"))
            times = _seconds(metadata, "onset"), _seconds(metadata, "duration")
            index = np.where(np.isin(kinds, _UNSHOWN), BLANK, index)
            schedules.append(Schedule(*times, index, np.where(left_out, LEFT_OUT, kinds)))
    return schedules


def apertures_of_runs(apertures: Any, counts: Sequence[int], n_apertures: int) -> list[NDArray]:
    """Check `apertures`: one list for all runs, or one for each, of `counts` epochs."""
    is_nested = np.iterable(apertures) and np.ndim(next(iter(apertures), 0)) > 0
    each = [np.asarray(index) for index in (apertures if is_nested else [apertures] * len(counts))]
    if [index.shape for index in each] != [(count,) for count in counts]:
        raise PrfmegError(
            f"apertures must have one value for each epoch of each run, {list(counts)}; got "
            f"{[index.size for index in each]}. Epochs that were dropped do not count."
        )
    return [checked_apertures(index, n_apertures) for index in each]


def _metadata(run: mne.BaseEpochs) -> pd.DataFrame:
    return pd.DataFrame(index=range(len(run.events))) if run.metadata is None else run.metadata


def _kinds(run: mne.BaseEpochs) -> NDArray[np.str_]:
    """Return each epoch's `trial_type`, or "blank" or "blink" if its event is called so."""
    kinds = trial_types(_metadata(run))
    for name, code in run.event_id.items():
        if name.casefold() in _UNSHOWN:
            kinds = np.where(run.events[:, 2] == code, name.casefold(), kinds)
    return kinds


def _named(metadata: pd.DataFrame, n_apertures: int, images: Sequence[str]) -> NDArray | None:
    index = named_apertures(metadata, n_apertures, images)
    return named_apertures(metadata, n_apertures) if index is None else index


def _coded(run: mne.BaseEpochs, runs: Sequence[mne.BaseEpochs], n_apertures: int) -> NDArray:
    codes: set[int] = set()
    for other in runs:
        unshown = np.isin(_kinds(other), _UNSHOWN)
        named = {code for name, code in other.event_id.items() if name.casefold() not in _UNSHOWN}
        codes |= (named - set(other.events[unshown, 2])) | set(other.events[~unshown, 2])
    if codes != set(range(1, n_apertures + 1)):
        raise PrfmegError(
            f"the event codes are not 1 to {n_apertures}, so they do not say which of the "
            "prediction's apertures each epoch shows. Give apertures, or a metadata column "
            "stim_file_index or stim_file. Blanks may have any code whose name is 'blank'."
        )
    return run.events[:, 2] - 1


def _seconds(metadata: pd.DataFrame, column: str) -> NDArray[np.float64]:
    """Return a column of times, with 0 for "not known". Onsets count only if all are known."""
    values = pd.to_numeric(metadata.get(column, pd.Series(0.0, metadata.index)), errors="coerce")
    if column == "onset" and values.isna().any():
        return np.zeros(len(values))
    return values.fillna(0).to_numpy(dtype=float)
