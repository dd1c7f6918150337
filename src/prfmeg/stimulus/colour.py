"""Stimuli that differ from the background in colour or transparency, and not in brightness."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Colours = Callable[[int], NDArray]
"""Gives frame k as (row, column, channel): red, green and blue, and perhaps opacity."""

_SAMPLED_FRAMES, _SAMPLED_SIDE = 24, 128
# Fractions of the largest difference from the background.
_CLEAR, _UNSEEN = 0.25, 0.04
# Shares of the pixels.
_HIDDEN, _COMMON = 0.05, 0.1


def colour_contrast(brightness: NDArray, colours: Colours) -> tuple[NDArray, bool] | None:
    """Return each pixel's distance from the background, if brightness would miss part of it.

    `brightness` and the result are (frame, row, column). The flag tells that only opacity varies.
    """
    frames = np.unique(np.linspace(0, len(brightness) - 1, _SAMPLED_FRAMES).astype(int))
    every = slice(None, None, -(-max(brightness.shape[1:]) // _SAMPLED_SIDE))
    sample = np.array([colours(k)[every, every] for k in frames], dtype=np.float32)
    grey = brightness[frames][:, every, every].astype(np.float32)
    changing = (sample != sample[0]).any(axis=(0, 3))
    pixels = sample[:, changing] if changing.any() else sample
    background = _background(pixels.reshape(-1, sample.shape[3]), sample[0, 0, 0])
    distance = np.abs(sample - background).max(axis=3)
    clear = distance > _CLEAR * distance.max()
    if not clear.any():
        return None
    unseen = np.abs(grey - grey.flat[distance.argmin()]) <= _UNSEEN * distance.max()
    if unseen[clear].mean() <= _HIDDEN:
        return None
    contrast = np.empty(brightness.shape, np.uint8 if brightness.itemsize == 1 else np.float32)
    scale = 255 if brightness.itemsize == 1 and sample.max() <= 1 else 1
    for k in range(len(contrast)):
        contrast[k] = scale * np.abs(colours(k).astype(np.float32) - background).max(axis=2)
    return contrast, bool(np.abs(sample - background)[..., :3].max() <= _UNSEEN * distance.max())


def _background(pixels: NDArray, corner: NDArray) -> NDArray:
    """Return the corner's colour if it is common among (pixel, channel), or else the commonest."""
    if (pixels == corner).all(axis=1).mean() >= _COMMON:
        return corner
    values, counts = np.unique(pixels, axis=0, return_counts=True)
    return values[counts.argmax()]
