"""The data that a model is tested on, in a form that serves both MEG tasks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import BLANK

RANK_TOLERANCE = 1e-10
"""The share of the largest eigenvalue of a Gram matrix below which a direction is empty."""


@dataclass(frozen=True, eq=False, init=False)
class WhitenedData:
    """Mean responses whose noise is independent and of one size.

    Parameters
    ----------
    values : (rank, stimulus, component)
        `whitener @ response`. Each component gets its own weight for each area: the real and the
        imaginary part of a steady-state response, or the leading time components of an evoked one.
        Their noise must be alike in size, but need not be 1.
    whitener : (rank, sensor)
        With all else that was done to the data. Its columns are the model's channels.
    aperture : (stimulus,), optional
        Each one's index into the model's apertures. Blanks are dropped, and repeats are averaged.
    n_trials : (stimulus,), optional
        How many trials each mean rests on.

    Attributes
    ----------
    values, aperture
        For distinct apertures, with `values` multiplied by `weight`.
    weight : (stimulus,)
        The root of the number of trials.
    """

    values: NDArray[np.float64]
    whitener: NDArray[np.float64]
    aperture: NDArray[np.intp]
    weight: NDArray[np.float64]

    def __init__(
        self,
        values: ArrayLike,
        whitener: ArrayLike,
        aperture: ArrayLike | None = None,
        n_trials: ArrayLike = 1.0,
    ) -> None:
        values, whitener = np.asarray(values, dtype=float), np.asarray(whitener, dtype=float)
        if values.ndim != 3 or whitener.ndim != 2 or len(values) != len(whitener):
            raise PrfmegError(
                "values must be (rank, stimulus, component) and whitener (rank, sensor); got "
                f"shapes {values.shape} and {whitener.shape}."
            )
        if not (np.isfinite(values).all() and np.isfinite(whitener).all()):
            raise PrfmegError("values and whitener must be finite. Leave out bad sensors.")
        index = np.arange(values.shape[1]) if aperture is None else np.asarray(aperture)
        counts = np.broadcast_to(np.asarray(n_trials, dtype=float), index.shape)
        shown = np.unique(index[(index != BLANK) & (counts > 0)])
        pooling = (index == shown[:, None]) * counts
        weight = np.sqrt(pooling.sum(axis=1))
        object.__setattr__(self, "values", (pooling / weight[:, None]) @ values)
        object.__setattr__(self, "whitener", whitener)
        object.__setattr__(self, "aperture", shown.astype(np.intp))
        object.__setattr__(self, "weight", weight)


def least_squares(design: NDArray, values: NDArray) -> NDArray[np.float64]:
    """Return the weights (column, component). A column of zeros gets none."""
    size = np.linalg.norm(design, axis=0)
    size[size == 0] = np.inf
    unit = design / size
    inverse = np.linalg.pinv(unit.T @ unit, rcond=RANK_TOLERANCE, hermitian=True)
    return inverse @ (unit.T @ values) / size[:, None]
