"""Closed surfaces: what lies inside one, and its nearest point."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.compiled import kernel
from prfmeg.cortex.surface import Surface, directed_edges, unit_vectors
from prfmeg.errors import PrfmegError

_CANDIDATE_FACES = 24
_POINTS_AT_ONCE = 2000


def closed(shell: Surface, name: str) -> Surface:
    """Return the shell with its faces anticlockwise from outside. Refuse one with defects."""
    start, end, _ = directed_edges(shell.faces).T
    forth, back = np.sort(start * len(shell) + end), np.sort(end * len(shell) + start)
    if (forth != back).any() or not np.diff(forth).all() or len(np.unique(start)) < len(shell):
        raise PrfmegError(f"The {name} is not a closed surface: it has holes or loose vertices.")
    a, b, c = shell.points[shell.faces.T]
    doubled = np.cross(b - a, c - a)
    if not doubled.any(axis=1).all():
        raise PrfmegError(f"The {name} has triangles with no area.")
    return shell if np.sum(a * doubled) > 0 else Surface(shell.points, shell.faces[:, ::-1])


def encloses(shell: Surface, points: NDArray) -> NDArray[np.bool_]:
    """Tell which points lie inside: a ray upwards from those meets an odd number of faces."""
    order = np.argsort(points[:, 0])
    corners = np.ascontiguousarray(shell.points[shell.faces])
    inside = np.empty(len(points), dtype=bool)
    inside[order] = _odd_crossings(corners, points[order].T.astype(float, order="C"))
    return inside


def nearest_on(shell: Surface, points: NDArray) -> NDArray[np.float64]:
    """Return the shell's nearest point (point, 3) to each, be it in a face or on a side."""
    centres = KDTree(shell.points[shell.faces].mean(axis=1))
    nodes = shell.faces[centres.query(points, min(_CANDIDATE_FACES, len(shell.faces)))[1]]
    corners = shell.points[nodes] - points[:, None, None]
    following = np.roll(corners, -1, axis=2)
    sides = following - corners
    # In each face it is the foot of the perpendicular, or else it lies on one of the sides.
    along = np.clip(-np.sum(corners * sides, axis=3) / np.sum(sides**2, axis=3), 0, 1)[..., None]
    on_sides = (1 - along) * np.eye(3) + along * np.roll(np.eye(3), 1, axis=1)
    normal = np.cross(sides[:, :, :1], sides[:, :, 1:2])
    foot = np.sum(np.cross(following, np.roll(corners, -2, axis=2)) * normal, axis=3)
    foot /= foot.sum(axis=2, keepdims=True)
    foot = np.where((foot >= 0).all(axis=2, keepdims=True), foot, on_sides[:, :, 0])
    weights = np.concatenate([on_sides, foot[:, :, None]], axis=2)
    offsets = weights @ corners
    face, kind = np.divmod(np.sum(offsets**2, axis=3).reshape(len(points), -1).argmin(axis=1), 4)
    each = np.arange(len(points))
    return points + offsets[each, face, kind]


def kept_clear(shell: Surface, points: NDArray, depth_m: float) -> NDArray[np.float64]:
    """Move the points that lie inside, but by less than `depth_m`, straight in to that depth."""
    corners = shell.points[shell.faces]
    reach_m = depth_m + np.linalg.norm(corners - corners.mean(axis=1, keepdims=True), axis=2).max()
    to_node = KDTree(shell.points).query(points, distance_upper_bound=reach_m)[0]
    near = np.flatnonzero(np.isfinite(to_node) & encloses(shell, points))
    moved = np.array(points, dtype=float)
    for block in (near[i : i + _POINTS_AT_ONCE] for i in range(0, len(near), _POINTS_AT_ONCE)):
        inwards = points[block] - nearest_on(shell, points[block])
        lacking_m = (depth_m - np.linalg.norm(inwards, axis=1, keepdims=True)).clip(0)
        moved[block] += lacking_m * unit_vectors(inwards)
    return moved


@kernel
def _odd_crossings(corners: NDArray, points: NDArray) -> NDArray:
    """`corners` is (face, 3, 3), and `points` (3, point) is sorted by x."""
    x, y, z = points[0], points[1], points[2]
    odd = np.zeros(len(x), dtype=np.bool_)
    for face in corners:
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = face[0], face[1], face[2]
        nx = (by - ay) * (cz - az) - (bz - az) * (cy - ay)
        ny = (bz - az) * (cx - ax) - (bx - ax) * (cz - az)
        nz = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        low, high = min(ay, by, cy), max(ay, by, cy)
        for j in range(np.searchsorted(x, min(ax, bx, cx)), np.searchsorted(x, max(ax, bx, cx))):
            if low <= y[j] <= high and _covers(face, x[j], y[j]):
                odd[j] ^= (nx * (ax - x[j]) + ny * (ay - y[j]) + nz * (az - z[j])) * nz > 0
    return odd


@kernel
def _covers(face: NDArray, x: float, y: float) -> bool:
    """Seen from above. A point on a side that two faces share counts for just one of them."""
    covers = False
    for corner in range(3):
        left, right = corner, (corner + 1) % 3
        if face[left, 0] > face[right, 0]:
            left, right = right, left
        x0, y0, x1, y1 = face[left, 0], face[left, 1], face[right, 0], face[right, 1]
        if x0 <= x < x1:
            covers ^= (y - y0) * (x1 - x0) < (y1 - y0) * (x - x0)
    return covers
