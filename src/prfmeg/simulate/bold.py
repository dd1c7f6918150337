"""BOLD time series from neural responses."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammainc

from prfmeg.simulate.noise import autoregressive
from prfmeg.simulate.tasks import BarsSpec

MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
_HEAD_RADIUS_MM = 50.0
_AUTOCORRELATION = 0.3


def start_time_s(task: BarsSpec) -> float:
    """Return when a volume is read: at the middle of 24 slices, as slice-time correction has it."""
    return round(task.tr_s * 23 / 48, 4)


def step_response(time_s: NDArray) -> NDArray:
    """Integrate the canonical double-gamma HRF, which has an area of 1."""
    time_s = np.maximum(time_s, 0)
    return (gammainc(6, time_s) - gammainc(16, time_s) / 6) / (5 / 6)


def percent_signal(neural: NDArray, task: BarsSpec, hrf_delay_s: float) -> NDArray:
    """Convolve responses (vertex, frame), each a boxcar of one TR, into (vertex, volume)."""
    onsets = np.arange(neural.shape[1]) * task.tr_s
    lag = onsets[None, :] + start_time_s(task) - hrf_delay_s - onsets[:, None]
    return task.amplitude_percent * neural @ (step_response(lag) - step_response(lag - task.tr_s))


def head_motion(n_volumes: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return fMRIPrep's motion confounds for a subject who lies still."""
    steps_mm = 0.02 * rng.standard_normal((n_volumes, 6))
    table = pd.DataFrame(np.cumsum(steps_mm, axis=0), columns=MOTION)
    table[list(MOTION[3:])] /= _HEAD_RADIUS_MM
    return table.assign(framewise_displacement=np.r_[np.nan, np.abs(steps_mm[1:]).sum(axis=1)])


def noise_percent(
    n_vertices: int, motion: pd.DataFrame, task: BarsSpec, rng: np.random.Generator
) -> NDArray[np.float32]:
    """Return autocorrelated noise, linear drift and a trace of the motion: (vertex, volume)."""
    n_volumes = len(motion)
    nuisance = np.vstack([np.linspace(-1, 1, n_volumes), 0.5 * motion[list(MOTION[:3])].T])
    noise = autoregressive((n_vertices, n_volumes), _AUTOCORRELATION, rng)
    noise += rng.standard_normal((n_vertices, len(nuisance)), np.float32) @ np.float32(nuisance)
    noise *= task.noise_percent
    return noise
