"""Apertures as they fell on the retina of an eye that moved."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.gaze import Gaze
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus

# The image grows by what holds this share of the gaze, in steps of so many pixels, which lets
# runs share one size.
_HELD_SHARE, _MARGIN_STEP = 0.99, 8
_ROUNDING = 1e-5
_STILL = np.array([[0.0, 0.0, 1.0]])


def follow_gaze(stimulus: Stimulus, gaze: Gaze, tr: float) -> Stimulus:
    """Return one fMRI run's stimulus as the eye saw it, for `fit_prf` and the other fits.

    Each event gets an aperture of its own: the mean of its image over the directions of gaze
    while it was shown. Events that outlast the `tr` are cut into pieces. While the eye was lost,
    gaze is interpolated. The image grows, so that nothing is moved off it.
    """
    _check_flat(stimulus)
    if not tr > 0:
        raise PrfmegError(f"tr must be a number of seconds above 0; got {tr!r}.")
    events = _in_pieces(stimulus.events(tr), tr)
    is_lit = np.append(stimulus.apertures.any(axis=(1, 2)), False)[events.aperture]
    shifts = _shifts(gaze, events[is_lit], stimulus.pixel_deg)
    seen = _moved(stimulus, events.aperture[is_lit], shifts)
    index = np.where(is_lit, np.cumsum(is_lit) - 1, BLANK)
    schedule = Schedule(events.onset_s, events.duration_s, index, events.group)
    return Stimulus(seen.apertures, seen.radius_deg, schedule=schedule)


def average_over_gaze(
    stimulus: Stimulus, events: Sequence[Schedule], gazes: Sequence[Gaze | None]
) -> Stimulus:
    """Return each aperture as the eye saw it on average over its trials, for `sensor_model`.

    The MEG fits average an aperture's trials. For a pRF that sums linearly, that average is
    exactly the response to this mean image.

    Parameters
    ----------
    events, gazes
        For each run, the trials that are fitted, and its gaze or None for steady fixation.
    """
    _check_flat(stimulus)
    if len(events) != len(gazes):
        raise PrfmegError(f"There are events of {len(events)} runs, and gazes of {len(gazes)}.")
    distinct, index = stimulus.distinct()
    trials: list[list[NDArray]] = [[] for _ in distinct]
    for shown, gaze in zip(events, gazes, strict=True):
        shown = shown[np.append(index, BLANK)[shown.aperture] != BLANK]
        still = [_STILL] * len(shown)
        shifts = still if gaze is None else _shifts(gaze, shown, stimulus.pixel_deg)
        for aperture, shift in zip(index[shown.aperture], shifts, strict=True):
            trials[aperture].append(shift)
    pooled = [np.vstack(some or [_STILL]) for some in trials]
    seen = _moved(Stimulus(distinct, stimulus.radius_deg), np.arange(len(distinct)), pooled)
    return Stimulus(np.pad(seen.apertures, [(0, 1), (0, 0), (0, 0)])[index], seen.radius_deg)


def _check_flat(stimulus: Stimulus) -> None:
    if type(stimulus) is not Stimulus or not stimulus.apertures.any():
        raise PrfmegError("Gaze can only move a Stimulus that shows something on a screen.")


def _in_pieces(events: Schedule, longest_s: float) -> Schedule:
    counts = np.maximum(np.rint(events.duration_s / longest_s), 1).astype(int)
    event = np.repeat(np.arange(len(events)), counts)
    piece = np.arange(len(event)) - np.searchsorted(event, event)
    each_s, whole = (events.duration_s / counts)[event], events[event]
    return Schedule(whole.onset_s + piece * each_s, each_s, whole.aperture, whole.group)


def _shifts(gaze: Gaze, events: Schedule, pixel_deg: float) -> list[NDArray[np.float64]]:
    """Return for each event (sample, 3): the image's move down and right in pixels, and a weight.

    An eye that looks up and to the right sees the image lower and further left.
    """
    known = np.isfinite(gaze.x_deg)
    moves = np.array([gaze.y_deg[known], -gaze.x_deg[known]]) / pixel_deg
    filled = np.transpose([np.interp(gaze.times_s, gaze.times_s[known], row) for row in moves])
    shifts = []
    for first, stop in zip(*gaze.samples(events.onset_s, events.duration_s), strict=True):
        # Where nothing was recorded, the usual gaze is the best guess.
        some = filled[first:stop] if stop > first else np.median(moves, axis=1)[None]
        shifts.append(np.c_[some, np.full(len(some), 1 / len(some))])
    return shifts


def _moved(stimulus: Stimulus, frames: NDArray, shifts: Sequence[NDArray]) -> Stimulus:
    """Return each of `frames`, convolved with the distribution of its shifts."""
    n_rows = stimulus.apertures.shape[1]
    far = np.quantile(np.abs(np.vstack(shifts)[:, :2]).max(axis=1), _HELD_SHARE)
    margin = min(_MARGIN_STEP * int(np.ceil(far / _MARGIN_STEP)), n_rows // 2)
    shape = np.add(stimulus.apertures.shape[1:], 2 * margin)
    seen = np.zeros((len(frames), *shape), dtype=np.float32)
    for image, frame, shift in zip(seen, frames, shifts, strict=True):
        padded = np.pad(stimulus.apertures[frame].astype(float), margin)
        blurred = scipy.signal.fftconvolve(padded, _kernel(shift, shape.max()), mode="same")
        image[:] = np.where(blurred > _ROUNDING, blurred.clip(max=1), 0)
    return Stimulus(seen, stimulus.radius_deg + margin * stimulus.pixel_deg)


def _kernel(shifts: NDArray, most: int) -> NDArray[np.float64]:
    """Share each shift's weight among the four whole shifts around it."""
    moves, weight = shifts[:, :2].clip(-most, most), shifts[:, 2] / shifts[:, 2].sum()
    reach = int(np.abs(moves).max()) + 1
    corner = np.floor(moves).astype(int)
    kernel = np.zeros((2 * reach + 1, 2 * reach + 1))
    for step in (0, 0), (0, 1), (1, 0), (1, 1):
        share = np.prod(1 - np.abs(moves - corner - step), axis=1)
        np.add.at(kernel, tuple((corner + step + reach).T), weight * share)
    return kernel
