"""Which areas respond, against noise and the errors of an ensemble together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.error_courses import ErrorCourses
from prfmeg.erf.inference import Inference, ratio
from prfmeg.erf.matched import Matches, matched
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundles
from prfmeg.erf.weights import LeastSquares, lobe_latency_ms, smoothed

# The `misfit_margin` at which the ensemble's errors count at their own size.
_USUAL_MARGIN = 2
# Areas are compared in units of this quantile of their own null, so that each has a like chance.
_UNIT_QUANTILE = 0.97
# The delayed waveform says where to look if it is at most this many standard errors less clear than
# the area's best moment, and then at the times at which it passes this share of its peak.
_NEARLY_AS_CLEAR, _EXPECTED_SHARE = 0.5, 0.5


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise in the weights.

    Attributes
    ----------
    sd : (area, time)
    null, draws : (draw, area, time)
        For the test and for the intervals. Both allow for `sd` being an estimate.
    null_is_white
        Whether `null` is rougher than the noise, so that only `draws` have its spectrum.
    """

    sd: NDArray[np.float64]
    null: NDArray[np.float64]
    draws: NDArray[np.float64]
    null_is_white: bool = False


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
    errors: ErrorCourses,
    design: LeastSquares,
    times_s: NDArray,
    settings: ErfSettings,
) -> Inference:
    """Test `weights` (area, time), given their `errors` under each member.

    An area is tested first as a whole, and then, if it responds, at each time.
    """
    tested, members = design.unique > 0, errors.at_each_time
    usual_sd, in_draws = np.sqrt(np.mean(members**2, axis=0)), _either_sign(members, noise.draws)
    coloured = np.resize(noise.draws, noise.null.shape) if noise.null_is_white else noise.null
    matches = matched(weights, coloured, errors, tested, times_s)

    def p_value(factor: float) -> NDArray[np.float64]:
        found = {
            a: _evidence(
                weights[a], noise.sd[a], noise.null[:, a], members[:, a], matches[a], factor
            )
            for a in np.flatnonzero(tested).tolist()
        }
        return _step_down(found, weights.shape)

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


@dataclass(frozen=True, eq=False)
class _Evidence:
    """An area's `clarity` as a whole, the same in each draw of the `null`, and `p` (time,)."""

    clarity: float
    null: NDArray[np.float64]
    p: NDArray[np.float64]


def _evidence(
    weights: NDArray,
    sd: NDArray,
    noise: NDArray,
    errors: NDArray,
    matches: Matches | None,
    factor: float,
) -> _Evidence:
    """Weigh one area's `weights` (time,) against its `noise` and `factor` times its `errors`."""
    z, null = _standardised(weights, sd, noise, factor * errors)
    clarity, largest = z.max(), null.max(axis=1)
    p = _exceeded(largest, z)
    if matches:
        spread = np.sqrt(np.mean(matches.noise**2, axis=0))
        z_of, null_of = _standardised(
            matches.values, spread, matches.noise, factor * matches.errors
        )
        best = np.argmax(z_of)
        if z_of[best] >= clarity - _NEARLY_AS_CLEAR:
            waveform = matches.waveforms[best] * np.sign(matches.values[best])
            expected = waveform * np.sign(weights) > _EXPECTED_SHARE * np.abs(waveform).max()
            # There the time was not searched for, and needs no correction.
            p = np.where(expected, (1 + np.sum(null >= z, axis=0)) / (len(null) + 1), p)
        clarity, largest = max(clarity, z_of[best]), np.maximum(largest, null_of.max(axis=1))
    unit = np.quantile(largest, _UNIT_QUANTILE) or 1
    return _Evidence(clarity / unit, largest / unit, p)


def _standardised(
    values: NDArray, noise_sd: NDArray, noise: NDArray, errors: NDArray
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the size of `values` (n,) in standard errors, and under the null (draw, n)."""
    sd = np.sqrt(noise_sd**2 + np.mean(errors**2, axis=0))
    # The members themselves, since leaks have heavier tails than Gaussian noise.
    return ratio(np.abs(values), sd), ratio(np.abs(noise + _either_sign(errors, noise)), sd)


def _either_sign(errors: NDArray, like: NDArray) -> NDArray[np.float64]:
    """Return one of the members' `errors`, or its opposite, for each draw of `like`."""
    return np.resize(np.concatenate([errors[: len(like)], -errors[: len(like)]]), like.shape)


def _exceeded(null: NDArray, values: NDArray | float) -> NDArray[np.float64]:
    return 1 - np.searchsorted(np.sort(null), values) / (len(null) + 1)


def _step_down(found: dict[int, _Evidence], shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Compare each area with the null's maximum in itself and all less clear areas.

    This holds the chance of any false area at alpha (Westfall and Young 1993).
    """
    p, least = np.full(shape, np.nan), 0.0
    order = sorted(found, key=lambda area: -found[area].clarity)
    for rank, area in enumerate(order):
        null = np.max([found[other].null for other in order[rank:]], axis=0)
        least = max(least, float(_exceeded(null, found[area].clarity)))
        p[area] = np.maximum(found[area].p, least)
    return p
