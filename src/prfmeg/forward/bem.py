"""The gain in a conductor of the head's own shape, by boundary elements.

The potential is linear on each triangle and is matched at the nodes (Mosher et al. 1999). Each
sensor is a weighted sum of the nodes' potentials in an unbounded conductor, and its weights come
from one linear solve. A dipole then costs those potentials and a matrix product.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise, product

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu_factor, lu_solve
from threadpoolctl import threadpool_limits

from prfmeg.compiled import map_blocks
from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError
from prfmeg.forward.coils import Coils, place_coils
from prfmeg.forward.contacts import contact
from prfmeg.forward.layers import checked_layers
from prfmeg.forward.mixing import compensation
from prfmeg.forward.settings import CONDUCTIVITIES
from prfmeg.forward.shells import encloses
from prfmeg.forward.skull import thinned
from prfmeg.forward.solid_angles import fill_solid_angles
from prfmeg.forward.unbounded import fields, potentials

_BLOCK_DIPOLES = 512
# MNE's limit: a skull that conducts less than this, relative to the brain, is first isolated.
_ISOLATING_RATIO = 0.1


class Bem:
    """Nested shells in MRI metres. Their equations are solved once, on first use.

    Parameters
    ----------
    shells
        The inner skull, which is all that MEG uses; for EEG also the outer skull and the scalp.
    conductivities
        Of the brain, the skull and the scalp, in S/m. They do not matter for MEG.
    """

    def __init__(
        self, shells: Sequence[Surface], conductivities: Sequence[float] = CONDUCTIVITIES
    ) -> None:
        self.shells = checked_layers(shells)
        self.conductivities = np.array(conductivities, dtype=float, ndmin=1)
        usable = np.isfinite(self.conductivities) & (self.conductivities > 0)
        if len(shells) > 1 and (usable.shape != (3,) or not usable.all()):
            raise PrfmegError(
                "conductivities must be three positive numbers, for the brain, the skull and the "
                f"scalp; got {conductivities}."
            )

    def meg_gain(self, coils: Coils, points: NDArray, moments: NDArray) -> NDArray[np.float64]:
        """Return the readings (sensor, dipole), NaN for dipoles outside the inner skull."""
        skull = self.shells[0]
        if n_inside := np.count_nonzero(encloses(skull, coils.centres)):
            raise PrfmegError(
                f"{n_inside} MEG sensors lie inside the inner skull. Mend the coregistration."
            )
        # The volume currents act as a dipole at each node, along its normal (Geselowitz 1970).
        per_node = fields(coils, skull.points, _area_vectors(skull))
        transfer = _solved(self._isolated, per_node) / (-2 * np.pi)
        return self._gain(transfer, skull.points, points, moments, coils)

    def eeg_gain(
        self, electrodes: NDArray, points: NDArray, moments: NDArray
    ) -> NDArray[np.float64]:
        """Return the potentials (electrode, dipole) where each electrode meets the scalp."""
        sizes = [len(shell) for shell in self.shells]
        reading = np.zeros((len(electrodes), sum(sizes)), dtype=np.float32)
        for row, electrode in zip(reading, electrodes, strict=True):
            nodes, weights = contact(self.shells[2], electrode)
            row[sum(sizes[:2]) + nodes] = weights
        transfer = _solved(self._layered, reading)
        inside = self.conductivities
        if (ratio := inside[1] / inside[0]) <= _ISOLATING_RATIO:
            # The isolated-skull approach of Hämäläinen and Sarvas (1989).
            transfer[:, : sizes[0]] -= 2 * _solved(self._isolated, transfer[:, : sizes[0]])
            transfer *= ratio
        transfer /= np.repeat(2 * np.pi * (inside + np.append(inside[1:], 0)), sizes)
        return self._gain(transfer, np.vstack([s.points for s in self.shells]), points, moments)

    @cached_property
    def _isolated(self) -> tuple[NDArray, NDArray]:
        return _factorised(self.shells[:1], np.ones(1))

    @cached_property
    def _layered(self) -> tuple[NDArray, NDArray]:
        return _factorised(self.shells, self.conductivities)

    def _gain(
        self,
        transfer: NDArray,
        nodes: NDArray,
        points: NDArray,
        moments: NDArray,
        coils: Coils | None = None,
    ) -> NDArray[np.float64]:
        gain = np.empty((len(transfer), len(points)))

        def fill(block: slice) -> None:
            values = transfer @ potentials(nodes, points[block], moments[block])
            if coils is not None:
                values += fields(coils, points[block], moments[block])
            gain[:, block] = values

        map_blocks(fill, len(points), _BLOCK_DIPOLES)
        gain[:, ~encloses(self.shells[0], points)] = np.nan
        return gain


def bem_gain(
    info: mne.Info, channels: Sequence[str], skull: Surface, points: NDArray, moments: NDArray
) -> NDArray[np.float64]:
    """Return the compensated MEG reading (channel, dipole), NaN for dipoles outside the skull.

    `skull`, `points` and `moments` are in head coordinates.
    """
    references, weights = compensation(info, channels)
    coils = place_coils(info, [*channels, *references])
    field = Bem([thinned(skull)]).meg_gain(coils, points, moments)
    return field[: len(channels)] - weights @ field[len(channels) :]


def _factorised(shells: Sequence[Surface], inside: NDArray) -> tuple[NDArray, NDArray]:
    """Return the LU factors of I - jump * solid angles / (2 pi) + 1 / nodes.

    The last term fixes the potential's free constant.
    """
    outside = np.append(inside[1:], 0)
    edges = np.cumsum([0, *map(len, shells)])
    spans = [slice(*pair) for pair in pairwise(edges)]
    transposed = np.empty((edges[-1], edges[-1]), dtype=np.float32)
    for seen, seeing in product(range(len(shells)), repeat=2):
        block = transposed[spans[seen], spans[seeing]]
        fill_solid_angles(block, shells[seen], shells[seeing])
        block *= float((outside - inside)[seen] / (inside + outside)[seeing] / (2 * np.pi))
    transposed += float(1 / edges[-1])
    transposed[np.diag_indices(edges[-1])] += 1
    # On several threads the last digits would depend on their number.
    with threadpool_limits(1):
        return lu_factor(transposed.T, overwrite_a=True, check_finite=False)


def _solved(factors: tuple[NDArray, NDArray], rows: NDArray) -> NDArray[np.float32]:
    """Return `rows` (sensor, node) times the inverse of the factorised matrix."""
    with threadpool_limits(1):
        return lu_solve(factors, rows.T, trans=1, check_finite=False).T


def _area_vectors(shell: Surface) -> NDArray[np.float64]:
    """A third of the area times the normal of each face around a node, summed (node, 3)."""
    a, b, c = shell.points[shell.faces.T]
    vectors = np.zeros((len(shell), 3))
    np.add.at(vectors, shell.faces, np.cross(b - a, c - a)[:, None] / 6)
    return vectors
