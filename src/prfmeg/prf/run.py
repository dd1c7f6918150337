"""One recording of many units, with the stimulus that drove it."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.stimulus import Stimulus


@dataclass(frozen=True, eq=False)
class Run:
    """What every pRF method takes for one run.

    Parameters
    ----------
    data : (unit, volume)
    stimulus
        Time 0 is the start of the first volume.
    tr
        Seconds from one volume to the next.
    start_time_s
        Volume k is read at `k * tr + start_time_s`. None reads the middle of the volume.
    confounds : (volume, confound), optional
    censored : (volume,), optional
        True for volumes to leave out, dummy volumes included.
    """

    data: NDArray[np.floating]
    stimulus: Stimulus
    tr: float
    start_time_s: float | None = None
    confounds: NDArray[np.floating] | None = None
    censored: NDArray[np.bool_] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.stimulus, Stimulus):
            raise PrfmegError(
                f"stimulus must be a prfmeg.Stimulus; got {type(self.stimulus).__name__}."
            )
        if self.data.ndim != 2 or self.data.dtype.kind not in "fiu":
            raise PrfmegError(
                f"data must be real numbers, (unit, volume); got {self.data.dtype} "
                f"of shape {self.data.shape}."
            )
        if not isinstance(self.tr, Real) or not 0 < float(self.tr) < np.inf:
            raise PrfmegError(f"tr must be a number of seconds above 0; got {self.tr!r}.")
        if self.start_time_s is not None and not np.isfinite(self.start_time_s):
            raise PrfmegError(f"start_time_s must be finite; got {self.start_time_s!r}.")
        n_volumes, confounds, censored = self.data.shape[1], self.confounds, self.censored
        if confounds is not None and (confounds.ndim != 2 or len(confounds) != n_volumes):
            raise PrfmegError(
                f"confounds must be ({n_volumes} volumes, confound); got {confounds.shape}."
            )
        if censored is not None and (censored.shape != (n_volumes,) or censored.dtype != bool):
            raise PrfmegError(
                f"censored must be True or False for each of {n_volumes} volumes; "
                f"got {censored.dtype} of shape {censored.shape}."
            )


def make_runs(
    data: Any,
    stimulus: Any,
    tr: Any,
    start_time_s: Any = None,
    confounds: Any = None,
    censored: Any = None,
) -> list[Run]:
    """Pair the arguments of a public function into runs.

    `data` is (unit, volume), one unit's series, or a list of runs. With a list, each other argument
    is one for all runs or a list with one for each.
    """
    is_list = isinstance(data, list | tuple)
    several = (is_list and (not data or np.ndim(data[0]) == 2)) or (
        np.ndim(data) == 3 if not is_list else isinstance(stimulus, list | tuple)
    )
    series = list(data) if several else [data]

    def for_each(name: str, value: Any, n_dimensions: int = 0) -> list[Any]:
        if isinstance(value, np.ndarray) and value.ndim <= 1 and not n_dimensions:
            value = value.tolist()
        if not isinstance(value, list | tuple) or _depth(value) == n_dimensions:
            return [value] * len(series)
        if len(value) != len(series):
            raise PrfmegError(f"{name} has {len(value)} entries, but data has {len(series)} runs.")
        return list(value)

    arguments = zip(
        series,
        for_each("stimulus", stimulus),
        for_each("tr", tr),
        for_each("start_time_s", start_time_s),
        for_each("confounds", confounds, 2),
        for_each("censored", censored, 1),
        strict=True,
    )
    return [
        Run(_rows(values), shown, step, start, _columns(regressors), _mask(left_out))
        for values, shown, step, start, regressors, left_out in arguments
    ]


def _rows(values: Any) -> NDArray:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        return np.atleast_2d(np.asarray(values))
    except ValueError as error:
        raise PrfmegError(
            "data must be (unit, volume), but its rows differ in length. Give runs that differ "
            "as a list of such arrays, with a list of stimuli."
        ) from error


def _columns(values: Any) -> NDArray | None:
    if values is None:
        return None
    table = np.asarray(values, float)
    return table[:, None] if table.ndim == 1 else table


def _mask(values: Any) -> NDArray | None:
    """Leave ones and zeros for `Run` to refuse: tools disagree on which of them means keep."""
    return None if values is None else np.asarray(values)


def _depth(values: list | tuple) -> int:
    """Count the dimensions of a list. One that holds None is a list over runs."""
    if not values or any(value is None for value in values):
        return -1
    return 1 + np.ndim(values[0])
