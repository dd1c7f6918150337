"""When each aperture was on the screen."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError

BLANK = -1
"""The aperture index of an event that shows nothing."""


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """The events of one run. Each is a boxcar in time.

    Parameters
    ----------
    onset_s, duration_s : (event,)
        Seconds from the start of the recording.
    aperture : (event,)
        Index from 0 into a stack of apertures, or `BLANK`.
    group : (event,), optional
        The stimulus group of each event, such as "bar" or "circle".
    level : (event,), optional
        Its level of the condition that is compared, such as "attended", or "" for none.
    """

    onset_s: NDArray[np.float64]
    duration_s: NDArray[np.float64]
    aperture: NDArray[np.intp]
    group: NDArray[np.str_]
    level: NDArray[np.str_]

    def __init__(
        self,
        onset_s: ArrayLike,
        duration_s: ArrayLike,
        aperture: ArrayLike,
        group: ArrayLike = "",
        level: ArrayLike = "",
    ) -> None:
        onsets = np.atleast_1d(np.asarray(onset_s, dtype=float))
        columns = {
            "onset_s": onsets,
            "duration_s": np.asarray(duration_s, dtype=float),
            "aperture": np.asarray(aperture, dtype=np.intp),
            "group": np.asarray(group, dtype=str),
            "level": np.asarray(level, dtype=str),
        }
        for name, values in columns.items():
            if values.shape not in ((), (len(onsets),)):
                raise PrfmegError(
                    f"{name} must have one value for each of {len(onsets)} events; "
                    f"got shape {values.shape}."
                )
            object.__setattr__(self, name, np.broadcast_to(values, onsets.shape).copy())
        if not np.isfinite(self.onset_s + self.duration_s).all() or (self.duration_s < 0).any():
            raise PrfmegError("Onsets and durations must be finite, and durations at least 0.")
        if (self.aperture < BLANK).any():
            raise PrfmegError(f"aperture must be {BLANK} or more; got {self.aperture.min()}.")

    @classmethod
    def regular(cls, n_frames: int, frame_duration_s: float) -> Self:
        """Play a stack from its first frame to its last, starting at time 0."""
        frames = np.arange(n_frames)
        return cls(frames * frame_duration_s, frame_duration_s, frames)

    def __len__(self) -> int:
        return len(self.onset_s)

    def __getitem__(self, events: ArrayLike) -> "Schedule":
        kept = np.asarray(events)
        return Schedule(*(getattr(self, column.name)[kept] for column in fields(self)))

    @property
    def end_s(self) -> float:
        """When the last event is over."""
        return float(np.max(self.onset_s + self.duration_s, initial=0.0))

    def shifted(self, delay_s: float) -> "Schedule":
        """Return the same events, `delay_s` later."""
        return replace(self, onset_s=self.onset_s + delay_s)


def per_event(values: NDArray, aperture: NDArray[np.intp], axis: int = -1) -> NDArray:
    """Look up the value of each event's aperture along `axis`. Blanks get 0."""
    padding = [(0, 0)] * values.ndim
    padding[axis] = (0, 1)
    return np.take(np.pad(values, padding), aperture, axis=axis)
