"""From a recording to clean trials: filters, resampling, the baseline and rejection."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.settings import ErfSettings
from prfmeg.errors import PrfmegError
from prfmeg.meg.epochs import cut_epochs
from prfmeg.stimulus.schedule import BLANK, Schedule

logger = logging.getLogger(__name__)

BATCH_TRIALS = 200
"""About how many trials are held at once."""

_TIME_TOLERANCE_S = 1e-7
_TRIALS_FOR_A_MEDIAN = 3


@dataclass(frozen=True, eq=False)
class Trials:
    """Some trials.

    Attributes
    ----------
    data : (trial, sensor, time)
    times_s : (time,)
    aperture, group, duration_s, level : (trial,)
        As in a `Schedule`. With no `level`, no trial has one.
    """

    data: NDArray[np.floating]
    times_s: NDArray[np.float64]
    aperture: NDArray[np.intp]
    group: NDArray[np.str_]
    duration_s: NDArray[np.float64]
    level: NDArray[np.str_] | None = None


def trial_span_s(settings: ErfSettings) -> tuple[float, float]:
    """Return the first and last time that the baseline and the window need."""
    edges = [*settings.window_ms, *(settings.baseline_ms or ())]
    return min(edges) / 1000, max(edges) / 1000


def cut_trials(
    data: NDArray[np.float64], sfreq: float, schedule: Schedule, settings: ErfSettings
) -> Iterator[Trials]:
    """Filter a recording (sensor, sample) in place, and cut its trials a batch at a time."""
    shown = schedule[schedule.aperture != BLANK]
    _warn_of_overlap(shown, settings)
    apply_filters(data, sfreq, settings)
    first_s, last_s = trial_span_s(settings)
    first, last = np.floor(first_s * sfreq + 1e-6), np.ceil(last_s * sfreq - 1e-6)
    for events in batches(len(shown)):
        cut = cut_epochs(data, sfreq, shown[events], first / sfreq, (last - first + 1) / sfreq)
        if n_outside := int(np.sum(~cut.inside)):
            logger.info(f"{n_outside} trials reach past an end of the recording and are left out.")
        kept = cut.schedule
        if len(kept):
            yield Trials(
                cut.data, cut.times_s, kept.aperture, kept.group, kept.duration_s, kept.level
            )


def batches(n_trials: int) -> list[NDArray[np.intp]]:
    """Split trials into batches of about equal size, so that each has enough for a median."""
    return np.array_split(np.arange(n_trials), max(round(n_trials / BATCH_TRIALS), 1))


def apply_filters(data: NDArray[np.float64], sfreq: float, settings: ErfSettings) -> None:
    """Filter `data` (..., sample) in place, with no delay."""
    for name in "highpass_hz", "lowpass_hz":
        if (getattr(settings, name) or 0) >= sfreq / 2:
            raise PrfmegError(
                f"{name} must be below half the sampling rate of {sfreq:g} Hz; "
                f"got {getattr(settings, name):g}."
            )
    lowpass_hz = settings.lowpass_hz
    if settings.resample_hz and settings.resample_hz < sfreq:
        lowpass_hz = min(lowpass_hz or np.inf, settings.resample_hz / 3)
    if not (settings.highpass_hz or lowpass_hz):
        return
    # A gap would spread over the whole recording. It is bridged, and its trials dropped later.
    gaps = ~np.isfinite(data)
    if gaps.any():
        samples = np.arange(data.shape[-1])
        for row in zip(*np.nonzero(gaps.any(axis=-1) & ~gaps.all(axis=-1)), strict=True):
            data[row] = np.interp(samples, samples[~gaps[row]], data[row][~gaps[row]])
    data[:] = mne.filter.filter_data(
        np.ascontiguousarray(data),
        sfreq,
        settings.highpass_hz,
        lowpass_hz,
        copy=False,
        verbose="error",
    )
    data[gaps] = np.nan


def analysis_times(recorded_s: NDArray, settings: ErfSettings) -> NDArray[np.float64]:
    """Return the times of the baseline and the window, at the rate that is fitted."""
    times_s = recorded_s
    if rate := settings.resample_hz:
        first, last = np.ceil(times_s[0] * rate - 1e-6), np.floor(times_s[-1] * rate + 1e-6)
        times_s = np.arange(first, last + 1) / rate
    times_s = times_s[within(times_s, 1000 * np.array(trial_span_s(settings)))]
    for name, span_ms in ("window_ms", settings.window_ms), ("baseline_ms", settings.baseline_ms):
        if span_ms is not None and within(times_s, span_ms).sum() < 3:
            raise PrfmegError(
                f"{name} {list(span_ms)} holds fewer than 3 samples of the trials, which run from "
                f"{1000 * recorded_s[0]:g} to {1000 * recorded_s[-1]:g} ms."
                + (" Set it to null to do without a baseline." if name == "baseline_ms" else "")
            )
    missing_s = max(
        times_s[0] - settings.window_ms[0] / 1e3, settings.window_ms[1] / 1e3 - times_s[-1]
    )
    if missing_s > 1.5 * (times_s[1] - times_s[0]):
        logger.warning(
            f"The trials run from {1000 * recorded_s[0]:g} to {1000 * recorded_s[-1]:g} ms, so "
            f"only part of window_ms {list(settings.window_ms)} is fitted."
        )
    return times_s


def within(times_s: NDArray, span_ms: tuple[float, float] | NDArray) -> NDArray[np.bool_]:
    """Tell which times lie in a span, with both its ends."""
    first_s, last_s = np.divide(span_ms, 1000)
    return (times_s >= first_s - _TIME_TOLERANCE_S) & (times_s <= last_s + _TIME_TOLERANCE_S)


def sampled_at(trials: Trials, times_s: NDArray) -> NDArray[np.float64]:
    """Return a copy of the data at `times_s`, between samples by linear interpolation."""
    position = np.interp(times_s, trials.times_s, np.arange(len(trials.times_s)))
    nearest = np.rint(position).astype(np.intp)
    if np.allclose(position, nearest, rtol=0, atol=1e-4):
        if len(nearest) and (np.diff(nearest) == 1).all():  # A slice is copied much faster.
            return trials.data[..., nearest[0] : nearest[-1] + 1].astype(float, order="C")
        return np.take(trials.data, nearest, axis=-1).astype(float, copy=False)
    before = np.minimum(position.astype(np.intp), len(trials.times_s) - 2)
    share = position - before
    return trials.data[..., before] * (1 - share) + trials.data[..., before + 1] * share


def faulty_sensors(
    data: NDArray, stimulus: NDArray[np.intp], types: NDArray[np.str_], settings: ErfSettings
) -> NDArray[np.bool_]:
    """Tell which sensors (trial, sensor) make a trial of `data` (trial, sensor, time) unusable."""
    spread = np.ptp(data, axis=-1)
    faulty = ~np.isfinite(spread) | ~spread.any(axis=1, keepdims=True)
    intact = ~faulty.any(axis=1)
    for name, limit in settings.reject.items():
        faulty |= (spread > limit) & (types == name)
    if settings.reject_factor and intact.any():
        usual = np.tile(np.median(spread[intact], axis=0), (len(data), 1))
        # A stimulus with a large response must not lose its trials for that.
        for shown in np.unique(stimulus):
            same = intact & (stimulus == shown)
            if same.sum() >= _TRIALS_FOR_A_MEDIAN:
                usual[same] = np.maximum(usual[same], np.median(spread[same], axis=0))
        faulty |= spread > settings.reject_factor * usual
    return faulty


def _warn_of_overlap(shown: Schedule, settings: ErfSettings) -> None:
    if len(shown) > 1:
        first_s, last_s = trial_span_s(settings)
        if np.median(np.diff(np.sort(shown.onset_s))) < last_s - first_s - 1e-3:
            logger.warning(
                f"Most stimuli follow each other within the {1000 * (last_s - first_s):g} ms of a "
                "trial's baseline and window, so responses overlap. In a random order that only "
                "adds noise. In a fixed order it shifts latencies: shorten erf.window_ms and "
                "erf.baseline_ms."
            )
