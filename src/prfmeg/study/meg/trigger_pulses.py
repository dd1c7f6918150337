"""The pulses of a trigger channel, whose lines switch unevenly and may also carry buttons."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

# The lines of one code may switch this far apart: the longer of the two counts.
_RAGGED_SAMPLES, _RAGGED_S = 5, 0.005


def find_pulses(
    codes: NDArray[np.int64], sfreq: float, stimuli: Collection[int], ignored: Collection[int]
) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Return the first sample and the code of each pulse, given the code at each sample."""
    start = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
    start, code = _settled(start, codes[start], len(codes), max(_RAGGED_SAMPLES, _RAGGED_S * sfreq))
    code = _without_buttons(code, np.diff(start, append=len(codes)), set(stimuli), set(ignored))
    # A code that is there from the first sample began at an unknown time.
    is_pulse = (code != 0) & (np.diff(code, prepend=code[0]) != 0)
    return start[is_pulse], code[is_pulse]


def _settled(
    start: NDArray, code: NDArray, n_samples: int, longest: float
) -> tuple[NDArray, NDArray]:
    """Join each brief code on the way between two others to the code that it leads to."""
    length = np.diff(start, append=n_samples)
    before, after = np.r_[0, code[:-1]], np.r_[code[1:], 0]
    around = np.array([np.r_[0, length[:-1]], np.r_[length[1:], 0]])
    is_between = (code & ~(before | after) == 0) & (before & after & ~code == 0)
    is_peak = ((before | after) & ~code == 0) & (length >= around.min(axis=0))
    is_glitch = (length == 1) & ((around > 1) & (np.array([before, after]) != 0)).any(axis=0)
    passing = (code != 0) & ((is_between & ~is_peak & (length <= longest)) | is_glitch)
    kept = np.flatnonzero(~passing)
    return start[np.r_[0, kept[:-1] + 1]], code[kept]


def _without_buttons(
    code: NDArray, length: NDArray, stimuli: set[int], ignored: set[int]
) -> NDArray[np.int64]:
    """Give the sum of a stimulus's code and a button's the code of the stimulus."""
    shown = np.isin(code, list(stimuli))
    if not shown.any():
        return code
    # Where codes last until the next, a long ignored one is a trial of its own, such as a blink.
    returns_to_zero = (code == 0).sum() > shown.sum() / 4
    may_overlay = returns_to_zero | (length < np.median(length[shown]) / 2)
    plain, rows = code.copy(), np.flatnonzero(~shown & (code != 0))
    for step in (-1, 1):
        for i in rows[::-step]:
            if plain[i] in stimuli or not 0 <= i + step < len(code):
                continue
            own, beside, beside_plain = int(code[i]), int(code[i + step]), int(plain[i + step])
            held = beside ^ beside_plain if beside_plain in stimuli else beside
            options = [own ^ held] if held in ignored and own & held == held else []
            if beside_plain and own & beside_plain == beside_plain:
                is_listed = own in ignored and may_overlay[i]
                options += [beside_plain] * bool(is_listed or own ^ beside_plain in ignored)
            plain[i] = next((option for option in options if option in stimuli), own)
    return plain
