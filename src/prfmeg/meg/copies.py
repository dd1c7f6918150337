"""Trials that are copies of each other, whose noise would pass for a response."""

import numpy as np
import scipy
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

# Two trials are copies if, at the best scale, they differ by less than this share of their size.
_NEGLIGIBLE = 0.01
_SENSORS, _SAMPLES, _DIMENSIONS = 8, 128, 64
_LINE_BINS = 12
_BLOCK = 512


def excerpt(trials: NDArray, sensors: NDArray | None = None) -> NDArray[np.float32]:
    """Return as much of `trials` (trial, sensor, time) as `refuse_copies` reads.

    Excerpts of several batches can be joined, if all take from the same `sensors` (indices).
    """
    if sensors is None:
        sensors = np.flatnonzero((trials[..., 0] != trials[..., trials.shape[2] // 2]).any(axis=0))
    part = trials[:, sensors[:: max(-(-len(sensors) // _SENSORS), 1)]]
    part = part[..., :: -(-part.shape[2] // _SAMPLES)]
    return (part - part[..., :1]).astype(np.float32)


def refuse_copies(trials: NDArray, what: str = "trials", advice: str = "") -> None:
    """Raise an error if any two of `trials` (trial, sensor, time) are the same but for scale.

    `what` names them in the message, and `advice` ends it. Flat trials and those with gaps are
    passed over.
    """
    part = excerpt(trials)
    usable = np.flatnonzero(np.isfinite(part).all(axis=(1, 2)) & part.any(axis=(1, 2)))
    if len(usable) < 2:
        return
    marks = _fingerprints(part[usable])
    pairs: list[tuple[np.integer, np.integer]] = []
    for start in range(0, len(marks), _BLOCK):
        cosines = marks[start : start + _BLOCK] @ marks.T
        same = np.tril(1 - cosines**2 < _NEGLIGIBLE**2, k=start - 1)
        pairs += [(start + row, same[row].argmax()) for row in np.flatnonzero(same.any(axis=1))]
    if pairs:
        copy, original = usable[list(pairs[0])] + 1
        raise PrfmegError(
            f"{len(pairs)} of the {len(trials)} {what} are copies of others: number {copy} repeats "
            f"number {original}. Copies share their noise, which would pass for a response. Give "
            f"each recorded trial once. {advice}".strip()
        )


def _fingerprints(part: NDArray) -> NDArray[np.float64]:
    """Return unit vectors (trial, dimension), in which no sensor, drift or hum dominates."""
    waves = part.astype(float)
    if waves.shape[2] >= 4 * _LINE_BINS:
        spectra = np.fft.rfft(scipy.signal.detrend(waves) * np.hanning(waves.shape[2]))
        # Strong mains hum makes any two trials alike that meet it in the same phase.
        size = np.sqrt(np.mean(np.abs(spectra) ** 2, axis=0))
        cap = np.sort(size)[:, [-_LINE_BINS]]
        waves = np.fft.irfft(spectra * cap / np.maximum(size, cap).clip(np.finfo(float).tiny))
    spread = np.sqrt(np.mean(waves**2, axis=(0, 2), keepdims=True))
    flat = (waves / np.where(spread > 0, spread, 1)).reshape(len(waves), -1)
    marks = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], _DIMENSIONS))
    return marks / np.linalg.norm(marks, axis=1, keepdims=True).clip(np.finfo(float).tiny)
