"""What the gain would be at other places and orientations, told from the gain itself.

A gain is a smooth vector field, the lead field, read along each vertex's normal. Folded cortex
samples it in all directions, so it can be fitted. This needs neither sensors nor a head model, and
so serves MEG, EEG and gains that were made elsewhere alike.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.spatial.distance import cdist

from prfmeg.forward.patches import Patches
from prfmeg.forward.prediction import Gain

_MOST_DIPOLES, _MOST_CENTRES = 4000, 100
_WIDTH_M, _RIDGE, _STEP_M = 0.03, 1e-6, 1e-4
# A turn of the head is about its centre, which lies about this far in front of visual cortex.
_TO_HEAD_CENTRE_M = np.array([0, 0.06, 0])


@dataclass(frozen=True, eq=False)
class LeadField:
    """The changes of each patch's gain.

    Attributes
    ----------
    along_axes : (3, patch, sensor)
        The gain of a dipole along x, y and z.
    motion : (6, patch, sensor)
        The gain's derivatives by a shift of all cortex along each axis, in metres, and by a turn
        about each, in radians.
    centres, weights : (bump, 3), (3, bump, sensor)
        The fitted field, or None if the gain has no places.
    """

    along_axes: NDArray[np.float32]
    motion: NDArray[np.float32]
    centres: NDArray[np.float64] | None = None
    weights: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, gain: Gain, patches: Patches, rng: np.random.Generator) -> Self:
        """Fit the field with Gaussian bumps. Without places, other patches' gains stand in."""
        if gain.points is None or gain.normals is None or patches.normals is None:
            others = patches.gain[rng.integers(len(patches), size=(9, len(patches)))]
            per_step = np.repeat(np.array([1 / _WIDTH_M, 1], np.float32), 3)[:, None, None]
            return cls(others[:3], others[3:] * per_step)
        points, normals = patches.points, patches.normals
        near = _dipoles_near(gain, points, rng)
        centres = _spread_out(gain.points[near], min(_MOST_CENTRES, len(near) // 9 + 1))

        def basis(at: NDArray, along: NDArray) -> NDArray:
            return (along[:, :, None] * _bumps(at, centres)[:, None]).reshape(len(at), -1)

        known = basis(gain.points[near], gain.normals[near])
        gram = known.T @ known
        gram += _RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram))
        weights = linalg.solve(gram, known.T @ gain.matrix[:, near].T, assume_a="pos")

        def slope(moved: NDArray, turned: NDArray | float) -> NDArray:
            ahead, behind = (
                basis(points + step * moved, normals + step * turned)
                for step in (_STEP_M, -_STEP_M)
            )
            return (ahead - behind) / (2 * _STEP_M) @ weights

        arm = points - head_centre(points)
        shifts = [slope(axis, 0) for axis in np.eye(3)]
        turns = [slope(np.cross(axis, arm), np.cross(axis, normals)) for axis in np.eye(3)]
        by_axis = weights.reshape(3, len(centres), -1)
        along = (_bumps(points, centres) @ by_axis).astype(np.float32)
        return cls(along, np.array(shifts + turns, np.float32), centres, by_axis)

    def at(self, points: NDArray, nearest: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return `along_axes` at `points` (..., 3), or without places at the `nearest` patches."""
        if self.centres is None or self.weights is None:
            return self.along_axes[:, nearest].astype(float)
        along = _bumps(points.reshape(-1, 3), self.centres) @ self.weights
        return along.reshape(3, *nearest.shape, -1)

    def seen_by(self, sensors: NDArray) -> Self:
        """Return the field at combinations of the sensors (combination, sensor)."""
        along_axes, motion = (
            (part @ sensors.T).astype("f4") for part in (self.along_axes, self.motion)
        )
        weights = None if self.weights is None else self.weights @ sensors.T
        return replace(self, along_axes=along_axes, motion=motion, weights=weights)


def head_centre(visual_cortex: NDArray) -> NDArray[np.float64]:
    """Guess the centre of the head from points (point, 3) of visual cortex."""
    return visual_cortex.mean(axis=0) + _TO_HEAD_CENTRE_M


def _bumps(at: NDArray, centres: NDArray) -> NDArray[np.float64]:
    return np.exp(-cdist(at, centres, "sqeuclidean") / (2 * _WIDTH_M**2))


def _dipoles_near(gain: Gain, points: NDArray, rng: np.random.Generator) -> NDArray[np.intp]:
    assert gain.points is not None
    low, high = points.min(axis=0) - _WIDTH_M / 4, points.max(axis=0) + _WIDTH_M / 4
    inside = ((gain.points >= low) & (gain.points <= high)).all(axis=1)
    near = np.flatnonzero(inside & np.isfinite(gain.matrix.sum(axis=0)))
    return np.sort(rng.permutation(near)[:_MOST_DIPOLES])


def _spread_out(points: NDArray, count: int) -> NDArray:
    """Pick points, each the farthest from those before it."""
    picked, distance = [0], np.full(len(points), np.inf)
    while len(picked) < count:
        distance = np.minimum(distance, np.linalg.norm(points - points[picked[-1]], axis=1))
        picked.append(int(distance.argmax()))
    return points[picked]
