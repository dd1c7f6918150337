"""When the blinks and heartbeats happened, from a channel of their own or from the sensors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import mne
import numpy as np
import scipy
from numpy.typing import NDArray

from prfmeg.meg.artefacts.sketch import Sketch, band_passed
from prfmeg.meg.sensors import of_each_type

FROM_SENSORS = "the sensors"

_EYES_M = np.array([0, 0.085, 0.0])
_FRONTAL_SHARE = 0.25
_N_PRINCIPAL, _N_CANDIDATES, _N_STEPS = 30, 4, 15
# In standard deviations of the background. Gaussian noise passes 6 once in many hours.
_BLINK_HEIGHT, _BEAT_HEIGHT = 6.0, 3.5
# Once some blinks are beyond doubt, others count from this height.
_LEAST_HEIGHT = 4.0
_BLINK_GAP_S, _BEAT_GAP_S = 0.4, 0.33
_SLOWEST_BEAT_S = 1.6
_FEWEST_BEATS = 10


@dataclass(frozen=True, eq=False)
class Occurrences:
    """The `samples` of a sketch at which `trace` (sample,), taken from `source`, peaks."""

    samples: NDArray[np.intp]
    trace: NDArray[np.float64]
    source: str


def near_the_eyes(info: mne.Info) -> NDArray[np.bool_]:
    """Tell which quarter of the sensors of each type lie closest to the eyes."""
    types = np.array(info.get_channel_types())
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    if info["dev_head_t"] is not None:
        is_meg = types != "eeg"
        places[is_meg] = mne.transforms.apply_trans(info["dev_head_t"], places[is_meg])
    distance = np.linalg.norm(places - _EYES_M, axis=1)
    near = np.zeros(len(types), dtype=bool)
    for sensors in of_each_type(types):
        near[sensors] = distance[sensors] <= np.quantile(distance[sensors], _FRONTAL_SHARE)
    return near


def find_blinks(
    sketch: Sketch, scales: NDArray, frontal: NDArray[np.bool_], eog: dict[str, NDArray]
) -> Occurrences | None:
    """Find large, slow peaks whose field is strongest near the eyes."""
    slow = band_passed(sketch.data * scales[:, None], sketch.rate_hz, None, 10)

    def candidates() -> Iterator[list[tuple[str, NDArray]]]:
        yield [(name, band_passed(row, sketch.rate_hz, None, 10)) for name, row in eog.items()]
        yield [(FROM_SENSORS, trace) for trace in _spiky_traces(slow[frontal & (scales > 0)])]

    for traces in candidates():
        found, sizes = [], []
        for source, trace in traces:
            peaks = _peaks(sketch, trace, source, _BLINK_HEIGHT, _BLINK_GAP_S)
            power = np.square(slow[:, peaks.samples].sum(axis=1))
            # A jump or a twitch of one sensor is no blink.
            is_spread = power.max() < 0.8 * power.sum()
            if is_spread and power[frontal].mean() > 1.5 * power[~frontal].mean():
                found.append(peaks)
                sizes.append(power.sum() / len(peaks.samples))
        if found:
            best = found[int(np.argmax(sizes))]
            # A spiky trace stresses whatever is quietest. The blink's own field measures its size.
            own = (slow[:, best.samples].mean(axis=1) * frontal) @ slow
            return replace(best, trace=own) if best.source == FROM_SENSORS else best
    return None


def find_heartbeats(sketch: Sketch, scales: NDArray, ecg: dict[str, NDArray]) -> Occurrences | None:
    """Find sharp peaks that come at a heart's steady pace, and not at that of the stimuli."""

    def candidates() -> Iterator[tuple[str, NDArray]]:
        for name, row in ecg.items():
            yield name, band_passed(row, sketch.rate_hz, 8, None)
        rest = sketch.without_response(sketch.data[scales > 0] * scales[scales > 0, None])
        for trace in _spiky_traces(band_passed(rest, sketch.rate_hz, 8, None)):
            yield FROM_SENSORS, trace

    for source, trace in candidates():
        peaks = _peaks(sketch, trace, source, _BEAT_HEIGHT, _BEAT_GAP_S)
        times_s = peaks.samples / sketch.rate_hz
        if _is_steady(times_s, sketch) and not _follows(times_s, sketch.events.onset_s):
            return peaks
    return None


def _spiky_traces(data: NDArray) -> Iterator[NDArray]:
    """Yield uncorrelated sums of the rows of `data` whose fourth moment is at a maximum."""
    if not len(data):
        return
    variance, directions = np.linalg.eigh(data @ data.T / data.shape[1])
    kept = np.flatnonzero(variance > 1e-9 * variance[-1])[-_N_PRINCIPAL:]
    white = (directions[:, kept] / np.sqrt(variance[kept])).T @ data
    for _ in range(min(_N_CANDIDATES, len(kept))):
        energy = np.sum(white**2, axis=0)
        loud = white[:, energy >= np.quantile(energy, 0.97)]
        weights = np.linalg.eigh(loud @ loud.T)[1][:, -1]
        for _ in range(_N_STEPS):
            trace = weights @ white
            weights = white @ (trace * trace * trace)
            weights /= np.linalg.norm(weights)
        trace = weights @ white
        yield trace
        white = white - np.outer(weights, trace)


def _peaks(sketch: Sketch, trace: NDArray, source: str, height: float, gap_s: float) -> Occurrences:
    trace = trace * sketch.usable
    trace = trace * np.sign(np.sum(trace**3))
    background = _background(trace[sketch.usable]) or np.inf
    gap = max(gap_s * sketch.rate_hz, 1)
    samples, _ = scipy.signal.find_peaks(
        trace, min(height, _LEAST_HEIGHT) * background, distance=gap
    )
    clear = trace[samples][trace[samples] > height * background]
    # Far lesser peaks are the rebounds of the filter, and a heart's T waves.
    least = 0.35 * np.quantile(clear, 0.75) if len(clear) else np.inf
    samples = samples[trace[samples] > least]
    return Occurrences(samples, trace, source)


def _background(trace: NDArray) -> float:
    """Return the noise's standard deviation from the quietest third, which blinks leave alone."""
    return float(np.quantile(np.abs(trace - np.median(trace)), 1 / 3) / scipy.stats.norm.ppf(2 / 3))


def _is_steady(times_s: NDArray, sketch: Sketch) -> bool:
    if len(times_s) < _FEWEST_BEATS:
        return False
    gaps_s = np.diff(times_s)
    usual_s = np.median(gaps_s)
    steady_s = gaps_s[np.abs(gaps_s / usual_s - 1) < 0.25].sum()
    return bool(usual_s < _SLOWEST_BEAT_S and steady_s > 0.5 * sketch.usable.sum() / sketch.rate_hz)


def _follows(times_s: NDArray, onset_s: NDArray) -> bool:
    """Tell whether most of `times_s` come at one delay after an onset."""
    onset_s = np.sort(onset_s)
    latest = np.searchsorted(onset_s, times_s) - 1
    delays_s = (times_s[latest >= 0] - onset_s[latest[latest >= 0]])[:, None]
    alike = np.sum(np.abs(delays_s - delays_s.T) < 0.04, axis=1)
    return bool(alike.max(initial=0) > 0.5 * len(times_s))
