"""The window of whole flicker cycles in each event, and its Fourier components."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

from prfmeg.errors import PrfmegError
from prfmeg.meg.epochs import Epochs
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stimulus.schedule import BLANK, Schedule

_MIN_CYCLES = 2
# Logged durations jitter by about one screen refresh.
_JITTER_S = 0.02
_SPECTRUM_TOP_HZ = 150


@dataclass(frozen=True)
class Window:
    """The part of each event that is analysed. Bin `h * n_cycles` holds harmonic `h`.

    Attributes
    ----------
    harmonics
        1, and the further harmonics that the recording resolves.
    n_bins
        How many bins of the spectrum are kept, from 0 Hz.
    drift_degree
        The degree of the polynomial that is removed as the high-pass.
    """

    frequency_hz: float
    skip_s: float
    n_cycles: int
    harmonics: tuple[int, ...]
    n_bins: int
    drift_degree: int

    @property
    def duration_s(self) -> float:
        return self.n_cycles / self.frequency_hz

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return np.arange(self.n_bins) / self.duration_s

    @property
    def harmonic_bins(self) -> NDArray[np.intp]:
        return self.n_cycles * np.array(self.harmonics)

    @property
    def neighbour_bins(self) -> NDArray[np.intp]:
        return self.n_cycles + np.array([-1, 1])

    @property
    def noise_bins(self) -> NDArray[np.intp]:
        """The bins that hold no harmonic."""
        return np.flatnonzero(np.arange(self.n_bins) % self.n_cycles)


def plan_window(
    schedule: Schedule, sfreq: float, lowpass_hz: float, settings: SsvefSettings
) -> Window:
    """Fit as many whole cycles as possible into the events of `schedule`."""
    frequency = settings.frequency_hz
    if frequency is None:
        raise PrfmegError("Set ssvef.frequency_hz to the rate of contrast reversals.")
    event_s = _event_duration_s(schedule)
    available_s = event_s - settings.skip_s
    if settings.window_s and settings.window_s > available_s + _JITTER_S:
        raise PrfmegError(
            f"ssvef.window_s ({settings.window_s:g} s) and ssvef.skip_s ({settings.skip_s:g} s) "
            f"do not fit into events of {event_s:g} s."
        )
    available_s = max(settings.window_s or available_s, 0)
    n_cycles = int((available_s + 1e-3) * frequency)
    if n_cycles < _MIN_CYCLES:
        raise PrfmegError(
            f"A window of {available_s:.3g} s (events of {event_s:g} s, less ssvef.skip_s) cannot "
            f"resolve a flicker of {frequency:g} Hz: it must hold at least {_MIN_CYCLES} cycles. "
            "Check ssvef.frequency_hz, ssvef.window_s and the events' durations."
        )
    duration_s = n_cycles / frequency
    bins_below_nyquist = (round(duration_s * sfreq) + 1) // 2
    if n_cycles + 1 >= bins_below_nyquist:
        raise PrfmegError(
            f"A sampling rate of {sfreq:g} Hz cannot resolve a flicker of {frequency:g} Hz, which "
            f"must lie clearly below {sfreq / 2:g} Hz. Check ssvef.frequency_hz."
        )
    if frequency > lowpass_hz:
        raise PrfmegError(
            f"The recording was low-passed at {lowpass_hz:g} Hz, so it cannot resolve a flicker "
            f"of {frequency:g} Hz. Check ssvef.frequency_hz."
        )
    recorded_bins = min(bins_below_nyquist, max(int(lowpass_hz * duration_s) + 1, n_cycles + 2))
    harmonics = tuple(h for h in sorted({1, *settings.harmonics}) if h * n_cycles < recorded_bins)
    top_hz = max(_SPECTRUM_TOP_HZ, harmonics[-1] * frequency, *(settings.broadband_hz or ()))
    highpass_hz = min(settings.cleaning.highpass_hz, frequency / 4)
    return Window(
        frequency_hz=frequency,
        skip_s=settings.skip_s,
        n_cycles=n_cycles,
        harmonics=harmonics,
        n_bins=min(recorded_bins, int(top_hz * duration_s) + 3),
        drift_degree=int(2 * highpass_hz * duration_s),
    )


def _durations_s(schedule: Schedule) -> NDArray[np.float64]:
    """An event that is logged with no duration lasts for the usual time between onsets."""
    gaps = np.diff(np.unique(schedule.onset_s))
    return np.where(
        schedule.duration_s > 0, schedule.duration_s, np.median(gaps) if len(gaps) else 0
    )


def _event_duration_s(schedule: Schedule) -> float:
    """Return a duration that nine in ten stimuli reach, so that one cut short does not set it."""
    shown = schedule.aperture != BLANK
    if not shown.any():
        raise PrfmegError("There are no usable epochs: no event shows an aperture.")
    return float(np.percentile(_durations_s(schedule)[shown], 10, method="higher"))


def epoch_events(schedule: Schedule, window: Window) -> Schedule:
    """Return one event for each epoch, in order of time. A long blank gives several epochs."""
    durations, step_s = _durations_s(schedule), window.skip_s + window.duration_s
    blank = schedule.aperture == BLANK
    if not blank.all():
        step_s = max(step_s, _event_duration_s(schedule))
    repeats = np.where(blank, np.maximum((durations + _JITTER_S) // step_s, 1), 1).astype(int)
    event = np.repeat(np.arange(len(schedule)), repeats)
    piece = np.arange(len(event)) - np.searchsorted(event, event)
    lasting_s = (durations / repeats)[event]
    events = Schedule(
        schedule.onset_s[event] + piece * lasting_s,
        lasting_s,
        schedule.aperture[event],
        level=schedule.level[event],
    )
    return events[np.argsort(events.onset_s, kind="stable")]


def long_enough(events: Schedule, window: Window) -> NDArray[np.bool_]:
    """Tell which events last until the window's end."""
    return events.duration_s + _JITTER_S >= window.skip_s + window.duration_s


def fourier_components(
    epochs: Epochs, window: Window
) -> tuple[NDArray[np.complex128], NDArray[np.float64], NDArray[np.float64]]:
    """Return the spectrum (epoch, sensor, bin), and the variance off and on the harmonics.

    A wave `A cos(2 pi f (t - onset) + phase)` gives `A exp(i phase)`. The harmonics are fitted at
    their exact rates, together with the drift. That equals `2 FFT / n` when a cycle lasts a whole
    number of samples, and stays exact when it does not.
    """
    n_samples, n_harmonics = len(epochs.times_s), len(window.harmonics)
    if 2 * (window.n_bins - 1) >= n_samples:
        raise PrfmegError("Its sampling rate is lower than that of the first run.")
    rates = 2 * np.pi * window.frequency_hz * np.array(window.harmonics)
    angles = np.outer(epochs.times_s, rates)
    drift = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_samples), window.drift_degree)
    design = np.hstack([np.cos(angles), -np.sin(angles), drift])

    # Taking the first sample off makes a flat window exactly 0, whatever its level.
    with np.errstate(invalid="ignore"):
        data = np.subtract(epochs.data, epochs.data[..., :1], dtype=float)
        weights = data @ np.linalg.pinv(design).T
        data -= weights @ design.T
        spectrum = rfft(data) * (2 / n_samples)
    waves = weights[..., :n_harmonics] + 1j * weights[..., n_harmonics : 2 * n_harmonics]
    spectrum[..., window.harmonic_bins] = waves * np.exp(-1j * rates * epochs.lag_s[:, None, None])

    power = (spectrum.real**2 + spectrum.imag**2) / 2
    on_harmonic = np.arange(power.shape[-1]) % window.n_cycles == 0
    return spectrum[..., : window.n_bins].copy(), power @ ~on_harmonic, power @ on_harmonic


def broadband_bins(
    window: Window, band_hz: tuple[float, float] | None, line_hz: float | None
) -> NDArray[np.intp]:
    """Return the bins of the band that are clear of the flicker's and the mains' harmonics."""
    if band_hz is None:
        return np.array([], dtype=np.intp)
    bins = window.noise_bins
    rates = window.frequencies_hz[bins]
    usable = (rates >= band_hz[0]) & (rates <= band_hz[1])
    for mains in [line_hz] if line_hz else [50, 60]:
        usable &= np.abs(rates - mains * np.round(rates / mains)) > 1.5 / window.duration_s
    return bins[usable]
