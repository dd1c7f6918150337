"""Epochs and runs that are copies, which would make the two halves agree whatever they hold."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft

from prfmeg.errors import PrfmegError
from prfmeg.meg.copies import excerpt, refuse_copies
from prfmeg.ssvef.window import Window

_N_SENSORS = 8
# Below this share of an epoch's power, what lies between the harmonics is leakage or rounding.
_NOISE_FREE = 1e-4
# Single precision and files of integers change a copy by less than this share of its size.
_ROUNDING = 1e-5


def noise_excerpt(spectrum: NDArray, window: Window) -> NDArray[np.float32]:
    """Return some sensors of `spectrum` (epoch, sensor, bin) over time, without the harmonics.

    The response is alike in honest repeats, so only the noise can show a copy.
    """
    some = np.nan_to_num(spectrum[:, :: -(-spectrum.shape[1] // _N_SENSORS)])
    noise = np.zeros_like(some)
    noise[..., window.noise_bins] = some[..., window.noise_bins]
    power, total = (np.sum(np.abs(values) ** 2, axis=(1, 2)) for values in (noise, some))
    noise[power < _NOISE_FREE * total] = 0
    return excerpt(irfft(noise), np.arange(noise.shape[1]))


def refuse_shared_noise(runs: Sequence[tuple[str, NDArray]]) -> None:
    """Refuse epochs that are copies, within or across `runs`: each a name and a `noise_excerpt`."""
    ends = np.cumsum([len(noise) for _, noise in runs])
    places = ", ".join(f"{name} up to {end}" for (name, _), end in zip(runs, ends, strict=True))
    if len(runs):
        trials = np.concatenate([noise for _, noise in runs])
        refuse_copies(trials, "steady-state epochs", f"The usable epochs are counted: {places}.")


def refuse_equal_runs(flicker: NDArray, names: Sequence[str]) -> None:
    """Refuse two runs whose components (run, epoch, sensor) are the same but for scale."""
    size = np.abs(np.nan_to_num(flicker)).max(axis=(0, 1))
    values = (flicker.astype(complex) / np.where(size > 0, size, 1)).reshape(len(flicker), -1)
    for (first, a), (second, b) in combinations(zip(names, values, strict=True), 2):
        both = np.isfinite(a) & np.isfinite(b)
        a, b = a[both], b[both]
        powers = np.vdot(a, a).real * np.vdot(b, b).real
        if len(a) > 2 and powers and 1 - abs(np.vdot(a, b)) ** 2 / powers < _ROUNDING**2:
            raise PrfmegError(
                f"The responses of {first} and of {second} are copies of each other. Copies share "
                "their noise, which would pass for a response. Give each recorded run once."
            )
