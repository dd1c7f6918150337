"""What each epoch shows, from metadata with the columns of events.tsv."""

from collections.abc import Sequence
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import BLANK


def trial_types(metadata: pd.DataFrame) -> NDArray[np.str_]:
    """Return each epoch's `trial_type` in lower case, or "" if it has none."""
    types = metadata.get("trial_type", [""] * len(metadata))
    return np.array(["" if pd.isna(name) else str(name).casefold() for name in types])


def checked_apertures(apertures: ArrayLike, n_apertures: int) -> NDArray[np.intp]:
    """Return each epoch's index from 0 into the apertures, or `BLANK`, and refuse any other."""
    index: NDArray = np.asarray(apertures)
    if not (valid := np.isin(index, np.arange(BLANK, n_apertures))).all():
        raise PrfmegError(
            f"The prediction has apertures 0 to {n_apertures - 1}, but an epoch shows aperture "
            f"{index[~valid][0]}."
        )
    return index.astype(np.intp)


def named_apertures(
    metadata: pd.DataFrame | None,
    n_apertures: int,
    images: Sequence[str] = (),
    unshown: Sequence[str] = ("blank", "blink"),
) -> NDArray[np.intp] | None:
    """Return each epoch's aperture or `BLANK`, or None if no column names them.

    `stim_file` names one of the `images`, if the apertures have such names. Otherwise
    `stim_file_index` counts from 1. Epochs of the `unshown` trial types are blank.
    """
    column = "stim_file" if len(images) else "stim_file_index"
    if metadata is None or column not in metadata:
        return None
    values = metadata[column].astype(object)
    shown = values.notna() & ~values.isin(["n/a", ""])
    shown &= ~np.isin(trial_types(metadata), [name.casefold() for name in unshown])
    if len(images):
        numbers = {name: number for number, name in enumerate(images)}
        index = values.map(lambda name: numbers.get(PureWindowsPath(str(name)).as_posix(), np.nan))
        allowed = f"such as {str(images[0])!r}"
    else:
        index, allowed = pd.to_numeric(values, errors="coerce") - 1, f"1 to {n_apertures}"
    for value in values[shown & ~index.isin(range(n_apertures))].iloc[:1]:
        raise PrfmegError(f"The metadata's {column} {value!r} is none of the apertures, {allowed}.")
    return index.where(shown, BLANK).to_numpy(dtype=np.intp)
