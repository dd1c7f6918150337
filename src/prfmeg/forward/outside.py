"""Active cortex that the model lacks: small sources near its areas, mostly with large pRFs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.forward.lead_field import LeadField, head_centre
from prfmeg.forward.patches import Patches

_N_SITES, _DIPOLES_A_SITE, _NEIGHBOURS = 2, 3, 12
_NEAREST_M, _FARTHEST_M, _SITE_SD_M = 0.006, 0.025, 0.004
_N_CANDIDATES = 4000
# This share of the sites continues the map next to it. The others have large pRFs, as higher areas.
_CONTINUING = 0.3
# A site is folded, so its dipoles differ by this much from their common direction.
_FOLDING = 0.7


@dataclass(frozen=True, eq=False)
class OutsideSources:
    """A few dipoles for each member.

    Attributes
    ----------
    points : (member, dipole, 3)
    next_to, like : (member, dipole)
        The nearest patch, and the patch whose response the dipole has.
    moments : (member, 3, dipole)
    """

    points: NDArray[np.float64]
    next_to: NDArray[np.intp]
    like: NDArray[np.intp]
    moments: NDArray[np.float64]

    @classmethod
    def of(cls, patches: Patches, sigma_deg: NDArray, count: int, rng: np.random.Generator) -> Self:
        """Draw `count` members. `sigma_deg` (patch,) is the size of each patch's pRFs."""
        tree, shape = KDTree(patches.points), (count, _N_SITES)
        sites = rng.choice(_free_places(patches.points, tree, rng), shape)
        next_to = tree.query(sites)[1]
        large = rng.choice(len(patches), shape, p=sigma_deg**2 / np.sum(sigma_deg**2))
        like = np.where(rng.random(shape) < _CONTINUING, next_to, large)
        around = tree.query(patches.points, np.arange(min(_NEIGHBOURS, len(patches))) + 1)[1]
        dipoles = (*shape, _DIPOLES_A_SITE)
        like = around[like[..., None], rng.integers(around.shape[1], size=dipoles)]
        points = sites[:, :, None] + _SITE_SD_M * rng.standard_normal((*dipoles, 3))
        moments = rng.standard_normal((3, *shape, 1)) + _FOLDING * rng.standard_normal(
            (3, *dipoles)
        )
        moments *= rng.lognormal(size=(*shape, 1))
        return cls(
            points.reshape(count, -1, 3),
            np.repeat(next_to, _DIPOLES_A_SITE, axis=1),
            like.reshape(count, -1),
            moments.reshape(3, count, -1).swapaxes(0, 1),
        )

    def fields(self, lead_field: LeadField, response: NDArray) -> NDArray[np.float32]:
        """Return (member, sensor, aperture), each of length 1, for `response` (patch, aperture)."""
        gains = np.einsum("mid,imds->msd", self.moments, lead_field.at(self.points, self.next_to))
        return _unit(gains @ _unit(response.astype(float), 1)[self.like], (1, 2)).astype(np.float32)


def _unit(values: NDArray, axis: int | tuple[int, int]) -> NDArray:
    length = np.linalg.norm(values, axis=axis, keepdims=True)
    return values / np.where(length > 0, length, 1)


def _free_places(points: NDArray, tree: KDTree, rng: np.random.Generator) -> NDArray:
    """Return places near the patches, but not among them and no nearer to the skull."""
    start = rng.choice(points, _N_CANDIDATES)
    steps = rng.uniform(_NEAREST_M, _FARTHEST_M, (_N_CANDIDATES, 1))
    places = start + steps * _unit(rng.standard_normal(start.shape), 1)
    reach, allowed = (np.linalg.norm(at - head_centre(points), axis=1) for at in (places, start))
    is_free = (tree.query(places)[0] > _NEAREST_M) & (reach <= allowed)
    return places[is_free] if is_free.any() else places
