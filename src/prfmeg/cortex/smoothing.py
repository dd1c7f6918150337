"""Gaussian smoothing by distance along the surface, which never jumps across a sulcus."""

import heapq

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from prfmeg.compiled import kernel, map_blocks
from prfmeg.cortex.surface import Surface, directed_edges
from prfmeg.errors import PrfmegError

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))
_REACH_IN_SIGMAS = 4.0
_BLOCK = 4096


def smooth(
    surface: Surface, values: ArrayLike, valid: ArrayLike, fwhm_m: float, *, median: bool = False
) -> NDArray[np.float64]:
    """Average each valid vertex with the valid vertices around it.

    A vertex at distance d along the surface weighs its area times exp(-d^2 / (2 sigma^2)).

    Parameters
    ----------
    values : (vertex,) or (vertex, k)
    valid : (vertex,)
        Other vertices, and those with a value that is not finite, lend nothing and come out NaN.
    fwhm_m
        The Gaussian's full width at half maximum; 0 smooths nothing.
    median
        Take the weighted median in place of the mean.
    """
    given, mask = np.asarray(values, dtype=float), np.asarray(valid, dtype=bool)
    if given.shape[:1] != (len(surface),) or mask.shape != (len(surface),):
        raise PrfmegError(
            f"values and valid need a row for each of {len(surface)} vertices; "
            f"got shapes {given.shape} and {mask.shape}."
        )
    if not 0 <= fwhm_m < 0.1:
        raise PrfmegError(f"fwhm_m must be in metres, from 0 to 0.1; got {fwhm_m}.")
    columns = np.ascontiguousarray(given.reshape(len(surface), -1))
    mask = mask & np.isfinite(columns).all(axis=1)
    columns = np.where(mask[:, None], columns, np.nan)
    centres = np.flatnonzero(mask)
    if fwhm_m > 0 and len(centres):
        graph = _distance_graph(surface)
        # The floor lets a vertex of no area keep its own value.
        weights = mask * np.maximum(surface.vertex_areas, 1e-20)
        mesh = (graph.indptr, graph.indices, graph.data)
        sigma, average = fwhm_m / FWHM_PER_SIGMA, _gaussian_medians if median else _gaussian_means
        blocks = map_blocks(
            lambda block: average(mesh, centres[block], columns, weights, sigma),
            len(centres),
            _BLOCK,
        )
        columns[centres] = np.concatenate(blocks)
    return columns.reshape(given.shape)


def _distance_graph(surface: Surface) -> sparse.csr_array:
    """Return the lengths of the edges, and of the shortcuts across each pair of triangles.

    Paths along edges alone zigzag, and are up to 15% too long on a regular mesh; these, 3.5%.
    """
    start, end, apex = directed_edges(surface.faces).T
    side = surface.points[end] - surface.points[start]
    length = np.maximum(np.linalg.norm(side, axis=1), 1e-12)
    to_apex = surface.points[apex] - surface.points[start]
    along = np.sum(to_apex * side, axis=1) / length
    height = np.sqrt(np.maximum(np.sum(to_apex**2, axis=1) - along**2, 0))

    # The two triangles of an edge are unfolded into one plane.
    edge = np.minimum(start, end) * len(surface) + np.maximum(start, end)
    order = np.argsort(edge, kind="stable")
    shared = edge[order[1:]] == edge[order[:-1]]
    one, other = order[:-1][shared], order[1:][shared]
    other_along = np.where(start[one] == start[other], along[other], length[one] - along[other])
    rise = np.maximum(height[one] + height[other], 1e-12)
    crossing = along[one] + (other_along - along[one]) * height[one] / rise
    direct = (crossing > 0) & (crossing < length[one])
    across = np.hypot(other_along - along[one], rise)

    a = np.concatenate([start, apex[one][direct]])
    b = np.concatenate([end, apex[other][direct]])
    lengths = np.concatenate([length, across[direct]])
    _, first = np.unique(np.minimum(a, b) * len(surface) + np.maximum(a, b), return_index=True)
    graph = sparse.csr_array((lengths[first], (a[first], b[first])), shape=(len(surface),) * 2)
    return graph + graph.T


@kernel
def _reach(mesh: tuple, centre: int, limit: float, distance: NDArray) -> list[int]:
    """Run Dijkstra's search up to `limit`; fill `distance` and return the vertices reached."""
    first_link, neighbours, lengths = mesh
    distance[centre] = 0.0
    frontier = [(0.0, centre)]
    reached = []
    while frontier:
        so_far, vertex = heapq.heappop(frontier)
        if so_far > distance[vertex]:
            continue
        reached.append(vertex)
        for link in range(first_link[vertex], first_link[vertex + 1]):
            neighbour, further = np.int64(neighbours[link]), so_far + lengths[link]
            if further < min(limit, distance[neighbour]):
                distance[neighbour] = further
                heapq.heappush(frontier, (further, neighbour))  # type: ignore[misc]
    return reached


@kernel
def _gaussian_means(
    mesh: tuple, centres: NDArray, values: NDArray, weights: NDArray, sigma: float
) -> NDArray:
    means = np.zeros((len(centres), values.shape[1]))
    distance = np.full(len(values), np.inf)
    for row, centre in enumerate(centres):
        total = 0.0
        for vertex in _reach(mesh, centre, _REACH_IN_SIGMAS * sigma, distance):
            if weights[vertex] > 0:
                weight = weights[vertex] * np.exp(-0.5 * (distance[vertex] / sigma) ** 2)
                total += weight
                for k in range(values.shape[1]):
                    means[row, k] += weight * values[vertex, k]
            distance[vertex] = np.inf
        for k in range(values.shape[1]):
            means[row, k] /= total
    return means


@kernel
def _gaussian_medians(
    mesh: tuple, centres: NDArray, values: NDArray, weights: NDArray, sigma: float
) -> NDArray:
    medians = np.empty((len(centres), values.shape[1]))
    distance = np.full(len(values), np.inf)
    for row, centre in enumerate(centres):
        reached = np.array(_reach(mesh, centre, _REACH_IN_SIGMAS * sigma, distance))
        near = reached[weights[reached] > 0]
        weight = weights[near] * np.exp(-0.5 * (distance[near] / sigma) ** 2)
        for k in range(values.shape[1]):
            left = weight.sum() / 2
            for i in np.argsort(values[:, k][near]):
                medians[row, k], left = values[near[i], k], left - weight[i]
                if left <= 0:
                    break
        distance[reached] = np.inf
    return medians
