"""The solid angles that couple the nodes of a boundary-element model (de Munck 1992)."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel, map_blocks
from prfmeg.cortex.surface import Surface, directed_edges

_BLOCK_POINTS = 128
# Where each side of a triangle looks this short, series that vectorise are exact to 1e-9.
_FAR = 0.15

Vector = tuple[float, float, float]


def fill_solid_angles(out: NDArray, shell: Surface, seen_from: Surface) -> None:
    """Write into `out` (node of `shell`, node of `seen_from`) the solid angle of each node.

    That is the integral of its hat function, which is 1 there and 0 at all other nodes, over the
    solid angle. The faces of `shell` must run anticlockwise as seen from outside.
    """
    triangles = _described(shell)
    faces = np.ascontiguousarray(shell.faces)
    totals = np.empty(len(seen_from))

    def fill(block: slice) -> None:
        points = seen_from.points[block].T.copy()
        angles = np.zeros((len(shell), points.shape[1]))
        _add_triangles(triangles, faces, points, angles)
        out[:, block], totals[block] = angles, angles.sum(axis=0)

    map_blocks(fill, len(seen_from), _BLOCK_POINTS)
    if seen_from is shell:
        # A node sees its own triangles edge on, but a smooth shell would fill half of its view.
        # Half of the shortfall goes to the node and half to its neighbours, as in MNE.
        half = (2 * np.pi - totals) / 2
        node, neighbour, _ = directed_edges(faces).T
        out[np.diag_indices(len(shell))] = half
        out[neighbour, node] += (half / np.bincount(node))[node]


def _described(shell: Surface) -> NDArray[np.float64]:
    """Return (face, 12, 3): corners, hat gradients, side products, normal, sides, twice the area.

    Side k lies opposite corner k.
    """
    corners = shell.points[shell.faces]
    sides = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    normal = np.cross(sides[:, :1], sides[:, 1:2])
    doubled = np.linalg.norm(normal, axis=2, keepdims=True)
    normal /= doubled
    gradients = np.cross(normal, sides) / doubled
    products = sides @ sides.transpose(0, 2, 1) / doubled
    lengths = np.linalg.norm(sides, axis=2)[:, None]
    return np.hstack([corners, gradients, products, normal, lengths, doubled.repeat(3, axis=2)])


@kernel
def _add_triangles(triangles: NDArray, faces: NDArray, points: NDArray, angles: NDArray) -> None:
    """Add each triangle's three shares to `angles` (node, point). `points` is (3, point)."""
    x, y, z = points[0], points[1], points[2]
    first, second, third = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for face in range(len(faces)):
        t = triangles[face]
        triangle = _rows(t, 0), _rows(t, 3), _rows(t, 6), _rows(t, 9)
        for j in range(len(x)):
            first[j], second[j], third[j] = _shares(triangle, (x[j], y[j], z[j]), False)
        for j in range(len(x)):
            if np.isnan(first[j]):
                first[j], second[j], third[j] = _shares(triangle, (x[j], y[j], z[j]), True)
        for corner, share in enumerate((first, second, third)):
            row = angles[faces[face, corner]]
            for j in range(len(x)):
                row[j] += share[j]


@kernel
def _shares(triangle: tuple, point: Vector, exact: bool) -> Vector:
    """Split a triangle's solid angle among its corners. Unless `exact`, the first is NaN nearby.

    A corner gets its hat function at the foot of the point times the whole angle, plus the height
    times a sum over the sides of the integral of 1 / distance along each.
    """
    corners, gradients, products, (normal, sides, doubled_area) = triangle
    a, b, c = _minus(corners[0], point), _minus(corners[1], point), _minus(corners[2], point)
    la, lb, lc = np.sqrt(_dot(a, a)), np.sqrt(_dot(b, b)), np.sqrt(_dot(c, c))
    height = _dot(normal, a)
    rise = doubled_area[0] * height
    run = la * lb * lc + _dot(a, b) * lc + _dot(a, c) * lb + _dot(b, c) * la
    u, v, w = sides[0] / (lb + lc), sides[1] / (la + lc), sides[2] / (la + lb)
    if exact:
        if la * lb * lc == 0:
            return 0.0, 0.0, 0.0
        angle = 2 * np.arctan2(rise, run)
        logs = np.arctanh(u), np.arctanh(v), np.arctanh(w)
    else:
        slope = rise / run
        angle = 2 * slope * _odd_series(-slope * slope)
        logs = u * _odd_series(u * u), v * _odd_series(v * v), w * _odd_series(w * w)
    along = 2 * logs[0] / sides[0], 2 * logs[1] / sides[1], 2 * logs[2] / sides[2]
    first = (1 - _dot(gradients[0], a)) * angle + height * _dot(products[0], along)
    second = (1 - _dot(gradients[1], b)) * angle + height * _dot(products[1], along)
    holds = exact | ((u < _FAR) & (v < _FAR) & (w < _FAR))
    return first if holds else np.nan, second, angle - first - second


@kernel
def _odd_series(square: float) -> float:
    """Return artanh(x) / x from x squared, or arctan(x) / x from its negative."""
    return 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9)))


@kernel
def _rows(table: NDArray, i: int) -> tuple[Vector, Vector, Vector]:
    return (
        (table[i, 0], table[i, 1], table[i, 2]),
        (table[i + 1, 0], table[i + 1, 1], table[i + 1, 2]),
        (table[i + 2, 0], table[i + 2, 1], table[i + 2, 2]),
    )


@kernel
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
