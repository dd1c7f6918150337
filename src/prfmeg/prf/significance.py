"""Whether a unit responds at all: a test that allows for the search and for correlated noise."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special
from scipy.spatial import KDTree

from prfmeg.errors import PrfmegError
from prfmeg.prf.design import Array, Design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.settings import FALSE_DISCOVERY_RATE
from prfmeg.prf.space import Screen

Single = NDArray[np.float32]

# Sigma and spacing in half-widths of the screen. A finer search would gain less than it costs.
_LATTICES = ((0.045, 0.11), (0.12, 0.17), (0.3, 0.33), (0.7, 0.6))
_FAINTEST = 1e-3
_LAGS = np.arange(4)
# Bands of frequency in radians a volume, narrow where drift and the response have their power.
_EDGES = np.pi * np.linspace(0, 1, 25) ** 2
_BANDS = (_EDGES[1:] + _EDGES[:-1]) / 2
_COSINES = np.cos(np.outer(_BANDS, _LAGS))
_SERIES = (_COSINES * np.where(_LAGS, 2, 1)).T
_LEVELS, _DRAWS = np.array([2.0, 3, 4, 5, 7, 10]), 200
_HIGHEST_CORRELATION = 0.97


class ResponseTest:
    """Tests units of one design against noise alone.

    A unit takes the best of a few hundred Gaussians, whatever the model. The variance of that
    Gaussian's amplitude comes from an autoregression of order 3 of the unit's own residual. The
    p-value of the t statistic is then multiplied by the number of independent tests that the
    search amounts to.
    """

    def __init__(self, fitter: Fitter) -> None:
        design = fitter.design
        self._is_two_sided = fitter.model.signed or fitter.model.suppressive
        self._templates = _templates(design, fitter.screen)
        self._bases = design.block_factors[0]
        self._reduced = self._bases.project(self._templates.astype(float)).astype(np.float32)
        self._spectra = _band_powers(self._templates)
        self._lost = _lost_dimensions(design)
        self._freedom = _freedom(self._spectra, self._lost, len(design.weight))
        self._log_tests = np.log(_independent_tests(self._templates, self._is_two_sided))

    def p(self, data: Array, reduced: Array | None = None) -> Array:
        """Return for rows of `Design.data` the chance that noise alone would fit as well.

        `reduced` is their `Fitter.reduce`, if that is at hand.
        """
        series = (data * np.vecdot(data, data)[:, None] ** -0.5).astype(np.float32)
        reduced = self._bases.project(series.astype(float)) if reduced is None else reduced
        fits = reduced.astype(np.float32) @ self._reduced.T
        best = (np.abs(fits) if self._is_two_sided else fits).argmax(axis=1)
        amplitude = fits[np.arange(len(best)), best]
        series -= amplitude[:, None] * self._templates[best]
        t = amplitude / np.sqrt(self._variance(series, self._spectra[best]))
        t = np.abs(t) if self._is_two_sided else t
        n_tests = np.exp(np.interp(t, _LEVELS, self._log_tests))
        return np.minimum(special.stdtr(self._freedom[best], -t) * n_tests, 1)

    def _variance(self, residual: Single, spectrum: Array) -> Array:
        """Return the noise's variance along each unit's template, of `spectrum` (unit, band)."""
        n = residual.shape[1]
        sums = np.column_stack([np.vecdot(residual[:, k:], residual[:, : n - k]) for k in _LAGS])
        noise, lost = _autoregressive_spectrum(sums / n), spectrum + self._lost
        # Drift, confounds and the template took their share of the noise out of the residual.
        for _ in range(3):
            noise = _autoregressive_spectrum((sums + (noise * lost) @ _COSINES) / n)
        return np.vecdot(noise, spectrum)


def with_discoveries(table: pd.DataFrame, rate: float = FALSE_DISCOVERY_RATE) -> pd.DataFrame:
    """Add `q` and `responsive` after `p`, at a false discovery rate over all of the table's rows.

    The procedure is that of Benjamini and Hochberg (1995). Rows without a `p` do not count.
    """
    check_rate(rate)
    p = table["p"].to_numpy(float)
    falling = np.argsort(p)[: np.isfinite(p).sum()][::-1]
    q = np.full(len(p), np.nan)
    q[falling] = np.minimum.accumulate(p[falling] * len(falling) / np.arange(len(falling), 0, -1))
    table = table.drop(columns=["q", "responsive"], errors="ignore")
    place = list(table).index("p")
    table.insert(place + 1, "q", q)
    table.insert(place + 2, "responsive", np.where(np.isnan(q), np.nan, q <= rate))
    return table


def check_rate(rate: float) -> None:
    """Refuse what is no false discovery rate."""
    if not 0 < rate <= 1:
        raise PrfmegError(f"false_discovery_rate must be above 0 and at most 1; got {rate!r}.")


def _templates(design: Design, screen: Screen) -> Single:
    """Return what Gaussians all over the stimulus predict, (template, volume), at length 1."""
    lit, lattices = KDTree(screen.lit), []
    for sigma, spacing in np.array(_LATTICES) * screen.radius:
        sigma = max(sigma, 0.6 * screen.pixel)
        n_steps = np.ceil(screen.radius / spacing)
        steps = np.arange(-n_steps, n_steps + 1) * spacing
        x, y = np.meshgrid(steps, 0 if screen.is_line else steps)
        places = np.c_[x.ravel() + screen.centre["x"], y.ravel() + screen.centre["y"]]
        reach = sigma + screen.pixel
        near = places[lit.query(places, distance_upper_bound=reach)[0] < reach]
        lattices.append(np.c_[near, np.full(len(near), sigma)])
    values = dict(zip(("x", "y", "sigma"), np.concatenate(lattices).T.copy(), strict=True))
    predictions = design.blocks.apply(Gaussian().response(design.shown.overlap, values))
    length = np.linalg.norm(predictions, axis=1)
    strength = length / values["sigma"] ** (1 if screen.is_line else 2)
    seen = strength > _FAINTEST * strength.max()
    templates = predictions[seen] / length[seen, None]
    return np.where(np.abs(templates) > 1e-15, templates, 0).astype(np.float32)  # No subnormals.


def _band_powers(series: Single) -> Array:
    """Return the share of each row's power in each band."""
    n = 2 * series.shape[1]
    power = np.abs(np.fft.rfft(series, n)) ** 2
    band = np.digitize(2 * np.pi * np.fft.rfftfreq(n), _EDGES[1:-1])
    summed = power @ np.eye(len(_BANDS))[band]
    return summed / summed.sum(axis=1, keepdims=True)


def _lost_dimensions(design: Design) -> Array:
    """Share out among the bands the dimensions that drift and confounds take from the data."""
    phases = [np.outer(_BANDS, np.arange(run.data.shape[1])) for run in design.runs]
    waves = (design.combine([wave(phase) for phase in phases]) for wave in (np.cos, np.sin))
    kept = sum(np.vecdot(wave, wave) for wave in waves) / np.sum(design.weight**2)
    lost = np.maximum(1 - kept, 1e-12) * np.diff(_EDGES)
    return lost * (len(design.weight) - design.n_free) / lost.sum()


def _autoregressive_spectrum(covariance: Array) -> Array:
    """Return (unit, band) from the covariance (unit, lag), by Levinson's recursion."""
    lags = np.ascontiguousarray(covariance.T)
    innovation, taps = np.maximum(lags[0], 1e-30), np.zeros_like(lags)
    taps[0] = 1
    for k in _LAGS[1:]:
        partial = np.sum(taps[:k] * lags[k:0:-1], axis=0) / innovation
        partial = np.clip(partial, -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION)
        taps[1 : k + 1] -= partial * taps[k - 1 :: -1]
        innovation *= 1 - partial**2
    products = np.array([np.sum(taps[k:] * taps[: len(taps) - k], axis=0) for k in _LAGS])
    return innovation[:, None] / (products.T @ _SERIES)


def _freedom(spectra: Array, lost: Array, n_volumes: int) -> Array:
    """Return Satterthwaite's degrees of freedom of the noise's variance along each template.

    That estimate weighs the bands by the template's spectrum, as far as a few lags can follow it.
    """
    weight = spectra @ _COSINES @ _SERIES
    whole = n_volumes * np.diff(_EDGES) / np.pi
    left = np.maximum(whole - lost - spectra, 0)
    freedom = np.vecdot(left, weight) ** 2 / np.vecdot(left, weight**2)
    # To put back what was lost magnifies the error of what is left.
    return np.maximum(freedom * np.vecdot(left, weight**2) / (weight**2 @ whole), 1)


def _independent_tests(templates: Single, is_two_sided: bool) -> Array:
    """Return at each of `_LEVELS` the chance that any template passes it, over one template's.

    Each draw is white noise in which one template is made to pass. The ratio is then the mean of
    all templates over those that pass (Naiman and Priebe 2001), however rare the level is.
    """
    rng, draws = np.random.default_rng(0), np.arange(_DRAWS)  # An integral, not a random result.
    chosen = draws * len(templates) // _DRAWS
    likeness = templates[chosen] @ templates.T
    noise = rng.standard_normal((_DRAWS, templates.shape[1]), np.float32) @ templates.T
    noise -= noise[draws, chosen, None] * likeness
    share, counts = (rng.permutation(_DRAWS) + 0.5) / _DRAWS, []
    for level in _LEVELS:
        height = -special.ndtri(share * special.ndtr(-level)).astype(np.float32)
        scores = noise + height[:, None] * likeness
        n_passing = np.sum((np.abs(scores) if is_two_sided else scores) > float(level), axis=1)
        counts.append(np.mean(len(templates) / np.maximum(n_passing, 1)))
    return np.maximum.accumulate(counts) * (1 + is_two_sided)
