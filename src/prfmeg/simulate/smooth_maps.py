"""Random maps that change smoothly over the cortex."""

import numpy as np
from numpy.typing import NDArray

_N_WAVES = 24


def smooth_maps(
    points: NDArray, n_maps: int, wavelength_mm: float, rng: np.random.Generator
) -> NDArray:
    """Sum plane waves into maps (map, point) with an SD of 1."""
    directions = rng.standard_normal((n_maps, _N_WAVES, 3))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    phases = rng.uniform(0, 2 * np.pi, (n_maps, _N_WAVES, 1))
    angles = 2 * np.pi / wavelength_mm * directions @ points.T + phases
    return np.cos(angles, dtype=np.float32).sum(axis=1, dtype=float) * np.sqrt(2 / _N_WAVES)
