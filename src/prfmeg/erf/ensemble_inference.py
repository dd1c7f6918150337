"""Which areas respond, against noise and the errors of an ensemble together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.inference import Inference, ratio
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundles
from prfmeg.erf.weights import LeastSquares, lobe_latency_ms, smoothed

# The `misfit_margin` at which the ensemble's errors count at their own size.
_USUAL_MARGIN = 2


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise in the weights.

    Attributes
    ----------
    sd : (area, time)
    null, draws : (draw, area, time)
        For the test and for the intervals. Both allow for `sd` being an estimate.
    """

    sd: NDArray[np.float64]
    null: NDArray[np.float64]
    draws: NDArray[np.float64]


def noise_of_bundles(
    bundles: Bundles,
    whitener: NDArray,
    design: LeastSquares,
    settings: ErfSettings,
    rng: np.random.Generator,
) -> Noise:
    """Draw noise from each bundle's deviation from its stimulus's average."""
    parts, shares = [], []
    for filters, means, counts in zip(design.filters, bundles.means, bundles.counts, strict=True):
        seen = smoothed(filters.T @ whitener @ means, bundles.times_s, settings.smoothing_ms)
        factors = counts / np.sqrt(1 - counts / counts.sum())
        parts.append(factors[:, None, None] * (seen - np.average(seen, axis=0, weights=counts)))
        shares.append(counts.sum() * np.sum(filters**2, axis=0))
    terms, n_free = np.concatenate(parts), np.array([len(part) - 1 for part in parts])
    own = np.sqrt(np.sum(terms**2, axis=0))
    # A standard error that is low by chance would make a peak of the noise significant.
    sd = np.maximum(own, np.median(own, axis=1, keepdims=True))
    dof = ratio(np.sum(shares, axis=0) ** 2, (1 / n_free) @ np.square(shares)).clip(1)

    def drawn(count: int) -> NDArray[np.float64]:
        noise = np.tensordot(rng.standard_normal((count, len(terms))), terms, axes=1)
        # The median over time is at least twice as exact as one time's estimate.
        return noise * np.sqrt(2 * dof / rng.chisquare(2 * dof, noise.shape[:2]))[..., None]

    return Noise(sd, drawn(settings.n_permutations), drawn(settings.n_bootstraps))


def infer_with_ensemble(
    weights: NDArray,
    noise: Noise,
    errors: NDArray,
    design: LeastSquares,
    times_s: NDArray,
    settings: ErfSettings,
) -> Inference:
    """Test `weights` (area, time), given their `errors` (member, area, time) under each member."""
    tested, usual_sd = design.unique > 0, np.sqrt(np.mean(errors**2, axis=0))
    either_sign = np.stack([errors, -errors], axis=1)
    # The members themselves, since leaks have heavier tails than Gaussian noise.
    in_null, in_draws = (np.resize(either_sign, part.shape) for part in (noise.null, noise.draws))

    def p_value(factor: float) -> NDArray[np.float64]:
        sd = np.hypot(noise.sd, factor * usual_sd)
        largest = ratio(np.abs(noise.null + factor * in_null), sd).max(axis=2)
        return _step_down(ratio(np.abs(weights), sd), largest, tested)

    margin = settings.misfit_margin / _USUAL_MARGIN
    p = {factor: p_value(factor) for factor in {0, 1, margin, 2 * margin}}
    displaced = weights + margin * in_draws
    searched = (p[0] <= settings.alpha) | (p[margin] <= settings.alpha)
    searched &= (p[margin] <= settings.alpha).any(axis=1, keepdims=True)
    known = np.where(tested, 1, np.nan)[:, None]
    return Inference(
        weights=weights * known,
        noise_sd=noise.sd * known,
        misfit_sd=margin * usual_sd * known,
        p_noise=p[0],
        p_corrected=p[margin],
        p_strict=p[2 * margin],
        latency_draws_ms=lobe_latency_ms(displaced + noise.draws, times_s, searched),
        misfit_draws_ms=lobe_latency_ms(displaced, times_s, searched),
        draws=displaced + noise.draws,
        misfit_draws=displaced,
        p_assumed=p[1],
    )


def _step_down(z: NDArray, largest: NDArray, tested: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Compare each area with the null's maxima (draw, area) in itself and all less clear areas.

    This holds the chance of any false area at alpha (Westfall and Young 1993).
    """
    p, least = np.full(z.shape, np.nan), 0.0
    order = [area for area in np.argsort(-z.max(axis=1)) if tested[area]]
    for rank, area in enumerate(order):
        null = np.sort(largest[:, order[rank:]].max(axis=1))
        p[area] = np.maximum(1 - np.searchsorted(null, z[area]) / (len(null) + 1), least)
        least = p[area].min()
    return p
