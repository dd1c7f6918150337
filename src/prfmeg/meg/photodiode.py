"""When each stimulus reached the screen, read from a photodiode."""

import logging
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import BLANK, Schedule

logger = logging.getLogger(__name__)

Edge = Literal["any", "rising", "falling"]

# A diode is dark or lit. Noise or hum spends more of its time between the two.
_MOST_BETWEEN = 0.2
_LEAST_MATCHED = 0.5
_USUAL_SPREAD_S = 0.02


def photodiode_onsets(
    events: Schedule,
    light: NDArray,
    sfreq: float,
    edge: Edge = "any",
    search_s: tuple[float, float] = (-0.01, 0.15),
) -> Schedule:
    """Move each event to the first change of a photodiode's signal near its onset.

    Parameters
    ----------
    light : (sample,)
        The photodiode's channel. A change is a crossing of the level halfway from dark to lit.
    edge
        Which changes count.
    search_s
        Where to look, in seconds from each onset. Blanks, and stimuli with no change there, are
        moved by the median delay of the others.
    """
    changes_s = np.append(_changes(np.asarray(light, dtype=float), edge) / sfreq, np.inf)
    following = np.searchsorted(changes_s, events.onset_s + search_s[0] - 1e-9)
    delay_s = changes_s[following] - events.onset_s
    shown = events.aperture != BLANK
    matched = shown & (delay_s <= search_s[1])
    where = f"from {1e3 * search_s[0]:g} to {1e3 * search_s[1]:g} ms after"
    if matched.sum() <= _LEAST_MATCHED * shown.sum():
        raise PrfmegError(
            f"The photodiode changes {where} only {matched.sum()} of {shown.sum()} stimuli. "
            "Check its channel, `edge` and `search_s`."
        )
    low_s, usual_s, high_s = np.percentile(delay_s[matched], [10, 50, 90])
    if n_missed := int(np.sum(shown & ~matched)):
        logger.warning(
            f"The photodiode does not change {where} {n_missed} of {shown.sum()} stimuli. They "
            f"take the median delay, {1e3 * usual_s:.0f} ms."
        )
    if high_s - low_s > _USUAL_SPREAD_S:
        logger.warning(
            f"The photodiode's delays range from {1e3 * low_s:.0f} to {1e3 * high_s:.0f} ms, more "
            "than a frame. If it also changes between onsets, set `edge` or narrow `search_s`."
        )
    logger.info(f"The photodiode follows the events by a median {1e3 * usual_s:.1f} ms.")
    onset_s = events.onset_s + np.where(matched, delay_s, usual_s)
    return Schedule(onset_s, events.duration_s, events.aperture, events.group, events.level)


def _changes(light: NDArray, edge: Edge) -> NDArray[np.intp]:
    """Return the first sample beyond the middle, of each passage from one level to the other."""
    dark, lit = np.nanpercentile(light, [0.1, 99.9]) if np.isfinite(light).any() else (0, 0)
    level = (light - dark) / ((lit - dark) or np.nan)
    settled = np.flatnonzero(np.abs(level - 0.5) > 1 / 6)
    if len(settled) < (1 - _MOST_BETWEEN) * len(light):
        raise PrfmegError(
            "The photodiode's channel does not switch between two levels. Check that it is the "
            "right channel, and that the diode was on."
        )
    is_lit = level[settled] > 0.5
    turns = np.flatnonzero(np.diff(is_lit))
    if edge != "any":
        turns = turns[is_lit[turns + 1] == (edge == "rising")]
    crossings = np.flatnonzero(np.diff(level > 0.5)) + 1
    return crossings[np.searchsorted(crossings, settled[turns], side="right")]
