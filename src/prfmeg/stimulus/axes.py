"""Which axis of a stored array is time, and which way its frames face."""

import logging

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.settings import ImageSettings, how_to_set

logger = logging.getLogger(__name__)

_OTHER_END = {"first": "last", "last": "first"}
_SAMPLES_PER_AXIS = 48
_CLEAR_LEAD = 1.25


def time_first(stored: NDArray, usual: str, chosen: str | None, source: str) -> NDArray:
    """Return a view (frame, row, column), or with a last axis of colours.

    `usual` is where the file's format keeps time, "first" or "last"; `chosen` is the user's word.
    """
    shape = stored.shape
    if stored.dtype.kind not in "biuf" or not stored.size:
        raise PrfmegError(f"must hold real numbers; got {stored.dtype} of shape {shape}.")
    if stored.ndim == 4:
        # Colours, or an axis of length 1, come straight after the rows and columns.
        ends = [end for end, axis in (("first", 3), ("last", 2)) if shape[axis] in (1, 3)]
        if not ends and shape[1] == 1:
            return time_first(stored[:, 0], usual, chosen, source)
        if not ends or (chosen and chosen not in ends):
            raise PrfmegError(f"has shape {shape}, which is not frames of rows and columns.")
        end = chosen or (ends[0] if len(ends) == 1 else usual)
        if not chosen and end != usual and shape[3] == 1:
            return time_first(stored[..., 0], usual, None, source)
    elif stored.ndim == 3:
        end = chosen or _guess_time_axis(stored, usual)
        if not chosen and end != usual:
            logger.warning(
                f"{source}: of shape {shape}, the {end} axis is taken as time, which is unusual "
                f"for this format. {how_to_set('time_axis', end, usual)}"
            )
    else:
        raise PrfmegError(f"must have three axes (frames, rows and columns); got shape {shape}.")
    return stored if end == "first" else np.moveaxis(stored, -1, 0)


def as_seen(frames: NDArray, settings: ImageSettings) -> NDArray:
    """Transpose and mirror (frame, row, column) as the settings ask."""
    if settings.transpose:
        frames = frames.swapaxes(1, 2)
    return frames[:, :: -1 if settings.flip_y else 1, :: -1 if settings.flip_x else 1]


def _guess_time_axis(stored: NDArray, usual: str) -> str:
    """Square frames point to the time axis, and so do larger steps between neighbours along it."""
    first, middle, last = stored.shape
    square = {"first": middle == last, "last": first == middle}
    other = _OTHER_END[usual]
    if square[usual] and not square[other]:
        return usual
    steps = {"first": _mean_step(stored, 0), "last": _mean_step(stored, 2)}
    in_middle = _mean_step(stored, 1)

    def leads(end: str, factor: float) -> bool:
        return steps[end] > factor * max(steps[_OTHER_END[end]], in_middle)

    if square[usual]:
        if not leads(other, _CLEAR_LEAD):
            return usual
    elif square[other]:
        if leads(other, 1):
            return other
        if leads(usual, _CLEAR_LEAD):
            return usual
    elif not leads(other, 2):
        return usual
    raise PrfmegError(
        f"has shape {stored.shape}, and either the first or the last axis may be time. "
        + how_to_set("time_axis", usual, other)
    )


def _mean_step(stored: NDArray, axis: int) -> float:
    lines = np.moveaxis(stored, axis, 0)
    strides = [max(1, length // _SAMPLES_PER_AXIS) for length in lines.shape[1:]]
    sample = lines[:, :: strides[0], :: strides[1]].astype(float)
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.abs(np.diff(sample, axis=0)).mean()) if len(sample) > 1 else np.inf
