"""The one stimulus of every design: a stack of apertures and a schedule."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import BLANK, Schedule


@dataclass(frozen=True, eq=False, init=False)
class Stimulus:
    """Apertures in the visual field, and when each was shown.

    Parameters
    ----------
    apertures : (frame, row, column)
        Values from 0 to 1. Row 0 is the top, pixels are square, and fixation is at the centre.
    radius_deg
        Distance from fixation to the image's top edge.
    frame_duration_s
        Plays the stack in order from time 0.
    schedule
        Events in place of `frame_duration_s`. With neither, a fit shows one frame a volume.
    """

    apertures: NDArray[np.float32]
    radius_deg: float
    frame_duration_s: float | None
    schedule: Schedule | None

    def __init__(
        self,
        apertures: ArrayLike,
        radius_deg: float,
        frame_duration_s: float | None = None,
        *,
        schedule: Schedule | None = None,
    ) -> None:
        stack = _checked_stack(apertures)
        _check_positive("radius_deg", radius_deg)
        if frame_duration_s is not None:
            _check_positive("frame_duration_s", frame_duration_s)
            if schedule is not None:
                raise PrfmegError("Give frame_duration_s or schedule, not both.")
            schedule = Schedule.regular(len(stack), frame_duration_s)
        if schedule is not None and schedule.aperture.max(initial=BLANK) >= len(stack):
            raise PrfmegError(
                f"The schedule shows aperture number {schedule.aperture.max() + 1}, "
                f"but there are only {len(stack)}."
            )
        object.__setattr__(self, "apertures", stack)
        object.__setattr__(self, "radius_deg", float(radius_deg))
        object.__setattr__(self, "frame_duration_s", frame_duration_s)
        object.__setattr__(self, "schedule", schedule)

    def __repr__(self) -> str:
        return f"Stimulus(shape={self.apertures.shape}, radius_deg={self.radius_deg:g})"

    @property
    def pixel_deg(self) -> float:
        """The side of one pixel."""
        return 2 * self.radius_deg / self.apertures.shape[1]

    @property
    def x_deg(self) -> NDArray[np.float64]:
        """Pixel centres of the columns, rising to the right."""
        n_columns = self.apertures.shape[2]
        return (np.arange(n_columns) - (n_columns - 1) / 2) * self.pixel_deg

    @property
    def y_deg(self) -> NDArray[np.float64]:
        """Pixel centres of the rows, falling from the top."""
        n_rows = self.apertures.shape[1]
        return ((n_rows - 1) / 2 - np.arange(n_rows)) * self.pixel_deg

    def events(self, volume_s: float) -> Schedule:
        """Return the schedule; a stimulus with no timing shows one frame every `volume_s`."""
        if self.schedule is None:
            return Schedule.regular(len(self.apertures), volume_s)
        return self.schedule

    def distinct(self) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
        """Return the distinct apertures that are not empty, and each frame's index or `BLANK`."""
        first_frames: list[int] = []
        seen: dict[bytes, int] = {}
        index = np.full(len(self.apertures), BLANK, dtype=np.intp)
        for frame, aperture in enumerate(self.apertures):
            if aperture.any():
                index[frame] = seen.setdefault(aperture.tobytes(), len(seen))
                if len(seen) > len(first_frames):
                    first_frames.append(frame)
        return self.apertures[first_frames], index


def _checked_stack(apertures: ArrayLike) -> NDArray[np.float32]:
    stack = np.ascontiguousarray(apertures, dtype=np.float32)
    if stack.ndim != 3 or stack.size == 0:
        raise PrfmegError(f"apertures must be (frame, row, column); got shape {stack.shape}.")
    low, high = stack.min(), stack.max()
    if not (low >= -1e-6 and high <= 1 + 1e-6):
        raise PrfmegError(
            f"apertures must lie between 0 and 1; got {low:g} to {high:g}. "
            "Divide by the largest value, or use read_stimulus, which scales them."
        )
    return stack


def _check_positive(argument: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise PrfmegError(f"{argument} must be a number above 0; got {value!r}.")
