"""Stimuli with one dimension, such as numerosity or sound frequency."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError, check_choice
from prfmeg.stimulus.schedule import Schedule
from prfmeg.stimulus.stimulus import Stimulus

Array = NDArray[np.float64]
Scale = Literal["linear", "log"]


@dataclass(frozen=True, eq=False, init=False)
class LineStimulus(Stimulus):
    """How strongly each frame shows each value of one feature.

    It is a screen of one row: `x` and `sigma` of a fit lie along the feature, or along its natural
    logarithm, and `y` is 0. A response is the plain sum of strength x tuning over the values.

    Parameters
    ----------
    strengths : (frame, value)
        From 0 to 1.
    values : (value,)
        Rising, in the feature's own unit. They need not be evenly spaced.
    scale
        The axis on which tuning is Gaussian.
    """

    values: Array
    scale: Scale

    def __init__(
        self,
        strengths: ArrayLike,
        values: ArrayLike,
        scale: Scale = "linear",
        frame_duration_s: float | None = None,
        *,
        schedule: Schedule | None = None,
    ) -> None:
        check_choice("scale", scale, ("linear", "log"))
        rows, axis = np.asarray(strengths), np.asarray(values, dtype=float)
        if axis.ndim != 1 or len(axis) < 2 or not (np.diff(axis) > 0).all() or np.isinf(axis).any():
            raise PrfmegError("values must be at least two finite numbers, in rising order.")
        if rows.ndim != 2 or rows.shape[1] != len(axis):
            raise PrfmegError(f"strengths must be (frame, {len(axis)} values); got {rows.shape}.")
        if scale == "log" and axis[0] <= 0:
            raise PrfmegError(f"Values on a log scale must be above 0; got {axis[0]:g}.")
        object.__setattr__(self, "values", axis)
        object.__setattr__(self, "scale", scale)
        half_step = float(np.diff(self.x_deg).min()) / 2
        super().__init__(rows[:, None, :], half_step, frame_duration_s, schedule=schedule)

    @classmethod
    def of_sequence(
        cls, shown: ArrayLike, scale: Scale = "linear", frame_duration_s: float | None = None
    ) -> "LineStimulus":
        """Show one value a frame. NaN is a blank."""
        sequence = np.asarray(shown, dtype=float)
        values = np.unique(sequence[~np.isnan(sequence)])
        return cls(sequence[:, None] == values, values, scale, frame_duration_s)

    def __repr__(self) -> str:
        return f"LineStimulus({len(self.apertures)} frames, {len(self.values)} {self.scale} values)"

    @property
    def x_deg(self) -> Array:
        """Where each value lies on the axis."""
        return np.log(self.values) if self.scale == "log" else self.values

    def tuning(self, x: Array, fwhm: Array) -> dict[str, Array]:
        """Return the preferred value and the width at half height, in the feature's own unit."""
        if self.scale == "linear":
            return {"preferred": x, "tuning_width": fwhm}
        return {"preferred": np.exp(x), "tuning_width": 2 * np.exp(x) * np.sinh(fwhm / 2)}


def pixel_area(stimulus: Stimulus) -> float:
    """Return the weight of one pixel in a response."""
    return 1.0 if isinstance(stimulus, LineStimulus) else stimulus.pixel_deg**2


def on_same_screen(stimulus: Stimulus, apertures: ArrayLike) -> Stimulus:
    """Return other apertures on the screen of `stimulus`, with no timing."""
    if isinstance(stimulus, LineStimulus):
        return LineStimulus(np.asarray(apertures)[:, 0], stimulus.values, stimulus.scale)
    return Stimulus(apertures, stimulus.radius_deg)


def axis_of(stimulus: Stimulus) -> str:
    """Name the space in which positions are measured. pRFs carry over only within one."""
    return f"a {stimulus.scale} axis" if isinstance(stimulus, LineStimulus) else "the visual field"
