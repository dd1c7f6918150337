"""One run, from the recording to the few numbers of each epoch that the analysis needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.eeg.reference import rereference
from prfmeg.meg.epochs import Epochs, cut_epochs
from prfmeg.meg.faults import find_faults, typical_variance
from prfmeg.meg.noisepool import choose_pool, learn_noise
from prfmeg.meg.repair import repair
from prfmeg.meg.sensors import Sensors, of_each_type
from prfmeg.ssvef.copies import noise_excerpt
from prfmeg.ssvef.settings import CleaningSettings
from prfmeg.ssvef.window import Window, epoch_events, fourier_components, long_enough
from prfmeg.stimulus.schedule import BLANK, Schedule

_BLOCK_EPOCHS = 8
# A pool must be several times as large as the noise that it models, or it erases its own sensors.
_SENSORS_A_COMPONENT = 4


@dataclass(frozen=True, eq=False)
class CleanRun:
    """What is kept of one run. "count" is the number of noise components removed, from 0.

    Attributes
    ----------
    events
        Every epoch that the run planned, in order of time.
    dropped : (event,)
        Why each was dropped, or "" for the epochs that the arrays below hold.
    bad : (epoch, sensor)
        Windows that were replaced by interpolation.
    variance : (sensor,)
        The typical variance of each sensor's type.
    components : (count, epoch, sensor, bin)
        The harmonics, then the two neighbours of the flicker.
    broadband : (count, epoch, sensor)
        Mean log10 power in the band.
    mixing : (count, sensor, sensor)
        What the removal does to a signal, summed over epochs.
    spectra : (2, sensor, bin)
        Amplitudes before noise removal, summed over the stimuli and over the blanks.
    pool : (pool sensor,)
    start_s
        When the flicker began, if that was before the first of `events`.
    noise : (epoch, some sensors, sample)
        Enough of what lies between the harmonics to tell whether two epochs are copies.
    """

    name: str
    events: Schedule
    dropped: NDArray[np.object_]
    bad: NDArray[np.bool_]
    variance: NDArray[np.float64]
    components: NDArray[np.complex64]
    broadband: NDArray[np.float32]
    mixing: NDArray[np.float64]
    spectra: NDArray[np.float64]
    pool: NDArray[np.intp]
    start_s: float | None = None
    noise: NDArray[np.float32] | None = None

    @property
    def kept(self) -> NDArray[np.bool_]:
        return self.dropped == ""

    @property
    def blank(self) -> NDArray[np.bool_]:
        """Which of the kept epochs are blanks."""
        return self.events.aperture[self.kept] == BLANK


def clean_run(
    name: str,
    data: NDArray,
    sfreq: float,
    schedule: Schedule,
    sensors: Sensors,
    window: Window,
    broadband_bins: NDArray[np.intp],
    settings: CleaningSettings,
) -> CleanRun | str:
    """Cut, check, repair and denoise `data` (sensor, sample), or say why none of it is usable."""
    events = epoch_events(schedule, window)
    inside = cut_epochs(data[:0], sfreq, events, window.skip_s, window.duration_s).inside

    def windows_of(rows: NDArray[np.intp]) -> Epochs:
        return cut_epochs(data, sfreq, events[rows], window.skip_s, window.duration_s)

    return clean_windows(
        name, windows_of, events, inside, sensors, window, broadband_bins, settings
    )


def clean_windows(
    name: str,
    windows_of: Callable[[NDArray[np.intp]], Epochs],
    events: Schedule,
    inside: NDArray[np.bool_],
    sensors: Sensors,
    window: Window,
    broadband_bins: NDArray[np.intp],
    settings: CleaningSettings,
) -> CleanRun | str:
    """Clean the `events` that lie `inside` the data. `windows_of` cuts them, given their rows."""
    dropped = np.where(long_enough(events, window), "", "shorter than the window").astype(object)
    dropped[~inside] = "outside the recording"
    cut = np.flatnonzero(dropped == "")
    if not len(cut):
        return _why_none(dropped)

    def transform(block: slice) -> tuple[NDArray, NDArray, NDArray]:
        return fourier_components(windows_of(cut[block]), window)

    blocks = map_blocks(transform, len(cut), _BLOCK_EPOCHS)
    spectrum, noise, flicker = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    ratio, variance = _variance_ratio(noise, flicker, sensors.types)
    faults = find_faults(ratio, settings)
    repair(spectrum, faults.bad & ~faults.dropped_epochs[:, None], sensors)
    dropped[cut[np.isnan(spectrum[:, ~faults.dropped_sensors, 1]).any(axis=1)]] = (
        "a bad sensor has no neighbour to be repaired from"
    )
    for epoch in np.flatnonzero(faults.dropped_epochs):
        dropped[cut[epoch]] = f"{faults.bad[epoch].sum()} of {len(sensors)} sensors are bad"
    kept = dropped[cut] == ""
    if not kept.any() or faults.dropped_sensors.all():
        return "its sensors are flat, not finite or extreme in variance throughout"

    spectrum, scale = spectrum[kept], np.sqrt(np.nan_to_num(variance, nan=1))
    # Faulty electrodes leaked into all others through the average. Taking it anew undoes that.
    rereference(spectrum, sensors.types, ~faults.dropped_sensors)
    referring = np.eye(len(sensors))
    rereference(referring, sensors.types, ~faults.dropped_sensors, axis=0)
    blank = events.aperture[cut[kept]] == BLANK
    spectra = np.array([np.abs(spectrum[epochs]).sum(axis=0) for epochs in (~blank, blank)])
    spectrum /= scale[:, None]
    excerpt = noise_excerpt(spectrum, window)
    response = _flicker_response(spectrum, ~faults.dropped_sensors, window)
    pool = choose_pool(response, sensors.types, settings.pool_share)
    components, log_power, mixing = _denoise(spectrum, pool, window, broadband_bins, settings)
    return CleanRun(
        name=name,
        events=events,
        dropped=dropped,
        bad=faults.bad[kept],
        variance=variance,
        components=(components * scale[:, None]).astype(np.complex64),
        broadband=(log_power + 2 * np.log10(scale)).astype(np.float32),
        mixing=mixing * (scale[:, None] / scale) @ referring,
        spectra=spectra,
        pool=pool,
        noise=excerpt,
    )


def _why_none(dropped: NDArray[np.object_]) -> str:
    return (
        f"its events are {' or '.join(sorted(set(dropped)))}"
        if len(dropped)
        else "it has no events"
    )


def _variance_ratio(noise: NDArray, flicker: NDArray, types: NDArray) -> tuple[NDArray, NDArray]:
    """Return each window's variance over the typical one, and that. A response is never a fault.

    A window is loud only by what lies between the harmonics, and only if that exceeds the flicker.
    The floor keeps the blanks of noise-free simulations from counting as flat.
    """
    floor = np.zeros(len(types))
    for sensors in of_each_type(types):
        floor[sensors] = 1e-6 * np.percentile(np.nan_to_num(flicker[:, sensors], posinf=0), 90)
    typical = typical_variance(noise + floor, types)
    ratio = (noise + floor) / typical
    return np.where(
        flicker > noise, np.minimum((noise + flicker + floor) / typical, 1), ratio
    ), typical


def _flicker_response(spectrum: NDArray, good: NDArray[np.bool_], window: Window) -> NDArray:
    """Return each good sensor's power at the flicker over that beside it, and NaN for the rest.

    The three strongest patterns of noise are projected out first: strong interference would
    otherwise hide which sensors respond.
    """
    flicker = spectrum[:, good, window.n_cycles]
    beside = np.concatenate([spectrum[:, good, i] for i in window.neighbour_bins])
    patterns = np.linalg.eigh((beside.conj().T @ beside).real)[1]
    quiet = patterns[:, : good.sum() - min(3, good.sum() // _SENSORS_A_COMPONENT)]
    power = [np.mean(np.abs(z @ quiet @ quiet.T) ** 2, axis=0) for z in (flicker, beside)]
    response = np.full(len(good), np.nan)
    response[good] = power[0] / np.maximum(power[1], 1e-12)
    return response


def _denoise(
    spectrum: NDArray,
    pool: NDArray[np.intp],
    window: Window,
    broadband_bins: NDArray[np.intp],
    settings: CleaningSettings,
) -> tuple[NDArray, NDArray, NDArray]:
    """Return the components, the log broadband power and the mixing, for each count."""
    # The neighbours are held out like the flicker, so that their ratio stays fair.
    training = np.setdiff1d(window.noise_bins, window.neighbour_bins)
    wanted = settings.max_components if settings.n_components is None else settings.n_components
    n_components = min(wanted, min(len(pool), len(training)) // _SENSORS_A_COMPONENT)
    # Drift and line noise are damped to the level beside the flicker, or they use up components.
    level = np.sqrt(np.sum(np.abs(spectrum[:, pool]) ** 2, axis=(0, 1))) + np.finfo(float).tiny
    damping = np.minimum(level[window.neighbour_bins].mean(), level[training]) / level[training]
    responses = np.concatenate([window.harmonic_bins, window.neighbour_bins])

    def denoise(block: slice) -> tuple[NDArray, NDArray, NDArray]:
        epochs = spectrum[block]
        model = learn_noise(epochs[..., training] * damping, pool, n_components)
        band = model.removed(epochs[..., broadband_bins])
        with np.errstate(divide="ignore", invalid="ignore"):
            log_power = np.log10(band.real**2 + band.imag**2).sum(axis=-1) / len(broadband_bins)
        return model.removed(epochs[..., responses]), log_power, model.mixing()

    blocks = map_blocks(denoise, len(spectrum), _BLOCK_EPOCHS)
    components, log_power, mixing = zip(*blocks, strict=True)
    return np.concatenate(components, axis=1), np.concatenate(log_power, axis=1), np.sum(mixing, 0)
