"""Values that a scan or its preprocessing lost: NaN, or zeros among raw intensities."""

import numpy as np
from numpy.typing import NDArray

# Mean over standard deviation, above which an exact 0 cannot be a measurement.
_FAR_FROM_ZERO = 5
# Of the units that have data. Well below a half, so that one hemisphere is enough.
_LOST_SHARE = 0.25
_UNITS_AT_ONCE = 4096


def find_dropouts(
    data: NDArray, censored: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the volumes to censor in (unit, volume), and the units that still lack a value.

    A volume is censored if a quarter of the units lost it. Where that would cost the other units
    most of the run, the damaged units are given up instead.
    """
    kept = np.ones(data.shape[1], bool) if censored is None else ~censored
    columns = slice(None) if kept.all() else kept
    lost = np.zeros(data.shape, bool)
    has_data = np.zeros(len(data), bool)
    for start in range(0, len(data) if kept.any() else 0, _UNITS_AT_ONCE):
        rows = slice(start, start + _UNITS_AT_ONCE)
        lost[rows, columns], has_data[rows] = _lost_values(data[rows, columns])
    n_lost, n_units = lost[has_data & lost.any(axis=1)].sum(axis=0), int(has_data.sum())
    volumes = (n_lost >= max(_LOST_SHARE * n_units, 2)) | ((n_lost == n_units) & (n_units > 0))
    if volumes.sum() > kept.sum() / 2:
        volumes &= n_lost > (1 - _LOST_SHARE) * n_units
    return volumes, np.asarray((lost & ~volumes).any(axis=1))


def _lost_values(data: NDArray) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Mark the lost values, and the units whose other values vary."""
    lost, zero = ~np.isfinite(data), data == 0
    varies = (data != data[:, :1]).any(axis=1)
    doubtful = np.flatnonzero((lost | zero).any(axis=1))
    known = ~(lost | zero)[doubtful]
    values, count = np.where(known, data[doubtful], 0).astype(float), known.sum(axis=1)
    mean = values.sum(axis=1) / np.maximum(count, 1)
    spread = np.sqrt(
        ((values - mean[:, None]) ** 2).sum(axis=1, where=known) / np.maximum(count, 1)
    )
    varies[doubtful] = spread > 1e-9 * np.abs(mean)
    is_raw = doubtful[varies[doubtful] & (mean > _FAR_FROM_ZERO * spread)]
    lost[is_raw] |= zero[is_raw]
    return lost, varies
