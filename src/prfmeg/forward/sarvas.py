"""The field of a current dipole in a spherical conductor (Sarvas 1987)."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel, map_blocks
from prfmeg.forward.coils import Coils

_MU0_OVER_4PI = 1e-7
# So many dipoles' seven numbers stay in the processor's first cache.
_CACHED_DIPOLES = 512
_BLOCK_DIPOLES = 4096


def sphere_gain(
    coils: Coils, origins: NDArray, points: NDArray, moments: NDArray
) -> NDArray[np.float64]:
    """Return the reading (sensor, dipole) of each sensor, in its own sphere.

    Fields are summed in single precision, which is twice as fast and good to about 1e-6.

    Parameters
    ----------
    origins : (sensor, 3)
        The centre of each sensor's sphere. Its radius and conductivity do not matter.
    points, moments : (dipole, 3)
    """
    gain = np.empty((len(origins), len(points)))
    origins = np.array(origins, dtype=float, order="C")
    from_origin = coils.points - np.repeat(origins, np.diff(coils.first), axis=0)
    samples = np.hstack([from_origin, coils.normals], dtype=np.float32)

    def fill(block: slice) -> None:
        dipoles = np.vstack([points[block].T, moments[block].T], dtype=float).copy(order="C")
        _fill_gain(samples, coils.first, origins, dipoles, gain, block.start)

    map_blocks(fill, len(points), _BLOCK_DIPOLES)
    return gain


@kernel
def _fill_gain(
    samples: NDArray, first: NDArray, origins: NDArray, dipoles: NDArray, gain: NDArray, offset: int
) -> None:
    """Fill `gain` from column `offset`.

    `samples` (coil point, 6) holds positions from the sensor's origin, then weighted normals.
    `dipoles` (6, dipole) holds positions, then moments.
    """
    centred = np.empty((6, _CACHED_DIPOLES), dtype=np.float32)
    total = np.empty(_CACHED_DIPOLES, dtype=np.float32)
    for start in range(0, dipoles.shape[1], _CACHED_DIPOLES):
        stop = min(start + _CACHED_DIPOLES, dipoles.shape[1])
        reading = total[: stop - start]
        for sensor in range(len(origins)):
            if sensor == 0 or (origins[sensor] != origins[sensor - 1]).any():
                _centre(dipoles, start, stop, origins[sensor], centred)
            reading[:] = 0
            for point in range(first[sensor], first[sensor + 1]):
                _add_field(samples[point], centred, reading)
            row = gain[sensor, offset + start : offset + stop]
            for j in range(len(row)):
                row[j] = _MU0_OVER_4PI * reading[j]


@kernel
def _centre(dipoles: NDArray, start: int, stop: int, origin: NDArray, centred: NDArray) -> None:
    """Write each dipole's position r0 from `origin`, then m = Q x r0."""
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        p, pu, pv = dipoles[axis, start:stop], dipoles[u, start:stop], dipoles[v, start:stop]
        qu, qv = dipoles[3 + u, start:stop], dipoles[3 + v, start:stop]
        o, ou, ov = origin[axis], origin[u], origin[v]
        r0, m = centred[axis], centred[3 + axis]
        for j in range(stop - start):
            r0[j] = p[j] - o
            m[j] = qu[j] * (pv[j] - ov) - qv[j] * (pu[j] - ou)


@kernel
def _add_field(sample: NDArray, centred: NDArray, reading: NDArray) -> None:
    """Add B.n = (m.n - (m.r) grad(log F).n) / F, with F = a u, u = r a + a.r and a = r - r0."""
    rx, ry, rz, nx, ny, nz = sample
    r = np.sqrt(rx * rx + ry * ry + rz * rz)
    r_n = rx * nx + ry * ny + rz * nz
    one = np.float32(1)
    x0, y0, z0, mx, my, mz = centred[0], centred[1], centred[2], centred[3], centred[4], centred[5]
    for j in range(len(reading)):
        ax, ay, az = rx - x0[j], ry - y0[j], rz - z0[j]
        a_squared = ax * ax + ay * ay + az * az
        over_a = one / np.sqrt(a_squared)
        a = a_squared * over_a
        over_u = one / (r * a + ax * rx + ay * ry + az * rz)
        a_n = ax * nx + ay * ny + az * nz
        grad_u_n = a * (r_n / r) + r_n + (r * over_a + one) * a_n
        grad_log_f_n = a_n * over_a * over_a + grad_u_n * over_u
        m_n = mx[j] * nx + my[j] * ny + mz[j] * nz
        m_r = mx[j] * rx + my[j] * ry + mz[j] * rz
        reading[j] += (m_n - m_r * grad_log_f_n) * over_a * over_u
