"""The overlap of Gaussians with flat apertures, as short sums over the apertures' edges."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel
from prfmeg.prf.simd import LANES, Lanes, load, spread, store, where_less

Array = NDArray[np.float64]

# A small exponent brings far tails to light, so a Gaussian ends only at exp(-670). Its profiles are
# raised by exp(330), since products of smaller numbers would be subnormal, and very slow.
_LAST_Z_SQUARED = 1340.0
_ROOT_OF_RAISE = math.exp(165)
_LOWERING = math.exp(-660)
_SMALLEST_RAISED = math.exp(-_LAST_Z_SQUARED / 2) / _LOWERING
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
    keys, first, index = np.unique(start * base + stop, return_index=True, return_inverse=True)
    order = np.argsort(first)  # In the order of their use, which suits the cache.
    return np.column_stack(np.divmod(keys[order], base)), np.argsort(order)[index]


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
def _table(n_rows: int) -> Array:
    """Return (row, lane), placed so that no row lies across two lines of the cache."""
    room = np.empty((n_rows + 1) * LANES)
    first = -np.intp(room.ctypes.data // 8) % LANES
    return room[first : first + n_rows * LANES].reshape(n_rows, LANES)


@kernel
def _profile(position: Array, centre: Lanes, per_sigma: Lanes, z: Array, height: Array) -> None:
    """Fill `z` and `height` (pixel, lane) with the distance in sigmas, and the raised Gaussian."""
    for pixel in range(len(position)):
        store(z, pixel, (spread(position[pixel]) - centre) * per_sigma)
    flat_z, flat_height = z.reshape(-1), height.reshape(-1)
    for i in range(len(position) * LANES):
        squared = flat_z[i] * flat_z[i]
        root = _exp(-0.25 * min(squared, _LAST_Z_SQUARED)) * _ROOT_OF_RAISE
        flat_height[i] = root * root if squared < _LAST_Z_SQUARED else 0.0


@kernel
def _running_sums(z: Array, height: Array, n_pixels: int, before: Array, after: Array) -> None:
    """Sum height x z^order on either side of each pixel's first edge, (edge x 3 orders, lane)."""
    for sums, edge, step in ((before, 0, 1), (after, n_pixels, -1)):
        m0 = m1 = m2 = spread(0.0)
        for order in range(3):
            store(sums, 3 * edge + order, m0)
        for _ in range(n_pixels):
            pixel, edge = min(edge, edge + step), edge + step
            here, distance = load(height, pixel), load(z, pixel)
            m0, m1, m2 = m0 + here, m1 + here * distance, m2 + here * distance * distance
            store(sums, 3 * edge, m0)
            store(sums, 3 * edge + 1, m1)
            store(sums, 3 * edge + 2, m2)


@kernel
def _span_sums(spans: NDArray, before: Array, after: Array, derivatives: bool, sums: Array) -> None:
    """Fill `sums` (span x 3 orders, lane). The overlap alone needs only the first order.

    Running sums are subtracted from whichever end gives the smaller numbers. Far tails then keep
    their precision, which a small exponent would otherwise bring to light.
    """
    for span in range(np.uintp(len(spans))):
        start, stop = 3 * spans[span, 0], 3 * spans[span, 1]
        up_to_stop, from_start = load(before, stop), load(after, start)
        for order in range(3):
            if derivatives or order == 0:
                forwards = load(before, stop + order) - load(before, start + order)
                backwards = load(after, start + order) - load(after, stop + order)
                smaller = where_less(up_to_stop, from_start, forwards, backwards)
                store(sums, 3 * np.intp(span) + order, smaller)


@kernel
def _add_rectangles(
    shapes: Rectangles, aperture: int, along_x: Array, along_y: Array, derivatives: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return one aperture's sums of g, and if asked of g zx, g zy and g (zx^2 + zy^2)."""
    plain = by_x = by_y = by_xx = by_yy = spread(0.0)
    first, stop = shapes.first_of_aperture[aperture], shapes.first_of_aperture[aperture + 1]
    for shape in range(np.uintp(first), np.uintp(stop)):
        i, j = 3 * shapes.column_span[shape], 3 * shapes.row_span[shape]
        value, y0 = spread(shapes.value[shape]), load(along_y, j)
        x0 = value * load(along_x, i)
        plain += x0 * y0
        if derivatives:
            by_x += load(along_x, i + 1) * (value * y0)
            by_xx += load(along_x, i + 2) * (value * y0)
            by_y += x0 * load(along_y, j + 1)
            by_yy += x0 * load(along_y, j + 2)
    return plain, by_x, by_y, by_xx + by_yy


@kernel
def gaussian_overlap(
    shapes: Rectangles, columns: Array, rows: Array, fields: Array, area: float, out: Array
) -> None:
    """Fill `out` (1 or 4, unit, aperture) with the overlap and its derivatives by x, y and sigma.

    `fields` is (3, unit), x, y and sigma, padded to a multiple of `LANES` units.
    """
    n_edges, derivatives = max(len(columns), len(rows)) + 1, len(out) > 1
    z, height = _table(n_edges), _table(n_edges)
    before, after = _table(3 * n_edges), _table(3 * n_edges)
    along_x, along_y = _table(3 * len(shapes.column_spans)), _table(3 * len(shapes.row_spans))
    x, y = fields[0].reshape(-1, LANES), fields[1].reshape(-1, LANES)
    per_sigmas, totals = (1 / fields[2]).reshape(-1, LANES), _table(4 * out.shape[2])
    for group in range(len(x)):
        per_sigma = load(per_sigmas, group)
        _profile(columns, load(x, group), per_sigma, z, height)
        _running_sums(z, height, len(columns), before, after)
        _span_sums(shapes.column_spans, before, after, derivatives, along_x)
        _profile(rows, load(y, group), per_sigma, z, height)
        _running_sums(z, height, len(rows), before, after)
        _span_sums(shapes.row_spans, before, after, derivatives, along_y)
        for aperture in range(out.shape[2]):
            sums = _add_rectangles(shapes, aperture, along_x, along_y, derivatives)
            scale = where_less(sums[0], spread(_SMALLEST_RAISED), spread(0.0), spread(_LOWERING))
            store(totals, 4 * aperture, sums[0] * scale * spread(area))
            for term in range(1, 4):
                store(totals, 4 * aperture + term, sums[term] * scale * (spread(area) * per_sigma))
        for term in range(len(out)):
            for lane in range(min(LANES, out.shape[1] - group * LANES)):
                row = out[term, group * LANES + lane]
                for aperture in range(len(row)):
                    row[aperture] = totals[np.uintp(4 * aperture + term), lane]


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
