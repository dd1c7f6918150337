"""Where the eyes looked, and which events and volumes that spoils."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError

# A tracker's position is wild while the lid closes and opens, on either side of a gap.
_LID_S = 0.05
# So much of a span may lie off fixation, which allows for a tracker's brief glitches.
_STRAY_SHARE = 0.1
BOLD_LAG_S = (2.0, 8.0)
"""How long after a neural change most of its BOLD response comes."""


@dataclass(frozen=True, eq=False, init=False)
class Gaze:
    """The direction of gaze throughout one run. `read_gaze` reads one from BIDS files.

    Parameters
    ----------
    times_s : (sample,)
        Rising, on the clock of the run's events.
    x_deg, y_deg : (sample,)
        From the fixation mark, to the right and up. NaN where the eye was lost.
    """

    times_s: NDArray[np.float64]
    x_deg: NDArray[np.float64]
    y_deg: NDArray[np.float64]

    def __init__(self, times_s: ArrayLike, x_deg: ArrayLike, y_deg: ArrayLike) -> None:
        times, x, y = (np.array(values, dtype=float) for values in (times_s, x_deg, y_deg))
        if times.ndim != 1 or len(times) < 2 or not times.shape == x.shape == y.shape:
            raise PrfmegError(
                "times_s, x_deg and y_deg must have one value for each of two or more samples; "
                f"got shapes {times.shape}, {x.shape} and {y.shape}."
            )
        if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
            raise PrfmegError("The times of the gaze must rise from each sample to the next.")
        lost = ~np.isfinite(x + y)
        if lost.all():
            raise PrfmegError("The gaze has no sample with a position.")
        x[lost] = y[lost] = np.nan
        for name, values in ("times_s", times), ("x_deg", x), ("y_deg", y):
            object.__setattr__(self, name, values)

    @property
    def centre_deg(self) -> tuple[float, float]:
        """The median position."""
        return float(np.nanmedian(self.x_deg)), float(np.nanmedian(self.y_deg))

    @property
    def step_s(self) -> float:
        """The usual time between samples."""
        return float(np.median(np.diff(self.times_s)))

    def centred(self) -> Self:
        """Return the gaze about its median, for a tracker whose calibration has slipped."""
        x, y = self.centre_deg
        return type(self)(self.times_s, self.x_deg - x, self.y_deg - y)

    def shifted(self, delay_s: float) -> Self:
        """Return the same gaze, `delay_s` later."""
        return type(self)(self.times_s + delay_s, self.x_deg, self.y_deg)

    def without_lids(self) -> Self:
        """Return the gaze without the 50 ms on either side of each blink."""
        lost = np.diff(np.r_[False, np.isnan(self.x_deg), False].astype(int))
        first_s, last_s = self.times_s[lost[:-1] == 1], self.times_s[lost[1:] == -1]
        is_blink = last_s - first_s >= _LID_S
        begun = np.searchsorted(first_s[is_blink] - _LID_S, self.times_s, side="right")
        covered = begun > np.searchsorted(last_s[is_blink] + _LID_S, self.times_s)
        return type(self)(self.times_s, np.where(covered, np.nan, self.x_deg), self.y_deg)

    def samples(self, onset_s: ArrayLike, duration_s: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return the first sample of each span, and the one after its last.

        A span that is shorter than a step gets the sample that was current at its start.
        """
        onset_s, step_s = np.asarray(onset_s, dtype=float), self.step_s
        start_s = np.where(np.less(duration_s, step_s), onset_s - step_s + 1e-9, onset_s)
        end_s = start_s + np.maximum(duration_s, step_s)
        return np.searchsorted(self.times_s, start_s), np.searchsorted(self.times_s, end_s)

    def off_fixation(
        self,
        onset_s: ArrayLike,
        duration_s: ArrayLike,
        max_deviation_deg: float,
        max_missing: float = 0.5,
    ) -> NDArray[np.bool_]:
        """Tell in which spans, such as trials, the subject did not fixate.

        That is when over a tenth of a span's positions lie further than `max_deviation_deg` from
        fixation, or when more than the share `max_missing` of it has no position.
        """
        if not max_deviation_deg > 0:
            raise PrfmegError(f"max_deviation_deg must be above 0; got {max_deviation_deg!r}.")
        first, stop = self.samples(onset_s, duration_s)
        distance = np.hypot(self.x_deg, self.y_deg)
        counts = np.pad(
            np.cumsum([distance >= 0, distance > max_deviation_deg], 1), [(0, 0), (1, 0)]
        )
        known, far = counts[:, stop] - counts[:, first]
        expected = np.maximum(np.floor(np.divide(duration_s, self.step_s) + 1e-6), 1)
        return (far > _STRAY_SHARE * known) | (known < (1 - max_missing) * expected)

    def spoilt_volumes(
        self,
        read_s: ArrayLike,
        max_deviation_deg: float,
        max_missing: float = 0.5,
        lag_s: tuple[float, float] = BOLD_LAG_S,
    ) -> NDArray[np.bool_]:
        """Tell which fMRI volumes, read at `read_s`, hold the response to a lapse of fixation.

        Each volume is judged by `off_fixation` from `lag_s[1]` to `lag_s[0]` before it is read.
        The result suits `fit_prf(censored=...)`.
        """
        start_s, end_s = (np.subtract(read_s, lag).clip(0) for lag in lag_s[::-1])
        lapsed = self.off_fixation(start_s, end_s - start_s, max_deviation_deg, max_missing)
        return lapsed & (end_s > 0)
