"""The test and the latencies' uncertainty, when there are averages but no trials to resample."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats

from prfmeg.erf.ensemble_inference import Noise
from prfmeg.erf.evokeds import Evokeds
from prfmeg.erf.inference import Inference, concluded, ratio
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.weights import LeastSquares, smoothed

# A median of variances is about as exact as the mean of this share of them.
_MEDIAN_EFFICIENCY = 0.6


@dataclass(frozen=True, eq=False)
class _LeftOver:
    """The residuals, as each area's filters would see them under other stimulus labels.

    Attributes
    ----------
    variance : (area, time)
        What they would give the weight.
    dof : (area,)
        The degrees of freedom of that variance at one time.
    spectrum : (frequency,)
        Their power over time, pooled over the areas.
    """

    variance: NDArray[np.float64]
    dof: NDArray[np.float64]
    spectrum: NDArray[np.float64]


def infer_from_averages(
    evokeds: Evokeds, design: LeastSquares, settings: ErfSettings, rng: np.random.Generator
) -> Inference:
    """Test each area while the others are free, with a margin from the residuals alone."""
    times_s, found = evokeds.times_s, _estimated(evokeds, design, settings, rng)
    weights, noise, misfit_sd, misfit, heavier = found
    spreads = noise.sd * heavier[:, None], noise.sd, misfit_sd
    studentised = ratio(np.abs(noise.null), spreads[0])[:, design.unique > 0]
    largest = np.sort(studentised.max(axis=(1, 2), initial=0))
    alpha = settings.alpha
    return concluded(weights, spreads, largest, noise.draws, misfit, design, times_s, alpha)


def noise_of_averages(
    evokeds: Evokeds, design: LeastSquares, settings: ErfSettings, rng: np.random.Generator
) -> Noise:
    """Draw the noise in the weights of `design`."""
    _, noise, _, _, heavier = _estimated(evokeds, design, settings, rng)
    return replace(noise, sd=noise.sd * heavier[:, None], null_is_white=True)


def _estimated(
    evokeds: Evokeds, design: LeastSquares, settings: ErfSettings, rng: np.random.Generator
) -> tuple[NDArray, Noise, NDArray, NDArray, NDArray]:
    """Return the weights, their Gaussian noise, the margin, its draws, and each area's tail factor.

    A covariance says nothing of how slow the noise is, and may be diagonal or from data that were
    filtered otherwise. So it gives only the least noise, and the residuals say how much more it is.
    """
    times_s, root_n = evokeds.times_s, np.sqrt(evokeds.n_trials)[:, None, None]
    whitened = smoothed(evokeds.whitener @ evokeds.data, times_s, settings.smoothing_ms)
    if design.intercept:
        whitened = whitened - np.average(whitened, axis=0, weights=evokeds.n_trials)
    # Scaled so that every average has the noise of a single trial.
    data, filters, predictors = (root_n * x for x in (whitened, design.filters, design.predictors))
    weights = np.tensordot(filters, data, axes=((0, 1), (0, 1)))
    residuals = data - predictors @ weights
    n_free = len(data) - design.intercept
    left = _left_over(residuals, filters, predictors, n_free)

    pulses = smoothed(evokeds.processing, times_s, settings.smoothing_ms)
    if_white = np.sum(pulses**2, axis=0)
    profile = np.maximum(if_white / np.median(if_white), 1)  # Smoothing does less at the ends.
    between_areas = np.tensordot(filters, evokeds.noise @ filters, axes=((0, 1), (0, 1)))
    least = np.diag(between_areas) * np.median(if_white)
    usual = np.median(left.variance / profile, axis=1) * left.dof / stats.chi2.median(left.dof)
    # Few stimuli say little about one area's noise, so none gets less than the areas' mean excess.
    tested = design.unique > 0
    pooled = np.average(ratio(usual, least), weights=left.dof * tested) if tested.any() else 1
    noise_variance = np.outer(np.maximum(least * max(pooled, 1), usual), profile)

    # With few stimuli the filters see little of the residuals, so their whole size counts too.
    overall = np.sum(residuals**2, axis=(0, 1)) / (max(n_free, 1) * len(evokeds.noise))
    excess = overall - np.median(overall / profile) * profile
    by_size = np.outer(np.sum(filters**2, axis=(0, 1)), excess)
    misfit_variance = np.maximum(left.variance - noise_variance, by_size).clip(0)
    misfit_sd, noise_sd = settings.misfit_margin * np.sqrt(misfit_variance), np.sqrt(noise_variance)

    mixing = _correlating(between_areas)
    power = left.spectrum + 1e-12 * np.sum(np.abs(np.fft.rfft(pulses)) ** 2, axis=0)
    two_sided = np.append(power, power[1:])
    n_times = np.sum(two_sided) ** 2 / np.sum(two_sided**2)  # As many as are independent.
    dof = np.maximum(_MEDIAN_EFFICIENCY * n_times, 1) * left.dof
    if evokeds.decorrelated:
        # Only then do the areas share one excess, so that each independent area adds evidence.
        dof *= max(np.sum(mixing**2) ** 2 / np.sum((mixing @ mixing) ** 2).clip(1), 1)
    # White noise is the roughest, and so has the highest maximum over time for its variance.
    pulses = pulses[pulses.any(axis=1)]
    null = rng.standard_normal((settings.n_permutations, len(weights), len(pulses)))
    null = mixing @ null @ ratio(pulses, np.sqrt(if_white))
    # An area whose noise is poorly known must not raise the threshold of the others.
    tail = settings.alpha / (2 * len(weights) * n_times)
    heavier = stats.t.isf(tail, dof) / stats.norm.isf(tail)
    null *= noise_sd * np.sqrt(dof / rng.chisquare(dof, null.shape[:2]))[..., None]

    shape = (settings.n_bootstraps, *weights.shape)
    noise, misfit = (mixing @ _stationary(power, shape, rng) for _ in range(2))
    noise *= noise_sd * np.sqrt(dof / rng.chisquare(dof, shape[:2]))[..., None]
    return weights, Noise(noise_sd, null, noise), misfit_sd, misfit, heavier


def _left_over(residuals: NDArray, filters: NDArray, predictors: NDArray, n_free: int) -> _LeftOver:
    """Pass each stimulus's residual (stimulus, rank, time) through every stimulus's filters."""
    n_areas = filters.shape[2]
    columns = predictors.reshape(-1, n_areas)
    fitted = linalg.orth(ratio(columns, np.linalg.norm(columns, axis=0)), rcond=1e-5)
    fitted = fitted.reshape(*predictors.shape[:2], fitted.shape[1])
    variance, dof = np.zeros((n_areas, residuals.shape[2])), np.ones(n_areas)
    spectrum = np.zeros(residuals.shape[2] // 2 + 1)
    for area in range(n_areas):
        size = np.linalg.norm(filters[..., area])
        probes = ratio(filters[..., area], size)
        # The mean and variance of the sum of squares for white noise (Satterthwaite 1946). The
        # fit has taken some of that noise out of the residuals.
        taken = probes @ fitted
        overlap = np.tensordot(taken, taken, axes=((0, 1), (0, 1)))
        mean = n_free * np.sum(probes**2) - np.trace(overlap)
        if mean < 1e-6:
            continue
        squares = n_free * np.sum((probes @ probes.T) ** 2) + np.sum(overlap**2)
        dof[area] = mean**2 / max(squares - 2 * np.sum((probes.T @ taken) ** 2), 1e-12 * mean**2)
        seen = probes @ residuals
        energy = np.sum(seen**2, axis=(0, 1))
        variance[area] = energy / mean * size**2
        # A short stretch of misfit must not set the spectrum of the noise.
        levelled = ratio(seen, np.sqrt(np.maximum(energy, np.median(energy))))
        spectrum += np.sum(np.abs(np.fft.rfft(levelled)) ** 2, axis=(0, 1))
    return _LeftOver(variance, dof, spectrum)


def _correlating(covariance: NDArray) -> NDArray[np.float64]:
    """Return the matrix that gives independent unit noise the correlations of `covariance`."""
    sd = np.sqrt(np.diag(covariance).clip(0))
    energy, axes = np.linalg.eigh(ratio(covariance, np.outer(sd, sd)))
    return axes * np.sqrt(energy.clip(0)) @ axes.T


def _stationary(power: NDArray, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray:
    """Draw Gaussian noise of unit variance, with this spectrum along the last axis."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * np.sqrt(power), shape[-1])
    return noise / noise.std()
