"""Classic receptive fields, from the times at which thin moving bars start and end a response."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

from prfmeg.ephys.filters import Array
from prfmeg.ephys.signals import Windows
from prfmeg.errors import PrfmegError

BIN_S = 0.02
DIRECTIONS = (0, 90, 180, 270)
BEFORE_S, AFTER_S = 0.3, 0.1
"""The time before a sweep, which gives the noise, and after it, for the response's delay."""
_N_BEFORE = round(BEFORE_S / BIN_S)
_N_WIDTHS = 12


@dataclass(frozen=True, order=True)
class BarSweep:
    """A bar that moves towards `direction_deg`, and crosses (x, y) halfway through."""

    direction_deg: float
    speed_deg_s: float
    duration_s: float
    x_deg: float = 0.0
    y_deg: float = 0.0

    @property
    def times_s(self) -> Array:
        """The middle of each bin, from the onset."""
        return (np.arange(-_N_BEFORE, round((self.duration_s + AFTER_S) / BIN_S)) + 0.5) * BIN_S

    def travelled(self, time_s: Array) -> Array:
        """Return how far past fixation the bar is, along its direction."""
        angle = np.radians(self.direction_deg)
        centre = self.x_deg * np.cos(angle) + self.y_deg * np.sin(angle)
        return centre + self.speed_deg_s * (time_s - self.duration_s / 2)


def sweep_windows(sweeps: list[BarSweep], onset_s: Array) -> Windows:
    """Return the bins of each sweep, one sweep after another."""
    middle_s = np.concatenate(
        [at + sweep.times_s for sweep, at in zip(sweeps, onset_s, strict=True)]
    )
    return Windows(middle_s - BIN_S / 2, middle_s + BIN_S / 2, np.zeros(len(middle_s), bool))


def classic_fields(traces: dict[BarSweep, Array], edge_sd: float) -> pd.DataFrame:
    """Return a row a channel, from each sweep's mean trace (channel, bin).

    Of several sweeps in one direction, a channel takes the one that it responds to best. The
    response's delay shifts opposite sweeps in opposite directions, and so cancels.
    """
    if missing := [d for d in DIRECTIONS if all(sweep.direction_deg != d for sweep in traces)]:
        raise PrfmegError(
            "Classic fields need sweeps with direction_deg 0, 90, 180 and 270; there is none with "
            f"{', '.join(map(str, missing))}."
        )
    right, up, left, down = (
        _best([_crossing(s, trace) for s, trace in traces.items() if s.direction_deg == direction])
        for direction in DIRECTIONS
    )
    x, y = _centre(right, left), _centre(up, down)
    width, height = edge_sd * (right.sd + left.sd), edge_sd * (up.sd + down.sd)
    sides = (right, up, left, down)
    delay_s = (right.peak + left.peak + up.peak + down.peak) / sum(side.speed for side in sides)
    return pd.DataFrame(
        {
            "x": x,
            "y": y,
            "eccentricity": np.hypot(x, y),
            "width": width,
            "height": height,
            "size": np.sqrt(width * height) / 2,
            "sigma": np.sqrt(width * height) / (2 * edge_sd),
            "latency_ms": 1000 * delay_s,
            "snr": np.min([side.snr for side in sides], axis=0),
        }
    )


def _centre(forth: pd.DataFrame, back: pd.DataFrame) -> pd.Series:
    """Solve forth.peak = centre + forth.speed x delay, back.peak = -centre + back.speed x delay."""
    delay_s = (forth.peak + back.peak) / (forth.speed + back.speed)
    return (forth.peak - back.peak - (forth.speed - back.speed) * delay_s) / 2


def _best(crossings: list[pd.DataFrame]) -> pd.DataFrame:
    best = np.argmax([each.snr.fillna(-np.inf) for each in crossings], axis=0)
    return pd.DataFrame(np.array(crossings)[best, np.arange(len(best))], columns=[*crossings[0]])


def _crossing(sweep: BarSweep, traces: Array) -> pd.DataFrame:
    """Fit a Gaussian to each trace, above the level before the sweep. Places are in degrees."""
    before, time_s = traces[:, :_N_BEFORE], sweep.times_s[_N_BEFORE:]
    noise = before.std(axis=1, ddof=1)
    usable: NDArray[np.bool_] = np.isfinite(traces).all(axis=1) & (noise > 0)
    fits = np.full((len(traces), 3), np.nan)
    scaled = (traces[:, _N_BEFORE:] - before.mean(axis=1, keepdims=True))[usable]
    fits[usable] = _fit_gaussians(time_s, scaled / noise[usable, None])
    snr, peak_s, sd_s = fits.T
    # A response that peaks at the start or the end of the sweep lies beyond its reach.
    peak_s = np.where((peak_s > time_s[1]) & (peak_s < time_s[-2]), peak_s, np.nan)
    speed = sweep.speed_deg_s
    return pd.DataFrame(
        {
            "snr": np.where(np.isnan(peak_s), np.nan, snr),
            "peak": sweep.travelled(peak_s),
            "sd": np.where(np.isnan(peak_s), np.nan, speed * sd_s),
            "speed": speed,
        }
    )


def _fit_gaussians(time_s: Array, traces: Array) -> Array:
    """Return (trace, 3): height, time and standard deviation, from a grid and then refined."""
    low, high = [0, time_s[0], BIN_S / 2], [np.inf, time_s[-1], time_s[-1] / 2]
    peak_s, sd_s = (
        a.ravel() for a in np.meshgrid(time_s, np.geomspace(low[2], high[2], _N_WIDTHS))
    )
    shapes = _bell(time_s, peak_s[:, None], sd_s[:, None])
    power = np.vecdot(shapes, shapes)
    fits = np.empty((len(traces), 3))
    for row, trace in enumerate(traces):
        height = shapes @ trace / power
        best = np.argmax(height * np.sqrt(power))
        start = np.clip([height[best], peak_s[best], sd_s[best]], low, high)
        fits[row] = least_squares(
            lambda p, y: p[0] * _bell(time_s, p[1], p[2]) - y,
            start,
            bounds=(low, high),
            args=(trace,),
            x_scale=[max(start[0], 1), start[2], start[2]],
            ftol=1e-5,
        ).x
    return fits


def _bell(time_s: Array, peak_s: Array, sd_s: Array) -> Array:
    return np.exp(-(((time_s - peak_s) / sd_s) ** 2) / 2)
