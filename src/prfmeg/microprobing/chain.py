"""The Markov chain of Carvalho et al. (2020), Eqs. 3 to 12."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from prfmeg.compiled import kernel
from prfmeg.microprobing.probes import Lattice, Maps
from prfmeg.prf.design import Array

_N_STARTS = 12
_STEPS_TO_RESTART = 50


class Draws(NamedTuple):
    """All that is random in a chain. A proposal is taken if its ratio passes its bar.

    Attributes
    ----------
    starts : (start, 2)
        Latent radius and angle.
    moves : (start, step, 2)
    bars : (start, step)
    """

    starts: Array
    moves: Array
    bars: Array


def as_printed(n_steps: int, rng: np.random.Generator) -> Draws:
    """The paper's text: a normal draw is the bar, so half of all worse proposals are taken."""
    start, shape = np.arange(_N_STARTS), (_N_STARTS, n_steps // _N_STARTS)
    rings, spokes = np.where(start % 2, 0.75, 0.25), (start + 0.5) / _N_STARTS
    moves = np.abs(rng.normal(0.5, 2, (*shape, 1))) * rng.standard_normal((*shape, 2))
    bars = np.minimum(rng.standard_normal(shape), 1)
    return Draws(ndtri(np.column_stack([rings, spokes])), moves, bars)


def as_the_authors_run_it(n_steps: int, rng: np.random.Generator) -> Draws:
    """Their public code: the size of a normal draw is the bar, and the chain often starts anew."""
    shape = n_steps // _STEPS_TO_RESTART, _STEPS_TO_RESTART
    starts = np.column_stack([rng.random(shape[0]), rng.standard_normal(shape[0])])
    moves = np.abs(rng.normal(2, 0.5, (*shape, 1))) * rng.standard_normal((*shape, 2))
    return Draws(starts, moves, np.abs(rng.standard_normal(shape)))


CHAINS = {"chain": as_printed, "authors_chain": as_the_authors_run_it}


class Chain:
    """Walks over probe maps. All units share the random draws, so none depends on another."""

    def __init__(self, lattice: Lattice, draws: Draws) -> None:
        self.lattice, self._draws = lattice, draws
        self.radius = float(np.hypot(lattice.x, lattice.y).max())

    def walk(self, correlation: NDArray[np.float32], n_volumes: int) -> Array:
        """Return x, y and the probe (-1 where never lit) of each step on one map, (step, 3)."""
        path = np.empty((self._draws.bars.size, 3))
        field = self.lattice.index, self.lattice.spacing, self.radius
        _walk(correlation, n_volumes, *field, *self._draws, path)
        return path

    def visits(self, maps: Maps, n_volumes: int) -> Array:
        """Return the share of the steps that were spent on each probe, (unit, probe)."""
        counts = np.empty(maps.shape)
        for unit, correlation in enumerate(maps):
            probe = self.walk(correlation, n_volumes)[:, 2].astype(int)
            counts[unit] = np.bincount(probe + 1, minlength=maps.shape[1] + 1)[1:]
        return counts / self._draws.bars.size


@kernel
def log_posterior(ve: float, n_volumes: int, latent_rho: float, latent_theta: float) -> float:
    """Return Eq. 4, less the terms that are the same for all probes of a unit."""
    return -0.5 * (n_volumes * math.log(max(1 - ve, 1e-12)) + latent_rho**2 + latent_theta**2)


@kernel
def _position(latent_rho: float, latent_theta: float, radius: float) -> tuple[float, float]:
    rho = radius * 0.5 * math.erfc(-latent_rho / math.sqrt(2))
    theta = math.pi * math.erf(latent_theta / math.sqrt(2))
    return rho * math.cos(theta), rho * math.sin(theta)


@kernel
def _walk(
    correlation: NDArray,
    n_volumes: int,
    index: NDArray,
    spacing: float,
    radius: float,
    starts: Array,
    moves: Array,
    bars: Array,
    path: Array,
) -> None:
    n_rows, n_columns = index.shape
    for start in range(len(starts)):
        rho, theta, current = starts[start, 0], starts[start, 1], 0.0
        x, y, probe = 0.0, 0.0, -1
        for step in range(bars.shape[1]):
            new_rho = rho + (moves[start, step, 0] if step else 0.0)
            new_theta = theta + (moves[start, step, 1] if step else 0.0)
            new_x, new_y = _position(new_rho, new_theta, radius)
            row = math.floor(n_rows / 2 - new_y / spacing)
            column = math.floor(n_columns / 2 + new_x / spacing)
            new_probe = index[row, column] if 0 <= row < n_rows and 0 <= column < n_columns else -1
            ve = float(correlation[new_probe]) ** 2 if new_probe >= 0 else 0.0
            proposed = log_posterior(ve, n_volumes, new_rho, new_theta)
            if step == 0 or math.exp(min(proposed - current, 50.0)) > bars[start, step]:
                rho, theta, current = new_rho, new_theta, proposed
                x, y, probe = new_x, new_y, new_probe
            sample = start * bars.shape[1] + step
            path[sample, 0], path[sample, 1], path[sample, 2] = x, y, probe
