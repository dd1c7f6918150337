"""What a stimulus design leaves undetermined, however good the data are."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.run import Run
from prfmeg.prf.space import Screen
from prfmeg.stimulus.schedule import BLANK

Array = NDArray[np.float64]

logger = logging.getLogger(__name__)

# Trial pRFs stand on a lattice. Its places and their sigma are in half-widths of the stimulus.
_PLACES, _SIGMA = np.array([-0.45, -0.18, 0.18, 0.45]), 0.12
# A position is open along a direction if its error there is this many times that across it,
_UNEVEN = 5.0
# or this many sigmas when the noise of one frame is as large as the whole response.
_HOPELESS = 50.0
_ALIGNED, _FAINT, _LEAST_BLANK_SHARE, _DIRECTIONS = 0.9, 0.01, 0.02, 32


def warn_of_design(runs: Sequence[Run], *, needs_blanks: bool = True) -> None:
    """Warn of each thing that the runs' stimuli cannot tell. Their data are not looked at."""
    if any(len(run.stimulus.y_deg) == 1 for run in runs):
        return
    if problem := open_position(runs):
        logger.warning(f"The stimulus design leaves {problem}")
    if needs_blanks and max(map(_blank_share, _distinct(runs))) < _LEAST_BLANK_SHARE:
        logger.warning(
            "The stimulus design has no blank periods, so it leaves the baseline undetermined. "
            "Large pRFs may come out too small, and surrounds and negative responses are unsure."
        )


def open_position(runs: Sequence[Run]) -> str | None:
    """Say which part of a pRF's position the stimuli leave undetermined, and what would help."""
    runs = _distinct(runs)
    if any(len(run.stimulus.y_deg) == 1 or not run.stimulus.apertures.any() for run in runs):
        return None
    screen = Screen([run.stimulus for run in runs])
    x, y = (screen.lit.mean(axis=0) + _PLACES[:, None] * np.ptp(screen.lit, axis=0) / 2).T
    sigma = max(_SIGMA * screen.radius, 1.5 * screen.pixel)
    information = np.sum([_information(run, x, y, sigma) for run in runs], axis=0)
    seen = information[:, 0, 0] > _FAINT * information[:, 0, 0].max()
    if not seen.any():
        return None
    scaled = information[seen] / information[seen, :1, :1]
    variances, axes = np.linalg.eigh(np.linalg.inv(scaled + 1e-8 * np.eye(4))[:, 1:3, 1:3])
    best, worst = np.sqrt(variances.T)
    if np.median(best) > _HOPELESS:
        return "the pRFs' positions and sizes undetermined: it has too few different apertures."
    if np.median(worst / best) < _UNEVEN:
        return None
    return _named(axes[..., 1], np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)[seen])


def in_stimulus(x: Array, y: Array, screen: Screen) -> NDArray[np.bool_]:
    """Mark the centres within the convex outline of all that was shown."""
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    directions = np.array([np.cos(angles), np.sin(angles)])
    outline = (screen.lit @ directions).max(axis=0) + screen.pixel / 2
    return np.logical_and.reduce(
        [x * dx + y * dy <= reach for dx, dy, reach in zip(*directions, outline, strict=True)]
    )


def _named(open_along: Array, places: Array) -> str:
    """Describe the directions (place, 2) in which trial pRFs can move unnoticed."""
    outward = places / np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1e-12)
    radial = np.abs(np.vecdot(open_along, outward))
    doubled = np.mean((open_along[:, 0] + 1j * open_along[:, 1]) ** 2)
    advice = "Fit them together with runs of {}: prf.task takes a list, and fit_prf a list of runs."
    if abs(doubled) > _ALIGNED:
        angle = round(np.degrees(np.angle(doubled)) / 2 / 15) * 15 % 180
        what = {0: "x", 90: "y"}.get(angle, f"the position along the {angle}° diagonal")
        what, like, cure = (
            f"{what}, eccentricity and polar angle",
            "bars of one orientation",
            "bars",
        )
        cure += " of another orientation"
    elif np.median(radial) > _ALIGNED:
        what, like, cure = "eccentricity and size", "wedges alone", "rings or bars"
    elif np.median(1 - radial**2) > _ALIGNED**2:
        what, like, cure = "polar angle", "rings alone", "wedges or bars"
    else:
        what, like, cure = "the position in one direction", "apertures of one shape", "bars"
    return f"{what} undetermined, as {like} do, however high r2 is. {advice.format(cure)}"


def _distinct(runs: Sequence[Run]) -> list[Run]:
    return list({id(run.stimulus): run for run in runs}.values())


def _seconds_shown(run: Run) -> Array:
    """Return how long each aperture is on the screen."""
    events = run.stimulus.events(run.tr)
    events = events[events.aperture != BLANK]
    return np.bincount(events.aperture, events.duration_s, len(run.stimulus.apertures)).astype(
        float
    )


def _information(run: Run, x: Array, y: Array, sigma: float) -> Array:
    """Return the Fisher information on gain, x, y and sigma of each trial pRF, (place, 4, 4)."""

    def profiles(axis: Array, centres: Array) -> NDArray[np.float32]:
        offset = (axis[:, None] - centres) / sigma
        bell = np.exp(-(offset**2) / 2) * (np.abs(offset) < 8) * run.stimulus.pixel_deg
        return np.hstack([bell, bell * offset, bell * offset**2], dtype=np.float32)

    stimulus, seconds = run.stimulus, _seconds_shown(run)
    sums = profiles(stimulus.y_deg, y).T @ (stimulus.apertures @ profiles(stimulus.x_deg, x))
    by_power = sums.reshape(len(sums), 3, len(y), 3, len(x)).transpose(1, 3, 2, 4, 0).astype(float)
    terms = [by_power[0, 0], by_power[0, 1], by_power[1, 0], by_power[0, 2] + by_power[2, 0]]
    slopes = np.stack(terms, axis=2).reshape(len(x) * len(y), 4, -1)
    return (slopes * seconds) @ slopes.mT


def _blank_share(run: Run) -> float:
    """Return the share of a run that shows nothing, or only a fixation mark."""
    seconds, apertures = _seconds_shown(run), run.stimulus.apertures
    if (share := 1 - seconds.sum() / run.duration_s) >= _LEAST_BLANK_SHARE:
        return share
    area = apertures.sum(axis=(1, 2))
    if area[seconds > 0].min() > 0:
        area = area - apertures.min(axis=0, where=seconds[:, None, None] > 0, initial=1).sum()
    return share + seconds[area <= _FAINT * area.max()].sum() / run.duration_s
