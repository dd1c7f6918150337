"""Averages and a noise covariance that were made in MNE, brought into a prediction's sensors."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.eeg.flat import dead_electrodes
from prfmeg.eeg.reference import rereference
from prfmeg.erf.sensor_space import SensorSpace, sensor_space
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import first_of_equal_apertures
from prfmeg.erf.trials import Trials, analysis_times, apply_filters, sampled_at, within
from prfmeg.errors import PrfmegError
from prfmeg.forward.head_position import SAME_PLACE_M, sensor_shift_m
from prfmeg.forward.prediction import Prediction
from prfmeg.meg.whitening import covariance_whitener
from prfmeg.stimulus.schedule import BLANK

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Evokeds:
    """The averages of the distinct apertures that predict a response.

    Attributes
    ----------
    data : (stimulus, sensor, time)
        Filtered, less the baseline, and cut to the window.
    n_trials, aperture : (stimulus,)
    whitener : (rank, sensor)
    noise : (rank, rank)
        The covariance of a whitened single trial.
    processing : (recorded sample, time)
        What those steps make of a unit pulse at each sample.
    decorrelated
        Whether the whitener undoes the correlations between sensors.
    """

    data: NDArray[np.float64]
    times_s: NDArray[np.float64]
    n_trials: NDArray[np.float64]
    aperture: NDArray[np.intp]
    whitener: NDArray[np.float64]
    noise: NDArray[np.float64]
    processing: NDArray[np.float64]
    decorrelated: bool

    @property
    def trials(self) -> pd.DataFrame:
        """A row for each stimulus, as for epochs."""
        counts = dict.fromkeys(("n_trials", "n_kept"), np.rint(self.n_trials).astype(int))
        return pd.DataFrame({"aperture": self.aperture + 1, "group": "", **counts, "used": True})

    def only(self, apertures: NDArray[np.intp]) -> Self:
        """Return the averages of these apertures."""
        rows = np.isin(self.aperture, apertures)
        return replace(
            self, data=self.data[rows], n_trials=self.n_trials[rows], aperture=self.aperture[rows]
        )


def pooled_evokeds(levels: Sequence[Evokeds]) -> Evokeds:
    """Return the averages of all trials of levels that were gathered on the same sensors."""
    if any(not np.array_equal(level.processing, levels[0].processing) for level in levels):
        raise PrfmegError(
            "The levels' averages have different times. Crop and resample them alike."
        )
    counts = np.array([level.n_trials for level in levels])
    data = np.einsum("ls,lsct->sct", counts / counts.sum(axis=0), [one.data for one in levels])
    return replace(levels[0], data=data, n_trials=counts.sum(axis=0))


def checked_evokeds(evokeds: Any) -> list[mne.Evoked]:
    """Return the averages as a list, if they can be fitted together."""
    found = list(evokeds) if isinstance(evokeds, Sequence) else [evokeds]
    if not found or not all(isinstance(one, mne.Evoked) for one in found):
        raise PrfmegError(
            "The data must be an mne.Epochs, or a list with an mne.Evoked for each aperture; "
            f"got {type(evokeds).__name__}."
        )
    for number, one in enumerate(found, start=1):
        if fault := _fault(one, found[0]):
            raise PrfmegError(f"Average {number} ({one.comment!r}) {fault}.")
    return found


def _fault(one: mne.Evoked, first: mne.Evoked) -> str:
    if one.kind != "average":
        return f"holds a {one.kind}, not an average"
    if not one.nave > 0:
        return f"has nave {one.nave}. Set it to the number of trials"
    if one.times.shape != first.times.shape or np.abs(one.times - first.times).max() > 1e-6:
        return "has other times than the first. Crop and resample them alike"
    if (shift_m := sensor_shift_m(first.info, one.info)) > SAME_PLACE_M:
        return (
            f"has its sensors up to {1e3 * shift_m:.0f} mm from the first's, relative to the head. "
            "One gain cannot serve both: move them to one head position"
        )
    if (one.compensation_grade or 0) != (first.compensation_grade or 0):
        return "has another CTF compensation grade than the first"
    return ""


def checked_covariance(noise_cov: Any) -> mne.Covariance:
    """Return a covariance, which may be given as its file."""
    if isinstance(noise_cov, str | Path):
        try:
            return mne.read_cov(noise_cov, verbose="error")
        except Exception as error:  # MNE raises many kinds on a file that is no covariance.
            raise PrfmegError(f"{noise_cov} is not a readable noise covariance: {error}") from error
    if not isinstance(noise_cov, mne.Covariance):
        raise PrfmegError(
            "Averages need noise_cov, the noise covariance of single trials, as an mne.Covariance "
            f"or its file; got {type(noise_cov).__name__}."
        )
    return noise_cov


def gather(
    evokeds: Sequence[mne.Evoked],
    noise_cov: mne.Covariance,
    prediction: Prediction,
    model_info: mne.Info | None,
    settings: ErfSettings,
    delay_s: float,
    beside: Sequence[mne.Evoked] = (),
) -> Evokeds:
    """Match the averages with the prediction's apertures in order, and all sensors by name.

    `beside` are those of all levels of a condition, whose sensors and whitening they then share.
    """
    if len(evokeds) != prediction.values.shape[1]:
        raise PrfmegError(
            f"There are {len(evokeds)} averages ({', '.join(str(e.comment) for e in evokeds)}) for "
            f"{prediction.values.shape[1]} apertures. Give one for each aperture, in their order."
        )
    same_as = first_of_equal_apertures(prediction.values)
    shown = np.flatnonzero(same_as != BLANK)
    if not len(shown):
        raise PrfmegError("No area predicts a response to any of the apertures.")
    evokeds = [evokeds[index] for index in shown.tolist()]
    sensors = _shared_sensors(beside or evokeds, noise_cov, prediction.channels, model_info)
    present = sensors.types != ""
    names = np.array(sensors.names)[present].tolist()
    recorded = np.zeros((len(evokeds), len(present), len(evokeds[0].times)))
    recorded[:, present] = [one.get_data(names) for one in evokeds]
    _check_values(
        recorded, [f"{n + 1} ({e.comment!r})" for n, e in zip(shown, evokeds, strict=True)]
    )
    rereference(recorded, sensors.types)

    aperture = np.unique(same_as[shown])
    nave = (same_as[shown] == aperture[:, None]) * [float(one.nave) for one in evokeds]
    recorded = np.tensordot(nave / nave.sum(axis=1, keepdims=True), recorded, axes=1)
    processing, times_s = _processing(evokeds[0], settings, delay_s)
    covariance = np.zeros((len(present), len(present)))
    covariance[np.ix_(present, present)] = _matrix(noise_cov, names)
    full = bool(np.count_nonzero(covariance) > np.count_nonzero(np.diag(covariance)))
    whitener = sensors.projector
    if settings.whiten:
        # A diagonal covariance does not know which directions a Maxwell filter left.
        limits = [sensors.max_rank, noise_cov["nfree"]] if full else []
        rank = settings.rank or min((n for n in limits if n and n > 1), default=None)
        whitener = covariance_whitener(covariance, sensors.types, sensors.projector, rank)
    else:
        sensors.warn_of_mixed_units()
    noise = whitener @ covariance @ whitener.T
    data, n_trials = recorded @ processing, nave.sum(axis=1)
    return Evokeds(
        data, times_s, n_trials, aperture, whitener, noise, processing, full and settings.whiten
    )


def _shared_sensors(
    evokeds: Sequence[mne.Evoked],
    noise_cov: mne.Covariance,
    channels: Sequence[str],
    model_info: mne.Info | None,
) -> SensorSpace:
    """A sensor counts if it is good everywhere, and every projector applies to all."""
    good = set.intersection(*(set(one.ch_names) - set(one.info["bads"]) for one in evokeds))
    good &= set(channels)
    good -= set(dead_electrodes(evokeds[0], sorted(good)))
    if good and not good & set(noise_cov.ch_names):
        raise PrfmegError(
            f"The noise covariance has none of the averages' sensors, such as {min(good)!r}; its "
            f"first is {noise_cov.ch_names[0]!r}."
        )
    if lacking := sorted(good - set(noise_cov.ch_names)):
        logger.warning(
            f"The noise covariance lacks {len(lacking)} of the averages' sensors, such as "
            f"{lacking[0]}. They are left out."
        )
    unusable = set(channels) - (good & set(noise_cov.ch_names)) | set(noise_cov["bads"])
    projections = [one for each in evokeds for one in each.info["projs"]] + list(noise_cov["projs"])
    return sensor_space(evokeds[0].info, channels, projections, unusable, model_info)


def _check_values(recorded: NDArray, labels: Sequence[str]) -> None:
    for label, values in zip(labels, recorded, strict=True):
        if not np.isfinite(values).all():
            raise PrfmegError(f"Average {label} holds NaN or infinity. Mark that sensor as bad.")
        if not values.any():
            raise PrfmegError(f"Average {label} is 0 throughout.")
    flat = recorded.reshape(len(recorded), -1)
    cosines = np.corrcoef(flat) if len(flat) > 1 else np.ones((1, 1))
    for first, second in combinations(range(len(flat)), 2):
        if abs(cosines[first, second]) > 1 - 1e-10:
            raise PrfmegError(
                f"Averages {labels[first]} and {labels[second]} are copies of each other. Each "
                "aperture needs the average of its own trials."
            )


def _matrix(noise_cov: mne.Covariance, names: Sequence[str]) -> NDArray[np.float64]:
    rows = pd.Index(noise_cov.ch_names).get_indexer(names)
    stored = np.asarray(noise_cov.data, dtype=float)
    matrix = np.diag(stored[rows]) if stored.ndim == 1 else stored[np.ix_(rows, rows)]
    if not (np.isfinite(matrix).all() and (np.diag(matrix) >= 0).all() and matrix.any()):
        raise PrfmegError("The noise covariance must be finite, with positive variances.")
    return matrix


def _processing(
    evoked: mne.Evoked, settings: ErfSettings, delay_s: float
) -> tuple[NDArray, NDArray]:
    """Return the filter, resampling, baseline and window as one matrix, and the window's times."""
    if settings.highpass_hz:
        raise PrfmegError(
            "highpass_hz needs the continuous recording: averages are too short for it. "
            "Filter before averaging."
        )
    recorded_s = evoked.times - delay_s
    times_s = analysis_times(recorded_s, settings)
    pulses = np.eye(len(recorded_s))
    apply_filters(pulses, evoked.info["sfreq"], settings)
    unlabelled: NDArray = np.empty(0)
    matrix = sampled_at(Trials(pulses, recorded_s, unlabelled, unlabelled, unlabelled), times_s)
    if settings.baseline_ms is not None:
        matrix -= matrix[:, within(times_s, settings.baseline_ms)].mean(axis=1, keepdims=True)
    window = within(times_s, settings.window_ms)
    return matrix[:, window], times_s[window]
