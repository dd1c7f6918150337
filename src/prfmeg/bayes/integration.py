"""The Balloon model's state equations, integrated for many drives at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel
from prfmeg.prf.models.base import Array
from prfmeg.stimulus.schedule import Schedule

State = tuple[float, float, float, float]

STIFFNESS = 0.32
"""Grubb's exponent, alpha."""
EXTRACTION = 0.32
"""The fraction of oxygen extracted at rest."""
_LOG_LEFT = math.log(1 - EXTRACTION)
DELIVERY_SLOPE = 1 + (1 - EXTRACTION) * _LOG_LEFT / EXTRACTION
"""How the delivery of deoxyhaemoglobin grows with flow, at rest."""

# Drives that share the innermost loop, so that it vectorises.
_LANES = 32
# Suppression could otherwise reverse the flow.
_LEAST_FLOW = 0.05
# What was shown longer ago than this has faded.
_MEMORY_S = 60.0


class Timeline(NamedTuple):
    """A run cut at every onset, offset and reading, so that the drive is constant in each span.

    Span i shows `aperture[first_shown[i]:first_shown[i + 1]]`, and takes `n_steps[i]` steps of
    `step_s[i]`. At its end `volume[i]` is read, unless that is -1.
    """

    step_s: Array
    n_steps: NDArray[np.intp]
    first_shown: NDArray[np.intp]
    aperture: NDArray[np.intp]
    volume: NDArray[np.intp]


def make_timeline(events: Schedule, read_s: Array, longest_step_s: float) -> Timeline:
    """Cut a run whose `events` hold no blanks, and whose volumes are read at the times `read_s`."""
    read = np.round(read_s, 4)
    onset, offset = np.round(
        np.clip([events.onset_s, events.onset_s + events.duration_s], -_MEMORY_S, read[-1]), 4
    )
    cuts = np.unique(np.r_[read[0] - longest_step_s, read, onset, offset])
    n_steps = np.ceil(np.diff(cuts) / longest_step_s - 1e-6).astype(np.intp)
    first, last = np.searchsorted(cuts, [onset, offset])
    span = np.concatenate([np.arange(0), *map(np.arange, first, last)])
    order = np.argsort(span, kind="stable")
    volume = np.full(len(n_steps), -1, dtype=np.intp)
    volume[np.searchsorted(cuts, read) - 1] = np.arange(len(read))
    return Timeline(
        np.diff(cuts) / n_steps,
        n_steps,
        np.searchsorted(span[order], np.arange(len(cuts))),
        np.repeat(events.aperture, last - first)[order],
        volume,
    )


def integrate(timeline: Timeline, drive: Array, rates: Array, full: bool) -> Array:
    """Return venous volume and deoxyhaemoglobin, (2, series, volume). Both are 1 at rest.

    `drive` is (series, aperture). `rates` is (series, 3): decay, feedback and 1 / transit time.
    """
    out = np.empty((2, len(drive), timeline.volume.max() + 1))
    _integrate(*timeline, np.ascontiguousarray(drive), np.ascontiguousarray(rates), full, out)
    return np.add(out, 1, out=out) if full else np.exp(out, out=out)


@kernel
def _exp(x: float) -> float:
    """exp(x) for x from -8 to 0, as the 16th power of a series: math.exp does not vectorise."""
    x /= 16
    root = 1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6)))))
    return root**16


@kernel
def _slopes(state: State, given: State, full: bool) -> State:
    """The state equations. States count from rest: as logarithms, or less 1 if `full`."""
    signal, flow, volume, deoxy = state
    drive, decay, feedback, washout = given
    if full:
        f, v, q = max(1 + flow, _LEAST_FLOW), 1 + volume, 1 + deoxy
        outflow_per_volume = v * v * math.sqrt(math.sqrt(math.sqrt(v)))  # v^(1 / STIFFNESS - 1)
        filling = f - outflow_per_volume * v
        delivery = f * (1 - _exp(_LOG_LEFT / f)) / EXTRACTION - outflow_per_volume * q
    else:
        filling = flow - volume / STIFFNESS
        delivery = DELIVERY_SLOPE * flow - (1 / STIFFNESS - 1) * volume - deoxy
    return drive - decay * signal - feedback * flow, signal, washout * filling, washout * delivery


@kernel
def _moved(state: State, slope: State, dt: float) -> State:
    return (
        state[0] + dt * slope[0],
        state[1] + dt * slope[1],
        state[2] + dt * slope[2],
        state[3] + dt * slope[3],
    )


@kernel
def _step(lanes: Array, dt: float, full: bool) -> None:
    """Take a Runge-Kutta step. `lanes` holds four states, the drive and three rates, in a row."""
    for i in range(_LANES):
        state = lanes[i], lanes[_LANES + i], lanes[2 * _LANES + i], lanes[3 * _LANES + i]
        j = 4 * _LANES + i
        given = lanes[j], lanes[_LANES + j], lanes[2 * _LANES + j], lanes[3 * _LANES + j]
        k1 = _slopes(state, given, full)
        k2 = _slopes(_moved(state, k1, dt / 2), given, full)
        k3 = _slopes(_moved(state, k2, dt / 2), given, full)
        k4 = _slopes(_moved(state, k3, dt), given, full)
        state = _moved(state, _moved(_moved(k1, k4, 1.0), _moved(k2, k3, 1.0), 2.0), dt / 6)
        lanes[i], lanes[_LANES + i], lanes[2 * _LANES + i], lanes[3 * _LANES + i] = state


@kernel
def _integrate(
    step_s: Array,
    n_steps: NDArray[np.intp],
    first_shown: NDArray[np.intp],
    aperture: NDArray[np.intp],
    volume: NDArray[np.intp],
    drive: Array,
    rates: Array,
    full: bool,
    out: Array,
) -> None:
    lanes = np.empty(8 * _LANES)
    for first in range(0, len(drive), _LANES):
        n_lanes = min(_LANES, len(drive) - first)
        for i in range(8 * _LANES):
            lanes[i] = 0.0
        for i in range(n_lanes):
            for k in range(3):
                lanes[(5 + k) * _LANES + i] = rates[first + i, k]
        for span in range(len(step_s)):
            for i in range(_LANES):
                lanes[4 * _LANES + i] = 0.0
            for shown in range(first_shown[span], first_shown[span + 1]):
                for i in range(n_lanes):
                    lanes[4 * _LANES + i] += drive[first + i, aperture[shown]]
            for _ in range(n_steps[span]):
                _step(lanes, step_s[span], full)
            if volume[span] >= 0:
                for i in range(n_lanes):
                    out[0, first + i, volume[span]] = lanes[2 * _LANES + i]
                    out[1, first + i, volume[span]] = lanes[3 * _LANES + i]
