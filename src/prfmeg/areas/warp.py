"""Slides the template over the cortex until its maps lie on the measured ones.

A point p of the subject shows the template at p + u(p). A search over all shifts finds the right
stripes of polar angle, and Gauss-Newton steps then refine u under a prior of smoothness.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded

from prfmeg.areas.chart import HALF_WIDTH_MM, Grid
from prfmeg.areas.template import FINE, Template

NODES = Grid(4.0)

_CELL_MM = 2.0
# The usual misfit of polar angle (radians) and of log eccentricity, and the area that shares one.
_MISFIT = np.array([0.3, 0.4])
_INDEPENDENT_MM2 = 10.0
FOVEAL_DEG = 1.0
_WIDEST_ANGLE = np.radians(100)
# The prior's size and reach.
_SHIFT_SD_MM, _SHIFT_LENGTH_MM = 7.0, 25.0
_SEARCH_MM, _SEARCH_STEP_MM, _SEARCH_BLUR_MM = 24, 3, 7.0
_TEMPLATE_BLURS_MM = (3, 3, 2, 2, 1, 1, 1, 1)
_LEAST_JACOBIAN = 0.1
_MOST_STIFFENINGS = 12


@dataclass(frozen=True, eq=False)
class Samples:
    """Measured maps, averaged in small cells of the chart.

    Attributes
    ----------
    points, values, weights : (cell, 2)
        The place, the `features` and each feature's weight.
    reach_deg
        Eccentricities beyond this are not told apart.
    """

    points: NDArray[np.float64]
    values: NDArray[np.float64]
    weights: NDArray[np.float64]
    reach_deg: float


def features(positions: NDArray, hemi: str, reach_deg: float) -> NDArray[np.float64]:
    """Return (n, 2) for x and y (n, 2): the angle above the horizontal, and log eccentricity."""
    x, y = positions.T
    angle = np.arctan2(y, x if hemi == "L" else -x).clip(-_WIDEST_ANGLE, _WIDEST_ANGLE)
    return np.column_stack([angle, np.log(np.minimum(np.hypot(x, y), reach_deg) + FOVEAL_DEG)])


def pool(
    flat: NDArray, positions: NDArray, weights_mm2: NDArray, hemi: str, reach_deg: float
) -> Samples:
    """Average the vertices with a weight, so that the work does not grow with the mesh."""
    used = (weights_mm2 > 0) & (np.abs(flat) < HALF_WIDTH_MM).all(axis=1)
    flat, positions, weight = flat[used], positions[used], weights_mm2[used]
    cell = np.unique(np.floor(flat / _CELL_MM) @ [1000, 1], return_inverse=True)[1]
    # Near fixation a small error of position is a large one of angle.
    squared = np.sum(positions**2, axis=1)
    columns = [*flat.T, *features(positions, hemi, reach_deg).T, squared / (squared + 0.5)]
    total = np.bincount(cell, weight)
    means = np.column_stack([np.bincount(cell, weight * column) / total for column in columns])
    weights = np.column_stack([total * means[:, 4], total]) / _INDEPENDENT_MM2
    return Samples(means[:, :2], means[:, 2:4], weights, reach_deg)


def expected(template: Template, reach_deg: float, blur_mm: float) -> NDArray[np.float64]:
    """Return the template's `features` at the nodes of `FINE`."""
    return FINE.blur(features(template.positions, template.hemi, reach_deg), blur_mm)


def misfit(measured: NDArray, values: NDArray) -> NDArray[np.float64]:
    """Return the squared errors (cell, 2) of `values`, in units of the usual one."""
    return ((values - measured) / _MISFIT) ** 2


def fit_warp(samples: Samples, template: Template) -> NDArray[np.float64]:
    """Return the shift u (node, 2) at `NODES`, in millimetres. It never folds the cortex."""
    shift, stiffness = _search(samples, template), np.ones(NODES.size**2)
    maps = {mm: expected(template, samples.reach_deg, mm) for mm in set(_TEMPLATE_BLURS_MM)}
    for step, blur_mm in enumerate(_TEMPLATE_BLURS_MM + (1,) * _MOST_STIFFENINGS):
        folding = jacobian(shift) < _LEAST_JACOBIAN
        if step >= len(_TEMPLATE_BLURS_MM) and not folding.any():
            break
        stiffness *= 1 + 8 * NODES.blur(folding.astype(float), NODES.step_mm)
        shift = _refined(shift, samples, template, maps[blur_mm], stiffness)
    while jacobian(shift).min() <= 0:
        shift = NODES.blur(shift, NODES.step_mm)
    return shift


def jacobian(shift: NDArray) -> NDArray[np.float64]:
    """Return how much template lies on a unit of the subject's area. Below 0 it is folded."""
    return np.linalg.det(np.eye(2) + NODES.slopes(shift))


def _search(samples: Samples, template: Template) -> NDArray[np.float64]:
    """Try every shift at every node, and make neighbours agree ever more."""
    steps = np.arange(-_SEARCH_MM, _SEARCH_MM + 1, _SEARCH_STEP_MM)
    shifts = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    shifts = shifts[np.hypot(*shifts.T) <= _SEARCH_MM]
    maps = expected(template, samples.reach_deg, 2).reshape(FINE.size, FINE.size, 2)
    near_early = FINE.weights(samples.points) @ FINE.blur(template.early_share, 6)
    weights = samples.weights * np.minimum(2 * near_early, 1)[:, None]
    pixels = np.rint((samples.points + shifts[:, None] + HALF_WIDTH_MM) / FINE.step_mm)
    x, y = np.moveaxis(pixels.clip(0, FINE.size - 1).astype(np.intp), -1, 0)
    costs = np.sum(weights * np.log1p(misfit(samples.values, maps[x, y])), axis=-1)
    costs = NODES.blur(NODES.weights(samples.points).T @ costs.T, _SEARCH_BLUR_MM)
    has_data = NODES.blur(NODES.weights(samples.points).T @ weights.sum(axis=1), _SEARCH_BLUR_MM)
    scale = max(has_data.max(), 1e-12)
    shift = np.zeros((len(costs), 2))
    for pull in (0.001, 0.001, 0.002, 0.004, 0.008, 0.016):
        apart = np.sum(shifts**2, axis=1) - 2 * shift @ shifts.T
        best = shifts[np.argmin(costs / scale + pull * apart, axis=1)]
        shift = NODES.local_mean(NODES.nodes, best, has_data / scale + 0.01, _SEARCH_BLUR_MM)
    return shift


def _refined(
    shift: NDArray, samples: Samples, template: Template, maps: NDArray, stiffness: NDArray
) -> NDArray[np.float64]:
    """Take one Gauss-Newton step. Errors count by Cauchy's loss, so wild fits hardly pull."""
    spread = NODES.weights(samples.points)
    moved = spread @ shift
    at = FINE.weights(samples.points + moved)
    values, slopes = at @ maps, (at @ FINE.slopes(maps).reshape(-1, 4)).reshape(-1, 2, 2)
    weights = (
        samples.weights * (at @ template.trust)[:, None] / (1 + misfit(samples.values, values))
    )
    weights /= _MISFIT**2
    target = samples.values - values + np.einsum("cfd,cd->cf", slopes, moved)
    curvature = np.einsum("cf,cfd,cfe->dec", weights, slopes, slopes)
    pull = spread.T @ np.einsum("cf,cfd,cf->cd", weights, slopes, target)
    prior = _roughness().T @ sparse.diags_array(stiffness) @ _roughness()
    blocks = [[spread.T @ sparse.diags_array(part) @ spread for part in row] for row in curvature]
    system = sparse.block_array(blocks) + sparse.block_diag([prior, prior])
    return _solve(system.tocoo(), pull)


def _solve(system: sparse.coo_array, pull: NDArray) -> NDArray[np.float64]:
    """Solve for (node, 2). With each node's x and y side by side, the matrix is a narrow band."""
    row, column = (2 * (index % len(pull)) + index // len(pull) for index in system.coords)
    lower = row >= column
    band = np.zeros((np.max(row - column) + 1, pull.size), order="F")
    band[(row - column)[lower], column[lower]] = system.data[lower]
    solution = solveh_banded(band, pull.ravel(), overwrite_ab=True, lower=True, check_finite=False)
    return solution.reshape(-1, 2)


@cache
def _roughness() -> sparse.csr_array:
    """Return R, such that |R u|^2 / 2 is the negative log density of a Matern field."""
    size, step, rate = NODES.size, NODES.step_mm, 1 / _SHIFT_LENGTH_MM
    second = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    operator = rate**2 * sparse.eye_array(size**2) + sparse.kronsum(second, second) / step**2
    return sparse.csr_array(operator * step / (np.sqrt(4 * np.pi) * rate * _SHIFT_SD_MM))
