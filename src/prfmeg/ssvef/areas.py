"""One complex weight an area, shared by all sensors: each area's amplitude and phase."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.forward.prediction import Prediction
from prfmeg.ssvef.fit import explained
from prfmeg.ssvef.responses import Responses

_JACKKNIFE_BLOCKS = 10
# Whitening in full would lean on the directions in which the head model is least accurate.
_SHRINKAGE = 0.1
_RANK_TOLERANCE = 1e-10
# A spherical head model is about this far off, which can mimic any smaller part of the response.
# This stands in where no ensemble gives the errors, and no area can then be reported.
_HEAD_MODEL_ERROR = 0.15


@dataclass(frozen=True, eq=False)
class AreaFit:
    """A row for each area, and each sensor's held-out r2 under the shared weights."""

    areas: pd.DataFrame
    sensor_r2: NDArray[np.float64]


def fit_areas(
    responses: Responses, prediction: Prediction | NDArray, names: Sequence[str]
) -> AreaFit:
    """Fit `z[epoch, sensor] = sum over areas of weight[area] * prediction[sensor, epoch, area]`.

    Weights come from all runs. For r2, the whitening and the weights of one half of the runs
    predict the other.
    """
    good = np.isfinite(responses.halves).all(axis=(0, 1))
    halves, expected = responses.halves[..., good], responses.expected(prediction)[:, good]
    driven = np.flatnonzero(np.any(expected != 0, axis=(0, 1)))
    # On each sensor's own scale, or beside volts an area that only MEG sees would set the rank.
    spread = np.sqrt(np.mean(np.abs(halves) ** 2, axis=(0, 1)))
    relative = expected[..., driven] / np.where(spread > 0, spread, np.inf)[:, None]
    size = np.sqrt(np.mean(relative**2, axis=(0, 1)))
    size[size == 0] = 1
    design = expected[..., driven] / size

    folds = [_test_half(halves[train], halves[1 - train], design) for train in (0, 1)]
    predicted, errors = (np.array(part) for part in zip(*folds, strict=True))
    total, residual, *residual_without = errors.sum(axis=0)
    along = np.exp(-0.5j * np.angle(np.sum(predicted**2, axis=1, keepdims=True)))
    sensor_r2 = np.full(len(responses.channel), np.nan)
    sensor_r2[good] = explained((halves[::-1] * along).real, (predicted * along).real)

    mean = np.tensordot(responses.shares, halves, axes=1)
    whitener = _whitener(mean, design)
    z, x = mean @ whitener, whitener.T @ design
    weights, (amplitude_error, phase_error) = _solve(z, x), _jackknife(z, x)
    table = pd.DataFrame(
        {
            "amplitude": np.abs(weights) / size,
            "amplitude_se": amplitude_error / size,
            "phase_rad": np.angle(weights),
            "phase_se_rad": phase_error,
            "r2_unique": (np.array(residual_without) - residual) / total,
            "r2_held_out": 1 - residual / total,
        },
        index=driven,
    ).reindex(range(len(names)))
    table.insert(0, "area", list(names))
    table["resolved"] = (
        (table["r2_held_out"] > 0)
        & (table["r2_unique"] > _HEAD_MODEL_ERROR**2 * table["r2_held_out"])
        & (table["amplitude"] > 3 * table["amplitude_se"])
    )
    return AreaFit(table, sensor_r2)


def _solve(z: NDArray, design: NDArray) -> NDArray[np.complex128]:
    """Return the least-squares weights (area,) for `z` (epoch, sensor)."""
    x = design.reshape(z.size, design.shape[-1])
    return np.linalg.pinv(x.T @ x, rcond=_RANK_TOLERANCE, hermitian=True) @ (x.T @ z.ravel())


def _whitener(z: NDArray, design: NDArray) -> NDArray[np.float64]:
    """Return the matrix that whitens the residuals of a first fit, model error included."""
    spread = np.sqrt(np.mean(np.abs(z) ** 2, axis=0)) + np.finfo(float).tiny
    residual = (z - design @ _solve(z / spread, design / spread[:, None])) / spread
    return _inverse_root(residual, len(z)) / spread[:, None]


def shrunk_whitener(noise: NDArray, n_free: int) -> NDArray[np.float64]:
    """Return W, such that `noise` (sample, sensor) @ W is about white. `n_free` samples count."""
    spread = np.sqrt(np.mean(np.abs(noise) ** 2, axis=0))
    # Runs that agree exactly, as in a simulation, leave all sensors the same weight.
    spread = np.where(spread > 0, spread, spread.max() or 1)
    return _inverse_root(noise / spread, n_free) / spread[:, None]


def _inverse_root(residual: NDArray, n_free: int) -> NDArray[np.float64]:
    covariance = (residual.conj().T @ residual).real / n_free
    shrinkage = max(_SHRINKAGE, len(covariance) / (len(covariance) + 4 * n_free))
    diagonal = np.diag(shrinkage * np.diag(covariance) + _RANK_TOLERANCE)
    variances, axes = np.linalg.eigh((1 - shrinkage) * covariance + diagonal)
    return axes / np.sqrt(variances)


def _test_half(train: NDArray, test: NDArray, design: NDArray) -> tuple[NDArray, NDArray]:
    """Return the prediction of `train`, and whitened sums of squares in `test`.

    These are the total, the residual, and the residual after refitting without each area.
    """
    whitener = _whitener(train, design)
    train, test, x = train @ whitener, test @ whitener, whitener.T @ design
    weights = _solve(train, x)
    reduced = (np.delete(x, area, axis=2) for area in range(x.shape[2]))
    fitted = [test.mean(axis=0), x @ weights, *(rest @ _solve(train, rest) for rest in reduced)]
    return design @ weights, np.array([np.sum(np.abs(test - values) ** 2) for values in fitted])


def _jackknife(z: NDArray, design: NDArray) -> tuple[NDArray, NDArray]:
    """Return the standard errors of amplitude and phase, leaving out blocks of epochs."""
    blocks = np.array_split(np.arange(len(z)), min(_JACKKNIFE_BLOCKS, len(z)))
    weights = np.array([_solve(np.delete(z, b, 0), np.delete(design, b, 0)) for b in blocks])
    turn = np.angle(weights * weights.mean(axis=0).conj())
    inflation = np.sqrt(len(blocks) - 1)
    return inflation * np.abs(weights).std(axis=0), np.minimum(inflation * turn.std(axis=0), np.pi)
