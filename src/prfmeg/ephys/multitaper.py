"""Power in frequency bands, by Thomson's multitaper method."""

from collections.abc import Mapping

import numpy as np
from scipy import fft
from scipy.signal.windows import dpss

from prfmeg.ephys.filters import Array
from prfmeg.errors import PrfmegError

# The share of a taper's energy inside the bandwidth. It leaves 9 tapers at time-bandwidth 5.
_LEAST_CONCENTRATION = 0.9


class Multitaper:
    """The spectra of windows of `n_samples`."""

    def __init__(self, n_samples: int, sfreq: float, time_bandwidth: float) -> None:
        if n_samples <= 4 * time_bandwidth:
            raise PrfmegError(
                f"A multitaper window of {n_samples} samples is too short for a time_bandwidth "
                f"of {time_bandwidth:g}. Raise ephys.taper_window_s."
            )
        tapers, concentration = dpss(
            n_samples, time_bandwidth, int(2 * time_bandwidth), sym=False, return_ratios=True
        )
        kept = concentration > _LEAST_CONCENTRATION
        self.tapers = tapers[kept]
        self.frequencies = fft.rfftfreq(n_samples, 1 / sfreq)
        self._weights = concentration[kept] / concentration[kept].sum()
        # A one-sided density: every frequency but 0 and Nyquist stands for two.
        self._sides = np.where(np.arange(len(self.frequencies)) * 2 % n_samples, 2, 1) / sfreq

    def density(self, windows: Array) -> Array:
        """Turn (..., sample) into the power per hertz, (..., frequency)."""
        centred = windows - windows.mean(axis=-1, keepdims=True)
        spectra = fft.rfft(centred[..., None, :] * self.tapers)
        return self._weights @ (spectra.real**2 + spectra.imag**2) * self._sides

    def averaging(self, bands: Mapping[str, tuple[float, float]]) -> Array:
        """Return (frequency, band), which averages a density within each band."""
        frequencies, columns = self.frequencies.round(6), []
        for name, (low, high) in bands.items():
            inside = (frequencies >= low) & (frequencies < high)
            if not inside.any():
                raise PrfmegError(
                    f"The band {name} lies between frequencies that are {frequencies[1]:g} Hz "
                    "apart. Widen it, or raise ephys.taper_window_s."
                )
            columns.append(inside / inside.sum())
        return np.column_stack(columns)
