"""What is compared between two levels, each as a weighted sum of a unit's data."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from prfmeg.prf.conditions.joint_fit import N_TERMS, JointFit, invert
from prfmeg.prf.design import Array
from prfmeg.prf.space import Screen

AMPLITUDE, GAIN, SIZE = "log_amplitude", "log_gain", "log_size"
GAIN_FROM_SHAPE = "gain_from_shape"
"""The change of log gain that keeps a response as strong when its pRF moves or grows."""

# A unit that is measured better than this gains no more weight in its area, so that the area's
# mean is not that of its few best units. Positions are in half-widths of the screen.
_POSITION_SPREAD, _ANGLE_SPREAD_DEG, _LOG_SPREAD = 0.02, 5.0, 0.1


class Linear(NamedTuple):
    """A measure of each unit: `solution` (unit, column) times `JointFit.projections`."""

    solution: Array
    spread: float


def linear_measures(fit: JointFit, first: int, second: int, screen: Screen) -> dict[str, Linear]:
    """Return the differences between two levels, second less first, to first order.

    The amplitude's is a share of `mean_gain`.
    """
    n_units, (x, y, _) = len(fit.points), fit.points.T
    sign = np.zeros(fit.gains.shape[1])
    sign[[first, second]] = -1, 1
    # A level with no response says nothing of the shape: its error is then huge, and its weight 0.
    floor = 1e-6 * np.abs(fit.tied_gains).max(axis=1, keepdims=True) + 1e-100
    per_gain = sign / np.where(np.abs(fit.tied_gains) > floor, fit.tied_gains, floor)

    def along(direction: Array | list[float], spread: float) -> Linear:
        wanted = np.zeros((n_units, len(sign), N_TERMS))
        wanted[..., 1:] = per_gain[..., None] * np.reshape(direction, (-1, 1, 3))
        return Linear(np.vecdot(fit.inverse, wanted.reshape(n_units, 1, -1)), spread)

    spread, zero = _POSITION_SPREAD * screen.radius, np.zeros(n_units)
    if screen.is_line:
        measures = {"position": along([1, 0, 0], spread)}
    else:
        distance = np.maximum(np.hypot(x, y), 1e-6)[:, None]
        measures = {
            "x_deg": along([1, 0, 0], spread),
            "y_deg": along([0, 1, 0], spread),
            "eccentricity_deg": along(np.c_[x, y, zero] / distance, spread),
            "polar_angle_deg": along(
                np.degrees(np.c_[-y, x, zero]) / distance**2, _ANGLE_SPREAD_DEG
            ),
        }
    products = sum(
        fit.normal[:, k, k : k + N_TERMS] for k in (N_TERMS * first, N_TERMS * second)
    ) + np.array([1e-300, 0, 0, 0])
    amplitude = np.zeros_like(fit.projections)
    amplitude[:, ::N_TERMS] = invert(fit.normal[:, ::N_TERMS, ::N_TERMS]) @ sign
    return measures | {
        SIZE: along([0, 0, 1], _LOG_SPREAD),
        AMPLITUDE: Linear(amplitude / mean_gain(fit, first, second)[:, None], _LOG_SPREAD),
        GAIN_FROM_SHAPE: along(-products[:, 1:] / products[:, :1], _LOG_SPREAD),
    }


def second_order(
    means: Mapping[str, float], log_sigma: float, eccentricity: float
) -> dict[str, float]:
    """Return about how much an area's large changes leak into its other measures.

    To second order, a pRF that has moved looks larger, and one that has moved or grown weaker. The
    factors are rough ones for bars. They widen intervals, and correct no estimate.
    """
    moves = [means.get(name, 0) for name in ("position", "x_deg", "y_deg", "eccentricity_deg")]
    moves.append(np.radians(means.get("polar_angle_deg", 0)) * eccentricity)
    moved = np.sum(np.square(moves)) / np.exp(2 * log_sigma)
    return {
        SIZE: 0.1 * moved,
        GAIN_FROM_SHAPE: 0.15 * moved,
        AMPLITUDE: 0.05 * moved + 0.25 * means[SIZE] ** 2,
    }


def mean_gain(fit: JointFit, first: int, second: int) -> Array:
    """Return two levels' best weighted gain, whose noise is independent of their difference's."""
    pair = [first, second]
    precision = np.diagonal(fit.normal, axis1=1, axis2=2)[:, ::N_TERMS][:, pair] + 1e-300
    gain = np.vecdot(fit.gains[:, pair], precision) / precision.sum(axis=1)
    return np.where(np.abs(gain) > 1e-100, gain, 1e-100)
