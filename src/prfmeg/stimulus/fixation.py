"""A fixation mark that was drawn into the apertures."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

_WINDOW_OF_HEIGHT = 0.06
_WINDOW_MIN_PIXELS = 3.5
# Fractions of the frames.
_NEARLY_ALWAYS = 0.9
_OFTEN = 0.3

_NEIGHBOURS_WITHIN_A_FRAME = np.pad(np.ones((1, 3, 3)), [(1, 1), (0, 0), (0, 0)])


def central_window(shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Return (row, column): the square about fixation that a mark must fit in."""
    reach = max(_WINDOW_MIN_PIXELS, _WINDOW_OF_HEIGHT * shape[0])
    rows, columns = (np.abs(np.arange(n) - (n - 1) / 2) <= reach for n in shape)
    return np.outer(rows, columns)


def find_fixation_mark(apertures: NDArray) -> NDArray[np.bool_]:
    """Return the mark's pixels (row, column), or none.

    A mark is nearly always there, and often stands alone while something else is shown. Bars
    that cross fixation, the tips of wedges, rings and discs at the centre each fail one of these.
    """
    window = central_window(apertures.shape[1:])
    mark = np.zeros_like(window)
    if window[[0, -1]].any() or window[:, [0, -1]].any():
        return mark
    rows, columns = np.nonzero(window)
    box = np.s_[rows[0] - 1 : rows[-1] + 2, columns[0] - 1 : columns[-1] + 2]
    lit = apertures[:, box[0], box[1]] > 0
    if lit.mean(axis=0).max() < _NEARLY_ALWAYS:
        return mark
    parts, _ = ndimage.label(lit, _NEIGHBOURS_WITHIN_A_FRAME)
    alone = lit & ~np.isin(parts, parts[:, ~window[box]])
    beside_more = np.array([aperture[~window].any() for aperture in apertures])
    if beside_more.any() and alone[beside_more].any(axis=(1, 2)).mean() >= _OFTEN:
        often_alone = alone.mean(axis=0) >= _OFTEN
        if (often_alone & (lit.mean(axis=0) >= _NEARLY_ALWAYS)).any():
            mark[box] = often_alone
    return mark


def fill_from_surround(apertures: NDArray, mark: NDArray[np.bool_]) -> None:
    """Give the marked pixels their nearest neighbours' values, so a passing bar has no hole."""
    rows, columns = ndimage.distance_transform_edt(
        mark, return_distances=False, return_indices=True
    )
    apertures[:, mark] = apertures[:, rows[mark], columns[mark]]
