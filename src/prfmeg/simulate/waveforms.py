"""The time course of an area's evoked response, and its true landmarks."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from prfmeg.simulate.spec import AreaSpec

_LATER_WIDTH = 1.25
_STEP_MS = 0.1
_LEAST_PEAK = 0.01


def evoked_course(area: AreaSpec, width_ms: float, time_ms: NDArray) -> NDArray:
    """Sum a Gaussian of height 1 at the area's latency, and a broader one for each later peak."""
    since_ms = time_ms - area.latency_ms
    course = np.exp(-0.5 * (since_ms / width_ms) ** 2)
    for delay_ms, height in area.later_peaks or ():
        course += height * np.exp(-0.5 * ((since_ms - delay_ms) / (_LATER_WIDTH * width_ms)) ** 2)
    return course


def end_ms(area: AreaSpec, width_ms: float) -> float:
    """Return when the response is over."""
    ends = (delay_ms + 5 * _LATER_WIDTH * width_ms for delay_ms, _ in area.later_peaks or ())
    return area.latency_ms + max(ends, default=5 * width_ms)


def landmarks(area: AreaSpec, width_ms: float) -> dict[str, float | str]:
    """Measure the summed course, since peaks that overlap move each other."""
    time_ms = np.arange(0, end_ms(area, width_ms), _STEP_MS)
    course = evoked_course(area, width_ms, time_ms)
    peaks = find_peaks(np.r_[0, np.abs(course)], height=_LEAST_PEAK)[0] - 1
    onset = np.argmax(np.abs(course) >= abs(course[peaks[0]]) / 2)
    return {
        "onset_ms": round(time_ms[onset], 1),
        "first_peak_ms": round(time_ms[peaks[0]], 1),
        "peaks_ms": ";".join(f"{time:.1f}" for time in time_ms[peaks]),
        "peak_heights": ";".join(f"{height:.3f}" for height in course[peaks]),
    }
