"""Each sensor's reference phase and slope, cross-validated between odd and even runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.ssvef.responses import Responses

# Without noise every phase fits alike. This much assumed noise picks that of the response.
_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class SensorFit:
    """The fit of Kupers et al. (2021).

    Attributes
    ----------
    phases_rad, slopes : (2, sensor)
        Fitted to each half of the runs. Slopes are never negative.
    slope : (sensor,)
        Their average by run count.
    referenced : (2, epoch, sensor)
        Each half's data along the other half's phase.
    expected : (epoch, sensor)
        The prediction before scaling.
    """

    phases_rad: NDArray[np.float64]
    slopes: NDArray[np.float64]
    slope: NDArray[np.float64]
    referenced: NDArray[np.float64]
    expected: NDArray[np.float64]

    @property
    def observed(self) -> NDArray[np.float64]:
        return self.referenced.mean(axis=0)

    @property
    def predicted(self) -> NDArray[np.float64]:
        return self.slope * self.expected

    @property
    def phase_rad(self) -> NDArray[np.float64]:
        """The circular mean of the two reference phases, weighted by their slopes."""
        return np.angle(np.sum(self.slopes * np.exp(1j * self.phases_rad), axis=0))

    @property
    def r2(self) -> NDArray[np.float64]:
        """The paper's: the averaged data against the averaged slope."""
        return explained(self.observed, self.predicted)

    @property
    def r2_held_out(self) -> NDArray[np.float64]:
        """Each half against the phase and the slope of the other."""
        return explained(self.referenced, self.slopes[::-1, None] * self.expected)


def sensor_r2(responses: Responses, prediction: Any) -> NDArray[np.float64]:
    """Return each sensor's cross-validated r2 for `prediction` (sensor, aperture[, area]).

    A sensor model, a `Prediction` or the arrays of a `_prediction.h5` are matched by name. The
    result, and the rows of a plain array, are in the order of `responses.channel`.
    """
    return fit_prediction(responses, prediction).r2


def fit_prediction(responses: Responses, prediction: Any) -> SensorFit:
    """Fit `prediction` (sensor, aperture), or its sum over areas, to the flicker's components."""
    return fit_halves(responses.halves, expected_total(responses, prediction), responses.shares)


def expected_total(responses: Responses, prediction: Any) -> NDArray[np.float64]:
    """Carry `prediction`, summed over any areas, to the cleaned epochs: (epoch, sensor)."""
    values = responses.matched(prediction)
    return responses.expected(values.sum(axis=2) if values.ndim == 3 else values)


def fit_halves(halves: NDArray, expected: NDArray, shares: NDArray) -> SensorFit:
    """Fit `expected` (epoch, sensor) to `halves` (2, epoch, sensor), with their `shares`."""
    phases, slopes = best_phase(halves, expected)
    referenced = (halves * np.exp(-1j * phases[::-1, None])).real
    return SensorFit(phases, slopes, shares @ slopes, referenced, expected)


def best_phase(z: NDArray, expected: NDArray) -> tuple[NDArray, NDArray]:
    """Return the phase at which `Re(z exp(-i phase)) = slope * expected` fits best, and the slope.

    `z` is (..., epoch, sensor). Along a phase, the residual and the total sum of squares are each
    `a + Re(b exp(-2i phase))`. Their ratio is extreme where `(t0 - mu r0)^2 = |t - mu r|^2`, which
    is the 2 x 2 generalised eigenproblem written with double angles.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = np.sum(expected * z, axis=-2) / np.sum(expected**2, axis=-2)
        t0, t = _squares(z - z.mean(axis=-2, keepdims=True))
        r0, r = _squares(z - weight[..., None, :] * expected)
        t, r0, r = t / t0, r0 / t0 + _RIDGE, r / t0
        a, b, c = r0**2 - np.abs(r) ** 2, r0 - (t * r.conj()).real, 1 - np.abs(t) ** 2
        mu = (b + np.sqrt(np.maximum(b**2 - a * c, 0))) / a
        # Data on one line fit equally well along all phases but one; the line itself is meant.
        direction = np.exp(0.5j * np.angle(np.where(c < _RIDGE, t, t - mu * r)))
    slope = (weight * direction.conj()).real
    return np.angle(direction * np.where(slope < 0, -1, 1)), np.abs(slope)


def _squares(z: NDArray) -> tuple[NDArray, NDArray]:
    return np.sum(z.real**2 + z.imag**2, axis=-2), np.sum(z * z, axis=-2)


def explained(observed: NDArray, predicted: NDArray) -> NDArray[np.float64]:
    """Return r2 about the mean of `observed` (..., epoch, sensor), pooled over leading axes."""
    pooled = tuple(range(observed.ndim - 1))
    total = np.sum((observed - observed.mean(axis=-2, keepdims=True)) ** 2, axis=pooled)
    residual = np.sum((observed - predicted) ** 2, axis=pooled)
    return 1 - residual / np.where(total > 0, total, np.nan)


def noise_ceilings(halves: NDArray, phase_rad: NDArray) -> tuple[NDArray, NDArray]:
    """Return the r2 that the true response would reach in the average, and in one half.

    Along `phase_rad`, the covariance of the halves estimates the response's variance.
    """
    odd, even = ((halves - halves.mean(axis=1, keepdims=True)) * np.exp(-1j * phase_rad)).real
    with np.errstate(invalid="ignore"):
        in_one_half = 2 * np.sum(odd * even, axis=0) / np.sum(odd**2 + even**2, axis=0)
    in_one_half = np.maximum(in_one_half, 0)
    return 2 * in_one_half / (1 + in_one_half), in_one_half
