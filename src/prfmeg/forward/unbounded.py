"""The potential and the field of current dipoles in a conductor without bounds."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel
from prfmeg.forward.coils import Coils

_MU0_OVER_4PI = 1e-7


def potentials(nodes: NDArray, points: NDArray, moments: NDArray) -> NDArray[np.float32]:
    """Return Q.a / |a|^3 (node, dipole), with a from the dipole to the node.

    That is the potential times 4 pi times the conductivity.
    """
    values = np.empty((len(nodes), len(points)), dtype=np.float32)
    _fill_potentials(nodes.astype(np.float32, order="C"), _by_row(points, moments), values)
    return values


def fields(coils: Coils, points: NDArray, moments: NDArray) -> NDArray[np.float32]:
    """Return each sensor's reading (sensor, dipole) of mu0 / (4 pi) Q x a / |a|^3."""
    values = np.zeros((len(coils.centres), len(points)), dtype=np.float32)
    samples = np.hstack([coils.points, _MU0_OVER_4PI * coils.normals]).astype(np.float32, order="C")
    _add_fields(samples, coils.first, _by_row(points, moments), values)
    return values


def _by_row(points: NDArray, moments: NDArray) -> NDArray[np.float32]:
    return np.vstack([points.T, moments.T]).astype(np.float32, order="C")


@kernel
def _fill_potentials(nodes: NDArray, dipoles: NDArray, values: NDArray) -> None:
    x, y, z, qx, qy, qz = dipoles[0], dipoles[1], dipoles[2], dipoles[3], dipoles[4], dipoles[5]
    for node in range(len(nodes)):
        rx, ry, rz = nodes[node]
        row = values[node]
        for j in range(len(row)):
            ax, ay, az = rx - x[j], ry - y[j], rz - z[j]
            squared = ax * ax + ay * ay + az * az
            row[j] = (qx[j] * ax + qy[j] * ay + qz[j] * az) / (squared * np.sqrt(squared))


@kernel
def _add_fields(samples: NDArray, first: NDArray, dipoles: NDArray, values: NDArray) -> None:
    x, y, z, qx, qy, qz = dipoles[0], dipoles[1], dipoles[2], dipoles[3], dipoles[4], dipoles[5]
    for sensor in range(len(values)):
        row = values[sensor]
        for point in range(first[sensor], first[sensor + 1]):
            rx, ry, rz, nx, ny, nz = samples[point]
            for j in range(len(row)):
                ax, ay, az = rx - x[j], ry - y[j], rz - z[j]
                squared = ax * ax + ay * ay + az * az
                triple = (
                    qx[j] * (ay * nz - az * ny)
                    + qy[j] * (az * nx - ax * nz)
                    + qz[j] * (ax * ny - ay * nx)
                )
                row[j] += triple / (squared * np.sqrt(squared))
