"""The lines between the labels of a mesh."""

import numpy as np
from numpy.typing import NDArray


def border_segments(faces: NDArray[np.intp], labels: NDArray) -> NDArray[np.intp]:
    """Return (segment, 2, 2): each end of a segment lies midway between two vertices."""
    sides = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1)
    crossed = labels[sides[..., 0]] != labels[sides[..., 1]]
    face, side = np.nonzero(crossed & np.roll(crossed, -1, axis=1))
    return np.stack([sides[face, side], sides[face, (side + 1) % 3]], axis=1)
