"""From stored pixel values to apertures between 0 and 1."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.axes import as_seen
from prfmeg.stimulus.colour import Colours, colour_contrast
from prfmeg.stimulus.fixation import fill_from_surround, find_fixation_mark
from prfmeg.stimulus.limits import check_aperture_size, check_frames
from prfmeg.stimulus.settings import ImageSettings, how_to_set

logger = logging.getLogger(__name__)

# Fractions of the range of values.
_VISIBLE = 0.04
_MIDDLE = (0.15, 0.85)
_ROUNDING = 1e-6
_COMMON = 0.1  # The share of pixels that makes a value a plain background.
_CORNERS = ([0, 0, -1, -1], [0, -1, 0, -1])
_SAMPLES = 4_000_000
_FRAMES_TO_CALL_STATIC = 8


@dataclass(frozen=True)
class Coding:
    """What the stored values mean."""

    background: float
    full: float
    """The distance from the background that counts as complete stimulation."""
    pictures: bool = False
    has_gaps: bool = False
    """The pattern passes through the background's value, as gratings and noise do."""


def to_apertures(
    frames: NDArray, settings: ImageSettings, source: str, colours: Colours | None = None
) -> NDArray[np.float32]:
    """Turn (frame, row, column[, colour]) of any range into apertures. Warnings name `source`.

    `colours` gives the frames in colour, if `frames` hold their brightness alone.
    """
    check_frames(*frames.shape[:3])
    n_rows, n_columns = as_seen(frames, settings).shape[1:3]
    shape = _reduced_shape(n_rows, n_columns, settings.max_rows)
    check_aperture_size(len(frames), *shape)
    if frames.ndim == 4 and frames.shape[3] > 1:
        colours = frames.__getitem__
    frames = _brightness(frames)
    if colours and (found := colour_contrast(frames, colours)):
        frames, is_opacity = found
        content = "apertures" if is_opacity else "pictures"
        content = content if settings.content == "auto" else settings.content
        settings = settings.model_copy(update={"background": 0.0, "content": content})
        logger.warning(
            f"{source}: the stimulus differs from the background in "
            f"{'transparency' if is_opacity else 'colour'} more than in brightness, so that "
            "difference is taken as the aperture."
        )
    frames = as_seen(frames, settings)
    darkest, brightest = frames.min(axis=0), frames.max(axis=0)
    low, high = float(darkest.min()), float(brightest.max())
    if not max(abs(low), abs(high)) < 1e30 or np.isnan(low + high):
        raise PrfmegError("holds values that are NaN or infinite. Store 0 where nothing was shown.")
    changing = darkest != brightest
    coding = _coding(frames, changing, low, high, settings)
    if coding.pictures and settings.content == "auto":
        logger.warning(
            f"{source}: read as pictures on a background of {coding.background:g}, so every pixel "
            "that differs from it counts as fully stimulated. If the values are graded apertures: "
            + how_to_set("content", "apertures")
        )

    screen = ~_border(frames, changing) if coding.pictures else None
    apertures = np.empty((len(frames), *shape), dtype=np.float32)
    for aperture, frame in zip(apertures, frames, strict=True):
        aperture[:] = _average_down(_strength(frame, coding, screen), shape)

    if settings.fixation_mark == "auto" and (mark := find_fixation_mark(apertures)).any():
        fill_from_surround(apertures, mark)
        if coding.full != 1 and apertures.any():  # The mark may have been the brightest value.
            apertures /= apertures.max()
        logger.warning(
            f"{source}: a fixation mark of {mark.sum()} pixels was removed. If it is part of the "
            f"stimulus: {how_to_set('fixation_mark', 'keep')}"
        )
    if not apertures.any():
        raise PrfmegError("shows nothing: every frame is empty.")
    return apertures


def _brightness(frames: NDArray) -> NDArray:
    if frames.dtype == bool:
        frames = frames.view(np.uint8)
    if frames.ndim == 3:
        return frames
    if frames.shape[3] == 1:
        return frames[..., 0]
    kind = frames.dtype if frames.dtype.kind == "f" or frames.max() > 1 else np.float32
    return np.array([frame.mean(axis=-1).astype(kind) for frame in frames])


def _coding(
    frames: NDArray, changing: NDArray[np.bool_], low: float, high: float, settings: ImageSettings
) -> Coding:
    if low == high:
        lit = settings.background != high and high in (1, 255)
        return Coding(0 if lit else high, high if lit else 1)
    pixels = np.argwhere(changing if changing.any() else ~changing)
    rows, columns = pixels[:: max(1, len(pixels) * len(frames) // _SAMPLES)].T
    sample = frames[:, rows, columns]
    values, counts = np.unique(sample, return_counts=True)
    plain = counts.max() >= _COMMON * counts.sum()
    corners = frames[:, *_CORNERS]
    corner = float(np.median(corners))
    on_grey = np.mean(corners == corner) > 0.5 and _is_middle((corner - low) / (high - low))
    background = settings.background
    if background is None:
        background = corner if on_grey else float(values[counts.argmax()])
    elif not low - (high - low) <= background <= high:
        raise PrfmegError(f"background is {background:g}, but the values are {low:g} to {high:g}.")
    level = (background - low) / (high - low)

    pictures = settings.content == "pictures"
    if settings.content == "auto" and _is_middle(level):
        certain = on_grey or settings.background is not None
        pictures = certain or (plain and _is_patterned(frames, background))
    if pictures or settings.background is not None:
        full = max(high - background, background - low)
        fraction = background == 0 and high <= 1 and not pictures
        return Coding(background, 1 if fraction else full, pictures, len(values) > 3)
    if low >= -_ROUNDING and high <= 1 + _ROUNDING and (low <= _ROUNDING or not plain):
        coding = Coding(0, 1)
    else:
        coding = Coding(low, high - low)
    always_lit = (corners == background).all() and changing.any()
    if level >= _MIDDLE[1] and (always_lit or (high != 1 and np.mean(corners == background) > 0.5)):
        raise PrfmegError(
            f"is mostly {background:g}, even in the corners, so it may be dark on a light "
            f"background. {how_to_set('background', _plain(background), _plain(low))}"
        )
    if low < -_VISIBLE * (high - low) and coding.background == low and level > _VISIBLE:
        raise PrfmegError(
            f"runs from {low:g} to {high:g}, and the value of an empty screen is unclear. "
            + how_to_set("background", 0, _plain(low))
        )
    return coding


def _is_middle(level: float) -> bool:
    return _MIDDLE[0] < level < _MIDDLE[1]


def _is_patterned(frames: NDArray, background: float) -> bool:
    """Tell whether a common value is a background, with darker and lighter parts upon it."""
    return any(f.min() < background < f.max() and (f == background).any() for f in frames)


def _plain(value: float) -> float:
    return int(value) if value.is_integer() else value


def _border(frames: NDArray, changing: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark a plain surround that never changes, such as black around a grey field."""
    if len(frames) < _FRAMES_TO_CALL_STATIC or not changing.any():
        return np.zeros_like(changing)
    parts, _ = ndimage.label(~changing & (frames[0] == frames[0, 0, 0]))
    return np.isin(parts, parts[_CORNERS]) & (parts > 0)


def _strength(frame: NDArray, coding: Coding, screen: NDArray[np.bool_] | None) -> NDArray:
    strength = np.abs(frame.astype(np.float32) - np.float32(coding.background))
    if screen is None:
        return np.minimum(strength / max(np.float32(coding.full), np.finfo("f4").tiny), 1)
    shown = screen & (strength > _VISIBLE * coding.full)
    if coding.has_gaps:
        margin = max(1, round(len(frame) / 100))
        closed = ndimage.grey_closing(np.pad(shown, margin), size=2 * margin + 1, mode="constant")
        return closed[margin:-margin, margin:-margin]
    return shown


def _reduced_shape(n_rows: int, n_columns: int, max_rows: int) -> tuple[int, int]:
    """Prefer a whole factor, which keeps the pixels exactly square."""
    least = -(-n_rows // max_rows)
    for factor in range(least, 2 * least):
        if n_rows % factor == n_columns % factor == 0:
            return n_rows // factor, n_columns // factor
    return max_rows, max(1, round(n_columns * max_rows / n_rows))


def _average_down(frame: NDArray, shape: tuple[int, int]) -> NDArray:
    if frame.shape == shape:
        return frame
    image = Image.fromarray(np.ascontiguousarray(frame, dtype=np.float32))
    return np.asarray(image.resize(shape[::-1], Image.Resampling.BOX)).clip(0, 1)
