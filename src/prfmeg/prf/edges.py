"""The overlap of Gaussians with flat apertures, as short sums over the apertures' edges."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel

Array = NDArray[np.float64]

# Units that share the innermost loop, so that it vectorises.
LANES = 32
# A profile ends at exp(-150): products of smaller numbers are subnormal, and very slow.
_LAST_Z_SQUARED = 300.0
# An ellipse ends at exp(-30), below the rounding error of its running sums.
_LAST_EXPONENT = 30.0


class Strips(NamedTuple):
    """Stretches of one value along a row: the columns from `start` up to `stop`."""

    aperture: NDArray[np.intp]
    row: NDArray[np.intp]
    start: NDArray[np.intp]
    stop: NDArray[np.intp]
    value: Array


class Rectangles(NamedTuple):
    """Rectangles of one value, in aperture order. Each names one row span and one column span."""

    first_of_aperture: NDArray[np.intp]
    row_span: NDArray[np.intp]
    column_span: NDArray[np.intp]
    value: Array
    row_spans: NDArray[np.intp]
    column_spans: NDArray[np.intp]


def find_strips(apertures: NDArray[np.float32]) -> Strips:
    """Cut (aperture, row, column) into strips, sorted by row."""
    by_row = apertures.transpose(1, 0, 2)
    edge = np.ones((*by_row.shape[:2], by_row.shape[2] + 1), dtype=bool)
    edge[..., 1:-1] = by_row[..., 1:] != by_row[..., :-1]
    lit = by_row != 0
    row, aperture, start = map(np.ascontiguousarray, np.nonzero(edge[..., :-1] & lit))
    stop = np.nonzero(edge[..., 1:] & lit)[2] + 1
    return Strips(aperture, row, start, stop, by_row[row, aperture, start].astype(float))


def join_strips(strips: Strips, n_apertures: int) -> Rectangles:
    """Join equal strips of neighbouring rows."""
    order = np.lexsort((strips.row, strips.value, strips.stop, strips.start, strips.aperture))
    aperture, row, start, stop, value = (column[order] for column in strips)
    is_first = np.ones(len(row) + 1, dtype=bool)
    is_first[1:-1] = (np.diff(row) != 1) | np.diff([aperture, start, stop, value]).any(axis=0)
    first, last = is_first[:-1], is_first[1:]
    rows, row_span = _distinct_spans(row[first], row[last] + 1)
    columns, column_span = _distinct_spans(start[first], stop[first])
    first_of_aperture = np.searchsorted(aperture[first], np.arange(n_apertures + 1))
    return Rectangles(
        first_of_aperture, row_span, column_span, value[first].astype(float), rows, columns
    )


def _distinct_spans(start: NDArray, stop: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    base = stop.max(initial=0) + 1
    keys, index = np.unique(start * base + stop, return_inverse=True)
    return np.column_stack(np.divmod(keys, base)), index


@kernel
def _exp(exponent: float) -> float:
    """Return exp(exponent / 1024)^1024, good to 1e-12 from -150 to 0. Unlike exp, it vectorises."""
    power = 1.0
    for order in range(9, 0, -1):
        power = 1.0 + power * exponent * (1 / (1024 * order))
    for _ in range(10):
        power *= power
    return power


@kernel
def _profiles(position: Array, centre: Array, sigma: Array, profile: Array) -> None:
    """Fill `profile` (pixel, order x lane) with z^order exp(-z^2 / 2), for orders 0, 1 and 2."""
    for pixel in range(len(position)):
        for lane in range(LANES):
            z = (position[pixel] - centre[lane]) / sigma[lane]
            height = _exp(-0.5 * min(z * z, _LAST_Z_SQUARED)) * (z * z < _LAST_Z_SQUARED)
            profile[pixel, lane] = height
            profile[pixel, LANES + lane] = height * z
            profile[pixel, 2 * LANES + lane] = height * z * z


@kernel
def _span_sums(profile: Array, width: int, spans: NDArray, running: Array, sums: Array) -> None:
    """Sum the first `width` columns of `profile` over each span of pixels, from running sums.

    They run from whichever end gives the smaller numbers. Far tails then keep their precision,
    which a small exponent would otherwise bring to light.
    """
    n_pixels, before, after = len(profile), running[0], running[1]
    for i in range(width):
        before[0, i] = after[n_pixels, i] = 0.0
    for pixel in range(n_pixels):
        back = n_pixels - 1 - pixel
        for i in range(width):
            before[pixel + 1, i] = before[pixel, i] + profile[pixel, i]
        for i in range(width):
            after[back, i] = after[back + 1, i] + profile[back, i]
    for span in range(len(spans)):
        start, stop = np.uintp(spans[span, 0]), np.uintp(spans[span, 1])
        for i in range(width):
            up_to_stop, from_start = before[stop, i], after[start, i]
            forwards, backwards = up_to_stop - before[start, i], from_start - after[stop, i]
            sums[span, i] = forwards if abs(up_to_stop) < abs(from_start) else backwards


@kernel
def _add_rectangles(
    shapes: Rectangles, aperture: int, along_x: Array, along_y: Array, total: Array
) -> None:
    """Fill `total` (term x lane) with one aperture's sum of g.

    With four terms, the sums of g zx, g zy and g (zx^2 + zy^2) follow.
    """
    for term in range(len(total)):
        total[term] = 0.0
    for shape in range(shapes.first_of_aperture[aperture], shapes.first_of_aperture[aperture + 1]):
        i, j = np.uintp(shapes.column_span[shape]), np.uintp(shapes.row_span[shape])
        value = shapes.value[shape]
        if len(total) == LANES:
            for lane in range(LANES):
                total[lane] += value * along_x[i, lane] * along_y[j, lane]
            continue
        for lane in range(LANES):
            x0, x1, x2 = along_x[i, lane], along_x[i, LANES + lane], along_x[i, 2 * LANES + lane]
            y0, y1, y2 = along_y[j, lane], along_y[j, LANES + lane], along_y[j, 2 * LANES + lane]
            total[lane] += value * x0 * y0
            total[LANES + lane] += value * x1 * y0
            total[2 * LANES + lane] += value * x0 * y1
            total[3 * LANES + lane] += value * (x2 * y0 + x0 * y2)


@kernel
def gaussian_overlap(
    shapes: Rectangles, columns: Array, rows: Array, fields: Array, area: float, out: Array
) -> None:
    """Fill `out` (1 or 4, unit, aperture) with the overlap and its derivatives by x, y and sigma.

    `fields` is (3, unit), x, y and sigma, padded to a multiple of `LANES` units.
    """
    n_pixels, width = max(len(columns), len(rows)), min(len(out), 3) * LANES
    profile, running = np.empty((n_pixels, 3 * LANES)), np.empty((2, n_pixels + 1, width))
    along_x = np.empty((len(shapes.column_spans), width))
    along_y = np.empty((len(shapes.row_spans), width))
    total = np.empty(len(out) * LANES)
    for first in range(0, out.shape[1], LANES):
        sigma = fields[2, first:]
        _profiles(columns, fields[0, first:], sigma, profile)
        _span_sums(profile[: len(columns)], width, shapes.column_spans, running, along_x)
        _profiles(rows, fields[1, first:], sigma, profile)
        _span_sums(profile[: len(rows)], width, shapes.row_spans, running, along_y)
        for aperture in range(out.shape[2]):
            _add_rectangles(shapes, aperture, along_x, along_y, total)
            for lane in range(min(LANES, out.shape[1] - first)):
                out[0, first + lane, aperture] = area * total[lane]
                for k in range(1, len(out)):
                    out[k, first + lane, aperture] = area / sigma[lane] * total[k * LANES + lane]


@kernel
def _running_moments(
    columns: Array, x: float, peak: float, level: float, xx: float, running: Array
) -> None:
    """Fill `running` (column + 1, 3) with running sums of g, g dx and g dx^2 along one row.

    There g = exp(level - xx (column - peak)^2 / 2). On even columns the ratio of neighbours changes
    by a constant factor, so three exponentials serve the row.
    """
    step = columns[1] - columns[0] if len(columns) > 1 else 1.0
    reach = math.sqrt(2 * (level + _LAST_EXPONENT) / xx)
    first = min(max(math.ceil((peak - reach - columns[0]) / step), 0), len(columns) - 1)
    offset = columns[first] - peak
    height = math.exp(level - 0.5 * xx * offset * offset)
    ratio = math.exp(min(-xx * step * (offset + 0.5 * step), 700.0))
    factor = math.exp(-xx * step * step)
    m0 = m1 = m2 = 0.0
    for column in range(len(columns)):
        if column >= first and columns[column] <= peak + reach:
            dx = columns[column] - x
            m0, m1, m2 = m0 + height, m1 + height * dx, m2 + height * dx * dx
            height, ratio = height * ratio, ratio * factor
        running[column + 1, 0], running[column + 1, 1], running[column + 1, 2] = m0, m1, m2


@kernel
def ellipse_moments(strips: Strips, columns: Array, rows: Array, fields: Array, out: Array) -> None:
    """Add to `out` (unit, aperture, 6) the sums of g times 1, dx, dy, dx^2, dx dy and dy^2.

    `fields` is (unit, 5): x, y, and the elements xx, xy and yy of the inverse covariance.
    """
    running = np.zeros((len(columns) + 1, 3))
    for unit in range(len(fields)):
        x, y, xx, xy = fields[unit, 0], fields[unit, 1], fields[unit, 2], fields[unit, 3]
        row, dy, level = -1, 0.0, 0.0
        for strip in range(len(strips.row)):
            if strips.row[strip] != row:
                row = strips.row[strip]
                dy = rows[row] - y
                level = -0.5 * (fields[unit, 4] - xy * xy / xx) * dy * dy
                if level > -_LAST_EXPONENT:
                    _running_moments(columns, x, x - xy / xx * dy, level, xx, running)
            if level > -_LAST_EXPONENT:
                start, stop = np.uintp(strips.start[strip]), np.uintp(strips.stop[strip])
                aperture, value = np.uintp(strips.aperture[strip]), strips.value[strip]
                m0 = value * (running[stop, 0] - running[start, 0])
                m1 = value * (running[stop, 1] - running[start, 1])
                m2 = value * (running[stop, 2] - running[start, 2])
                out[unit, aperture, 0] += m0
                out[unit, aperture, 1] += m1
                out[unit, aperture, 2] += m0 * dy
                out[unit, aperture, 3] += m2
                out[unit, aperture, 4] += m1 * dy
                out[unit, aperture, 5] += m0 * dy * dy
