"""Noise that is correlated in time."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter


def autoregressive(
    shape: tuple[int, int], pole: complex, rng: np.random.Generator
) -> NDArray[np.float32]:
    """Return stationary noise (series, sample) with an SD of 1.

    Its autocorrelation at lag k is Re(pole^k), so a complex pole gives a rhythm.
    """
    white: NDArray = rng.standard_normal(shape, np.float32)
    if isinstance(pole, complex):
        white = white + 1j * rng.standard_normal(shape, np.float32)
    white[:, 1:] *= np.sqrt(1 - abs(pole) ** 2)
    numerator, denominator = np.ones(1, white.dtype), np.array([1, -pole], white.dtype)
    return lfilter(numerator, denominator, white).real
