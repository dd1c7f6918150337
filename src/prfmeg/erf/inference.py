"""Which areas respond, and how sure their latencies are."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundles
from prfmeg.erf.weights import LeastSquares, lobe_latency_ms, smoothed


@dataclass(frozen=True, eq=False)
class Inference:
    """The smoothed least-squares weights and their uncertainty. Undetermined areas are NaN.

    Attributes
    ----------
    weights : (area, time)
    noise_sd, misfit_sd : (area, time)
        The weights' standard error from noise, and the margin for what the model cannot explain.
    p_noise, p_corrected, p_strict : (area, time)
        Corrected over areas and times; against noise with no margin, that margin, and twice it.
    latency_draws_ms, misfit_draws_ms : (draw, area)
        Bootstrapped latencies, and the same under model error alone. NaN unless significant.
    draws, misfit_draws : (draw, area, time)
        The weights behind them.
    p_assumed : (area, time)
        With an ensemble's errors at their own size, whatever `misfit_margin` is.
    """

    weights: NDArray[np.float64]
    noise_sd: NDArray[np.float64]
    misfit_sd: NDArray[np.float64]
    p_noise: NDArray[np.float64]
    p_corrected: NDArray[np.float64]
    p_strict: NDArray[np.float64]
    latency_draws_ms: NDArray[np.float64]
    misfit_draws_ms: NDArray[np.float64]
    draws: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    misfit_draws: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    p_assumed: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))


def infer(
    bundles: Bundles,
    evoked: NDArray,
    whitener: NDArray,
    design: LeastSquares,
    settings: ErfSettings,
    rng: np.random.Generator,
) -> Inference:
    """Test each area while the others are free, and bootstrap the latencies.

    `evoked` (stimulus, sensor, time) is the average of each stimulus's bundles.
    """
    fit = _LeastSquares(bundles, evoked, whitener, design, settings.smoothing_ms)
    slots = np.array([rng.permutation(len(fit.labels)) for _ in range(settings.n_permutations)])
    shuffles = rng.permuted(np.tile(np.arange(len(evoked)), (settings.n_bootstraps, 1)), axis=1)
    null = np.zeros((len(slots), *fit.weights.shape))
    noise = np.zeros((len(shuffles), *fit.weights.shape))
    misfit = np.zeros_like(noise)
    noise_variance, misfit_variance = np.zeros((2, *fit.weights.shape))
    for part in fit.residuals():
        null += fit.permuted(part, slots)
        terms = fit.noise_terms(part)
        noise += np.tensordot(rng.choice([-1.0, 1.0], (len(noise), len(terms))), terms, axes=1)
        noise_variance += np.sum(terms**2, axis=0)
        misfit += fit.misplaced(part, shuffles, rng)
        misfit_variance += fit.misfit_variance(part)

    misfit_sd = settings.misfit_margin * np.sqrt(misfit_variance.clip(0))
    # The data count as one of the permutations, in the standard deviation too.
    sd = np.sqrt((np.sum(null**2, axis=0) + fit.weights**2) / (len(null) + 1))
    largest = np.sort(ratio(np.abs(null), sd)[:, design.unique > 0].max(axis=(1, 2), initial=0))
    spreads = sd, np.sqrt(noise_variance), misfit_sd
    times_s = bundles.times_s
    return concluded(fit.weights, spreads, largest, noise, misfit, design, times_s, settings.alpha)


def concluded(
    weights: NDArray,
    spreads: tuple[NDArray, NDArray, NDArray],
    largest: NDArray,
    noise: NDArray,
    misfit: NDArray,
    design: LeastSquares,
    times_s: NDArray,
    alpha: float,
) -> Inference:
    """Turn `weights` (area, time) and draws of their errors into p-values and latencies.

    Parameters
    ----------
    spreads : (area, time) each
        The weights' standard deviation under the null hypothesis, from noise, and the margin.
    largest : (draw,)
        The sorted maxima of the studentised weights under the null hypothesis.
    noise, misfit : (draw, area, time)
        The size of `misfit` is set to the margin's.
    """
    null_sd, noise_sd, misfit_sd = spreads
    tested = design.unique > 0

    def p_value(margin: NDArray) -> NDArray:
        studentised = ratio(np.abs(weights), np.hypot(null_sd, margin))
        n_below = np.searchsorted(largest, studentised * (1 - 1e-6))
        return np.where(tested[:, None], 1 - n_below / (len(largest) + 1), np.nan)

    p_noise, *with_margin = (p_value(factor * misfit_sd) for factor in (0, 1, 2))
    # The margin is a noisy estimate, often 0 on a leak's flanks, so the peak must pass as well.
    peaks = _peak_times(weights)
    p_corrected, p_strict = (np.maximum(p, np.take_along_axis(p, peaks, 1)) for p in with_margin)
    displaced = weights + misfit * ratio(misfit_sd, np.sqrt(np.mean(misfit**2, axis=0)))
    # A lobe that may be a leak may also be the true response, so the draws may choose it.
    searched = (p_noise <= alpha) & (p_corrected <= alpha).any(1, keepdims=True)
    known = np.where(tested, 1, np.nan)[:, None]
    return Inference(
        weights=weights * known,
        noise_sd=noise_sd * known,
        misfit_sd=misfit_sd * known,
        p_noise=p_noise,
        p_corrected=p_corrected,
        p_strict=p_strict,
        latency_draws_ms=lobe_latency_ms(displaced + noise, times_s, searched),
        misfit_draws_ms=lobe_latency_ms(displaced, times_s, searched),
        draws=displaced + noise,
        misfit_draws=displaced,
        p_assumed=p_corrected,
    )


@dataclass(frozen=True, eq=False)
class _Residuals:
    """What the fit leaves of one stimulus's bundles, seen through every stimulus's filters.

    Attributes
    ----------
    average : (stimulus of the filter, area, time)
    deviations : (bundle, stimulus of the filter, area, time)
        Each bundle less that average.
    """

    stimulus: int
    counts: NDArray[np.intp]
    average: NDArray[np.float64]
    deviations: NDArray[np.float64]


class _LeastSquares:
    """The fit, and each stimulus's share of its resampled errors."""

    def __init__(
        self,
        bundles: Bundles,
        evoked: NDArray,
        whitener: NDArray,
        design: LeastSquares,
        smoothing_ms: float,
    ) -> None:
        self._bundles, self._evoked, self._smoothing_ms = bundles, evoked, smoothing_ms
        self._n_trials = np.array([counts.sum() for counts in bundles.counts])
        self._counts = np.concatenate(bundles.counts)
        self.labels = np.repeat(np.arange(len(evoked)), [len(n) for n in bundles.counts])
        self._design, self._whitener = design, whitener
        self._filters = np.swapaxes(design.filters, 1, 2)
        whitened = self._smoothed(whitener @ evoked)
        self.weights = np.tensordot(self._n_trials, self._filters @ whitened, axes=1)
        intercept = np.average(whitened, axis=0, weights=self._n_trials)
        self._left_over = whitened - intercept - design.predictors @ self.weights
        self._filter_energy = self._n_trials @ np.sum(design.filters**2, axis=1)

    def _smoothed(self, values: NDArray) -> NDArray:
        return smoothed(values, self._bundles.times_s, self._smoothing_ms)

    def residuals(self) -> Iterator[_Residuals]:
        """Yield one stimulus at a time."""
        n_stimuli, n_areas, _ = self._filters.shape
        at_sensors = (self._filters @ self._whitener).reshape(n_stimuli * n_areas, -1)
        for stimulus, means in enumerate(self._bundles.means):
            deviations = self._smoothed(at_sensors @ (means - self._evoked[stimulus]))
            yield _Residuals(
                stimulus,
                self._bundles.counts[stimulus],
                self._filters @ self._left_over[stimulus],
                deviations.reshape(len(means), n_stimuli, n_areas, -1),
            )

    def permuted(self, part: _Residuals, slots: NDArray[np.intp]) -> NDArray[np.float64]:
        """Give each bundle the label and size of another (Freedman and Lane 1983).

        Each area's null data are the residuals of the model without that area: the full model's,
        plus the part of the area's own fit that no other area can mimic.
        """
        overlap = np.einsum("sar,ar->sa", self._filters, self._filters[part.stimulus])
        own_fit = ratio(overlap, self._filter_energy)[..., None] * self.weights
        residuals = (part.deviations + (part.average + own_fit)).reshape(-1, self.weights.size)
        slots = slots[:, self.labels == part.stimulus]
        rows = np.arange(len(part.counts)) * len(self._filters) + self.labels[slots]
        factors = np.sqrt(part.counts * self._counts[slots])
        starts = np.arange(len(slots) + 1) * len(part.counts)
        picking = csr_array((factors.ravel(), rows.ravel(), starts), (len(slots), len(residuals)))
        return (picking @ residuals).reshape(-1, *self.weights.shape)

    def noise_terms(self, part: _Residuals) -> NDArray[np.float64]:
        """Return each bundle's share (bundle, area, time) of the noise in the weights."""
        factors = part.counts / np.sqrt(1 - part.counts / part.counts.sum())
        return factors[:, None, None] * part.deviations[:, part.stimulus]

    def misplaced(
        self, part: _Residuals, shuffles: NDArray[np.intp], rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Return what the stimulus's residual adds to the weights under other labels and signs."""
        label = shuffles[:, part.stimulus]
        factors = self._n_trials[label] * rng.standard_normal(len(label))
        return factors[:, None, None] * part.average[label]

    def misfit_variance(self, part: _Residuals) -> NDArray[np.float64]:
        """Return the mean square of `misplaced`, less what noise alone gives it."""
        share = part.counts / part.counts.sum()
        share_of_all = part.counts.sum() / self._n_trials.sum()
        noise = np.tensordot(share**2 / (1 - share), part.deviations**2, axes=1)
        reproducible = part.average**2 - (1 - share_of_all) * noise
        return share_of_all * np.tensordot(self._n_trials**2.0, reproducible, axes=1)


def _peak_times(weights: NDArray) -> NDArray[np.intp]:
    """Return for each (area, time) where the size of the weight peaks, uphill from there."""
    size = np.abs(weights)
    edged = np.pad(size, ((0, 0), (1, 1)), constant_values=-1)
    step = np.argmax([size, edged[:, :-2], edged[:, 2:]], axis=0)
    uphill = np.arange(size.shape[1]) + np.array([0, -1, 1])[step]
    for _ in range(size.shape[1].bit_length()):  # Each round doubles the steps taken.
        uphill = np.take_along_axis(uphill, uphill, axis=1)
    return uphill


def ratio(values: NDArray, by: NDArray | np.floating) -> NDArray[np.float64]:
    """Divide, with 0 where there is nothing to divide by."""
    return values / np.where(by > 0, by, np.inf)
