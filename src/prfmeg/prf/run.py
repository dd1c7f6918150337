"""One recording of many units, with the stimulus that drove it."""

import logging
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf.dropouts import find_dropouts
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)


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
    volume_onsets_s : (volume,), optional
        When each volume starts, in place of `k * tr`, if they are unevenly spaced. `tr` is then
        their usual spacing.
    """

    data: NDArray[np.floating]
    stimulus: Stimulus
    tr: float
    start_time_s: float | None = None
    confounds: NDArray[np.floating] | None = None
    censored: NDArray[np.bool_] | None = None
    volume_onsets_s: NDArray[np.float64] | None = None

    @property
    def read_s(self) -> NDArray[np.float64]:
        """When each volume is read."""
        return reading_times(self.tr, self.data.shape[1], self.start_time_s, self.volume_onsets_s)

    @property
    def duration_s(self) -> float:
        """From time 0 to the end of the last volume."""
        if self.volume_onsets_s is None:
            return self.data.shape[1] * self.tr
        return float(self.volume_onsets_s[-1] + self.tr)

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
        if (onset_s := self.volume_onsets_s) is None:
            return
        rises = onset_s.shape == (n_volumes,) and (np.diff(onset_s) > 0).all()
        if not rises or not np.isfinite(onset_s).all():
            raise PrfmegError(
                f"volume_onsets_s must be {n_volumes} rising times, one for each volume; "
                f"got {onset_s.size} that start {onset_s.ravel()[:4].tolist()}."
            )
        if self.stimulus.schedule is None:
            raise PrfmegError(
                "With volume_onsets_s, the stimulus needs a frame_duration_s or a schedule."
            )


def reading_times(
    tr: float, n_volumes: int, start_time_s: float | None, onsets_s: NDArray | None = None
) -> NDArray[np.float64]:
    """Return when each volume is read: `start_time_s` after it starts, or else in its middle."""
    onsets_s = np.arange(n_volumes) * tr if onsets_s is None else onsets_s
    return onsets_s + (tr / 2 if start_time_s is None else start_time_s)


def make_runs(
    data: Any,
    stimulus: Any,
    tr: Any,
    start_time_s: Any = None,
    confounds: Any = None,
    censored: Any = None,
    volume_onsets_s: Any = None,
) -> list[Run]:
    """Pair the arguments of a public function into runs.

    `data` is (unit, volume), one unit's series, or a list of runs. With a list, each other argument
    is one for all runs or a list with one for each. Volumes that were lost are censored.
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
        for_each("volume_onsets_s", volume_onsets_s, 1),
        strict=True,
    )
    runs = [
        Run(_rows(values), shown, step, start, _columns(regressors), _mask(left_out), _times(times))
        for values, shown, step, start, regressors, left_out, times in arguments
    ]
    return [_without_dropouts(run, number) for number, run in enumerate(runs, start=1)]


def _without_dropouts(run: Run, number: int) -> Run:
    volumes, units = find_dropouts(run.data, run.censored)
    if volumes.any():
        logger.warning(
            f"Run {number}: {volumes.sum()} of {len(volumes)} volumes are NaN or zero, and are "
            "left out."
        )
        run = replace(run, censored=volumes if run.censored is None else volumes | run.censored)
    if (run.data[units] == 0).any():
        run = replace(run, data=np.where(units[:, None], np.nan, run.data))
    return run


def _times(values: Any) -> NDArray | None:
    return None if values is None else np.asarray(values, float)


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
