"""Haemodynamic response functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError, check_choice

Array = NDArray[np.float64]

_STEP_S = 0.02
_LENGTH_S = 32.0
_FWHM_SQUARED = 8 * np.log(2)


@dataclass(frozen=True, eq=False)
class Hrf:
    """A response to an impulse, sampled every `step_s` from lag 0. Its area is taken as 1."""

    samples: Array
    step_s: float

    def __post_init__(self) -> None:
        if self.samples.ndim != 1 or not np.isfinite(self.samples).all():
            raise PrfmegError(f"hrf must be one row of finite numbers; got {self.samples.shape}.")
        if not self.samples.sum() > 1e-6 * np.abs(self.samples).sum():
            raise PrfmegError(
                f"hrf must sum to more than 0; got {self.samples.sum():g}. For a signal that "
                "falls with activity, change the sign of both the HRF and the data."
            )

    @property
    def lag_s(self) -> Array:
        """The lag of each sample."""
        return np.arange(len(self.samples), dtype=np.float64) * self.step_s

    @property
    def peak_s(self) -> float:
        """The lag of the highest sample."""
        return float(self.lag_s[self.samples.argmax()])

    def step_response(self, lag_s: Array) -> Array:
        """Return the integral up to each lag, which goes from 0 to 1.

        A sample stands for the step around it, so that an array at the TR, with one frame a
        volume, gives the discrete convolution.
        """
        first, last = self._integral.x[[0, -1]]
        response = (lag_s >= last).astype(float)
        during = (lag_s > first) & (lag_s < last)
        response[during] = self._integral(lag_s[during])
        return response

    @cached_property
    def _integral(self) -> "scipy.interpolate.PchipInterpolator":
        edges = (np.arange(len(self.samples) + 1) - 0.5) * self.step_s
        area = np.r_[0, np.cumsum(self.samples)] / self.samples.sum()
        return scipy.interpolate.PchipInterpolator(edges, area)


def two_gammas(
    peak_s: float,
    width_s: float,
    dip_s: float,
    dip_width_s: float,
    dip: float,
    onset_s: float = 0.0,
) -> Hrf:
    """Return a gamma of height 1 minus a later one of height `dip`.

    Each is (t / p)^a exp(a (1 - t / p)), with a = 8 ln 2 (p / width)^2: a width is close to the
    full width at half maximum. Time counts from `onset_s`.
    """
    lag = np.maximum(np.arange(0, _LENGTH_S, _STEP_S) - onset_s, 0)

    def bump(peak: float, width: float) -> Array:
        return (lag / peak * np.exp(1 - lag / peak)) ** (_FWHM_SQUARED * (peak / width) ** 2)

    return Hrf(bump(peak_s, width_s) - dip * bump(dip_s, dip_width_s), _STEP_S)


def _spm() -> Hrf:
    """Gamma densities of shapes 6 and 16 in the ratio 6 to 1."""
    lag = np.arange(0, _LENGTH_S, _STEP_S)
    return Hrf(np.exp(-lag) * (lag**5 / 120 - lag**15 / 1_307_674_368_000 / 6), _STEP_S)


_NAMED = {
    "spm": _spm,
    # Glover (1999): shapes 6 and 12, both of scale 0.9 s.
    "glover": lambda: two_gammas(
        5.4, 0.9 * np.sqrt(6 * _FWHM_SQUARED), 10.8, 0.9 * np.sqrt(12 * _FWHM_SQUARED), 0.35
    ),
    "vistasoft": lambda: two_gammas(5.4, 5.2, 10.8, 7.35, 0.35),
    # Matched to the peak (3.75 s) and the dip (-0.23 of it, at 10 s) of Klink et al. (2021).
    "macaque": lambda: two_gammas(3.77, 3.8, 9.39, 6.0, 0.261),
}
HRF_NAMES = (*_NAMED, "none")


def make_hrf(hrf: str | ArrayLike | Hrf | None, tr: float | Sequence[float]) -> Hrf | None:
    """Return the HRF of a name, or of an array sampled every `tr`. None means no delay."""
    if hrf is None or isinstance(hrf, Hrf):
        return hrf
    if isinstance(hrf, str):
        check_choice("hrf", hrf, HRF_NAMES)
        return None if hrf == "none" else _NAMED[hrf]()
    try:
        samples = np.atleast_1d(np.squeeze(np.asarray(hrf, dtype=float)))
    except (TypeError, ValueError) as error:
        raise PrfmegError(
            f"hrf must be a name, an array of numbers or None; got {hrf!r}."
        ) from error
    trs = np.unique(np.round(tr, 6))
    if len(trs) != 1:
        raise PrfmegError(f"An HRF array is sampled at the TR, but the runs have TRs of {trs}.")
    return Hrf(samples, float(np.ravel(tr)[0]))
