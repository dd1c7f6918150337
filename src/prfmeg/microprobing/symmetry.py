"""Heat maps, and their correlation with their own mirror images and with one another."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from prfmeg.microprobing.probes import Lattice, Maps
from prfmeg.prf.design import Array

N_BINS = 40
AXES_DEG = np.arange(8) * 22.5
"""Anticlockwise from the horizontal meridian, so 90 is the vertical one."""
SYMMETRY_COLUMNS = tuple(f"symmetry_{axis:g}".replace(".", "p") for axis in AXES_DEG)
VERTICAL, HORIZONTAL = "symmetry_90", "symmetry_0"

_SAMPLES_ACROSS_BIN = 8
_FEWEST_BINS = 10


class HeatMaps:
    """Bins probe maps on the square around fixation that holds the stimulus.

    Heat maps are (bin, unit). The bins run row by row from the top left.
    """

    def __init__(self, lattice: Lattice) -> None:
        # Bins are sampled finely, so that none is empty where pixels are larger than bins.
        n_samples = N_BINS * _SAMPLES_ACROSS_BIN
        row, column = np.indices((n_samples, n_samples)).reshape(2, -1)
        x, y = ((np.array([column, row]) + 0.5) * 2 / n_samples - 1) * lattice.reach
        probe = lattice.at(x, -y)
        bins = row // _SAMPLES_ACROSS_BIN * N_BINS + column // _SAMPLES_ACROSS_BIN
        lit = probe >= 0
        self._cover = sparse.csr_array(
            (np.ones(lit.sum(), np.float32), (bins[lit], probe[lit])), (N_BINS**2, len(lattice))
        )
        self._mirrors = [_mirror(np.radians(axis)) for axis in AXES_DEG]

    def __call__(self, maps: Maps, visits: Array | None = None) -> NDArray[np.float32]:
        """Return the mean variance explained in each bin; NaN in those with no probe."""
        weight = np.ones((1, maps.shape[1]), np.float32) if visits is None else visits
        total = self._cover @ np.ascontiguousarray((maps * maps * weight).T)
        with np.errstate(invalid="ignore"):
            return (total / (self._cover @ weight.T)).astype(np.float32)

    def symmetry(self, heat: NDArray[np.float32]) -> Array:
        """Return the symmetry coefficients about `AXES_DEG`, (axis, unit)."""
        padded = np.vstack([heat, np.full_like(heat[:1], np.nan)])
        return np.array([correlate(heat, mirror @ padded) for mirror in self._mirrors])


def correlate(first: NDArray, second: NDArray) -> Array:
    """Return Pearson's r of two (bin, unit) arrays over the bins that both have, (unit,)."""
    shared = ~np.isnan(first + second)
    count = shared.sum(axis=0)
    a, b = (np.where(shared, values, 0).astype(float) for values in (first, second))
    sum_a, sum_b = a.sum(axis=0), b.sum(axis=0)
    ab, aa, bb = (np.einsum("bu,bu->u", *pair) for pair in ((a, b), (a, a), (b, b)))
    spread = (count * aa - sum_a**2) * (count * bb - sum_b**2)
    usable = (count >= _FEWEST_BINS) & (spread > 0)
    return (count * ab - sum_a * sum_b) / np.sqrt(np.where(usable, spread, np.nan))


def _mirror(axis_rad: float) -> sparse.csr_array:
    """Return (bin, bin + 1), which flips by bilinear interpolation. The last column is outside."""
    middle = (N_BINS - 1) / 2
    row, column = np.indices((N_BINS, N_BINS)).reshape(2, -1)
    image = np.exp(2j * axis_rad) * np.conj(column - middle + 1j * (middle - row))
    place = np.round([middle - image.imag, middle + image.real], 9)
    matrix = sparse.csr_array((N_BINS**2, N_BINS**2 + 1), dtype=np.float32)
    for corner in np.ndindex(2, 2):
        node = np.floor(place).astype(int) + np.array(corner)[:, None]
        weight = (1 - np.abs(place - node)).prod(axis=0).astype(np.float32)
        inside = ((node >= 0) & (node < N_BINS)).all(axis=0)
        source = np.where(inside, node[0] * N_BINS + node[1], N_BINS**2)
        matrix += sparse.csr_array((weight, (np.arange(N_BINS**2), source)), matrix.shape)
    matrix.eliminate_zeros()
    return matrix
