"""From a subject's recordings to the cleaned responses, holding one run at a time."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError, concerning
from prfmeg.meg.faults import often_bad, within_limits
from prfmeg.meg.sensors import Sensors
from prfmeg.ssvef.cleaning import CleanRun, clean_run
from prfmeg.ssvef.copies import refuse_shared_noise
from prfmeg.ssvef.matching import canonical_apertures, epoch_labels, match_epochs
from prfmeg.ssvef.record import cleaning_record
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.self_calibration import choose_components, clock_turns
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.ssvef.window import Window, broadband_bins, plan_window
from prfmeg.stimulus.schedule import Schedule
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)


class ContinuousRun(Protocol):
    """One continuous run: `data` is (sensor, sample), and onsets count from its first sample."""

    @property
    def name(self) -> str: ...
    @property
    def data(self) -> NDArray: ...
    @property
    def sfreq(self) -> float: ...
    @property
    def schedule(self) -> Schedule: ...


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A subject's responses, and what was learnt while cleaning them.

    Attributes
    ----------
    record
        Each run, epoch, sensor and window that was dropped or repaired, and why.
    noisepool
        The score of each number of noise components.
    sensors
        A row a sensor: `coherence`, and the shares of bad epochs and of runs in the pool.
    spectra : (2, sensor, bin)
        The mean amplitude in stimulus and in blank epochs, before noise removal.
    projector : (sensor, sensor)
        What was projected out while cleaning, if anything. It is part of the responses' `mixing`.
    """

    responses: Responses
    window: Window
    record: pd.DataFrame
    noisepool: pd.DataFrame
    sensors: pd.DataFrame
    spectra: NDArray[np.float64]
    projector: NDArray[np.float64] | None = None


def collect_responses(
    recordings: Iterable[ContinuousRun], info: Any, stimulus: Stimulus, settings: SsvefSettings
) -> Cleaned:
    """Clean each recording of the sensors in `info` (an `mne.Info`), and match their epochs."""
    sensors = Sensors.from_info(info)
    runs, unusable, window = _clean_each(recordings, info, sensors, stimulus, settings)
    return combine_runs(runs, unusable, window, sensors, stimulus, settings)


def combine_runs(
    runs: list[CleanRun],
    unusable: dict[str, str],
    window: Window,
    sensors: Sensors,
    stimulus: Stimulus,
    settings: SsvefSettings,
) -> Cleaned:
    """Match the epochs of the cleaned `runs`. `unusable` says why each other run is missing."""
    runs, unusable = _without_extreme_runs(runs, unusable, settings)
    _check_enough_runs(runs, unusable)
    refuse_shared_noise([(run.name, run.noise) for run in runs if run.noise is not None])
    dropped = _dropped_sensors(runs, settings)
    matching = match_epochs(runs)
    n_counts = min(len(run.components) for run in runs)
    n_harmonics = len(window.harmonics)

    # (run, epoch, count, sensor, bin)
    components = matching.gather([run.components[:n_counts].swapaxes(0, 1) for run in runs])
    components[..., dropped, :] = np.nan
    onset_s = matching.gather([run.events.onset_s[run.kept] for run in runs])
    start_s = [run.events.onset_s[0] if run.start_s is None else run.start_s for run in runs]
    since_start_s = onset_s - np.array(start_s)[:, None]
    turns = clock_turns(components[..., 0], since_start_s, window, settings.flicker_clock)
    components[..., :n_harmonics] *= turns[:, :, None, None]
    counts, noisepool = choose_components(
        components[..., 0], matching.half, sensors.types, settings.cleaning
    )
    each = np.arange(len(sensors))

    broadband = matching.gather([run.broadband[counts, :, each].T for run in runs])
    broadband[..., dropped] = np.nan
    present = np.isfinite(onset_s)[..., None]
    n_present = np.maximum(present.sum(axis=1, keepdims=True), 1)
    with np.errstate(invalid="ignore"):
        broadband -= np.sum(broadband, axis=1, keepdims=True, where=present) / n_present
    blank = np.concatenate([run.blank for run in runs])
    level = matching.levels([run.events.level[run.kept] for run in runs])
    of_runs = np.array([run.mixing[counts, each] / len(run.blank) for run in runs], np.float32)
    responses = Responses(
        channel=sensors.names,
        frequency_hz=window.frequency_hz,
        harmonics=np.array(window.harmonics),
        components=np.moveaxis(components[:, :, counts, each, :n_harmonics], -1, 0).copy(),
        broadband=broadband,
        aperture=matching.aperture,
        label=epoch_labels(matching, stimulus),
        onset_s=onset_s,
        half=matching.half,
        mixing=np.sum([run.mixing[counts, each] for run in runs], axis=0) / len(blank),
        level=level,
        run_mixing=None if level is None else of_runs,
    ).rereferenced(sensors.names[sensors.types == "eeg"])
    with np.errstate(invalid="ignore"):
        n_epochs = np.array([np.sum(~blank), np.sum(blank)])[:, None, None]
        spectra = np.sum([run.spectra for run in runs], axis=0) / n_epochs
    spectra[:, dropped] = np.nan
    record = cleaning_record(runs, unusable, dropped, sensors.names, matching)
    table = _sensor_table(runs, counts, dropped, sensors)
    return Cleaned(responses, window, record, noisepool, table, spectra)


def _clean_each(
    recordings: Iterable[ContinuousRun],
    info: Any,
    sensors: Sensors,
    stimulus: Stimulus,
    settings: SsvefSettings,
) -> tuple[list[CleanRun], dict[str, str], Window]:
    canonical = canonical_apertures(stimulus)
    runs, unusable, window = [], {}, None
    for recording in recordings:
        name, sfreq, events = recording.name, recording.sfreq, recording.schedule
        events = replace(events, aperture=canonical[events.aperture])
        with concerning(getattr(recording, "path", name)):
            if window is None:
                window = plan_window(events, sfreq, info["lowpass"] or np.inf, settings)
                band = broadband_bins(window, settings.broadband_hz, info["line_freq"])
            run = clean_run(
                name, recording.data, sfreq, events, sensors, window, band, settings.cleaning
            )
        if isinstance(run, str):
            unusable[name] = run
        else:
            runs.append(replace(run, start_s=getattr(recording, "start_s", None)))
        del recording  # Or it would be held while the next one loads.
    if window is None:
        raise PrfmegError("There are no runs.")
    return runs, unusable, window


def _without_extreme_runs(
    runs: list[CleanRun], unusable: dict[str, str], settings: SsvefSettings
) -> tuple[list[CleanRun], dict[str, str]]:
    """A run is judged against its own median, so one that is bad throughout shows only here."""
    if len(runs) < 3:
        return runs, unusable
    log_variance = pd.DataFrame(np.log([run.variance for run in runs]))
    ratios = np.exp((log_variance - log_variance.median()).median(axis=1).to_numpy())
    good = within_limits(ratios, settings.cleaning)
    extreme = {
        run.name: f"its variance is {ratio:.2g} times that of the other runs"
        for run, ratio, is_good in zip(runs, ratios, good, strict=True)
        if not is_good
    }
    return [run for run in runs if run.name not in extreme], unusable | extreme


def _check_enough_runs(runs: Sequence[CleanRun], unusable: dict[str, str]) -> None:
    causes = "".join(f" {name}: {cause}." for name, cause in unusable.items())
    if not runs:
        raise PrfmegError(f"There are no usable epochs.{causes}")
    if len(runs) == 1:
        raise PrfmegError(
            "The steady-state fit needs at least two runs, as odd and even runs test each other; "
            f"there is only one usable run, {runs[0].name}.{causes}"
        )
    if unusable:
        logger.warning(f"Steady-state runs were left out.{causes}")


def _dropped_sensors(runs: Sequence[CleanRun], settings: SsvefSettings) -> NDArray[np.bool_]:
    dropped = often_bad(np.concatenate([run.bad for run in runs]), settings.cleaning)
    for run in runs:
        dropped |= np.isnan(run.components[0, :, :, 0]).any(axis=0)
    if dropped.all():
        raise PrfmegError(
            "There are no usable epochs: every sensor is bad in too many of them. "
            "See the limits in ssvef.cleaning."
        )
    return dropped


def _sensor_table(
    runs: Sequence[CleanRun], counts: NDArray, dropped: NDArray[np.bool_], sensors: Sensors
) -> pd.DataFrame:
    n_counts = counts.max() + 1
    amplitude = np.sum(
        [np.abs(run.components[:n_counts, ~run.blank]).sum(axis=1) for run in runs], axis=0
    )[counts, np.arange(len(sensors))]
    with np.errstate(invalid="ignore"):
        coherence = amplitude[:, 0] / amplitude[:, [0, -2, -1]].sum(axis=1)
    pooled = np.bincount(np.concatenate([run.pool for run in runs]), minlength=len(sensors))
    return pd.DataFrame(
        {
            "channel": sensors.names,
            "type": sensors.types,
            "coherence": np.where(dropped, np.nan, coherence),
            "bad_share": np.concatenate([run.bad for run in runs]).mean(axis=0),
            "pool_share": pooled / len(runs),
        }
    )
