"""What the paper's latencies would be if all areas responded at the same time."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.inference import Inference
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.splits import Moments, Projections, Splits
from prfmeg.erf.variance import quartiles_ms, score
from prfmeg.erf.weights import main_lobe

_FWHM_EXPONENT = 4 * np.log(2)


def equal_latency_weights(
    inference: Inference, significant: NDArray[np.bool_], times_s: NDArray, smoothing_ms: float
) -> tuple[NDArray[np.float64], float]:
    """Return weights (time, area) that give all areas one time course, and its latency in ms.

    It is a Gaussian with the place and width of the main lobe of the clearest area. Each area
    keeps its own energy, less that of the noise; an undetermined one is silent.
    """
    clarity = np.where(significant, np.abs(inference.weights) / inference.noise_sd, 0).max(axis=1)
    clearest = np.argmax(clarity)
    lobe = main_lobe(inference.weights[clearest], significant[clearest])
    centre_s = lobe @ times_s / lobe.sum()
    step_s = times_s[1] - times_s[0]
    smoothed_s = np.count_nonzero(lobe) * step_s
    # Smoothing adds in quadrature to a Gaussian's width, and keeps its area.
    width_s = np.sqrt(max(smoothed_s**2 - (smoothing_ms / 1000) ** 2, step_s**2))
    shape = np.exp(-_FWHM_EXPONENT * ((times_s - centre_s) / width_s) ** 2)
    energy = np.fmax(np.sum(inference.weights**2 - inference.noise_sd**2, axis=1), 0)
    strength = np.sqrt(energy * smoothed_s / width_s / np.sum(shape**2))
    return np.outer(shape, strength), 1000 * centre_s


def control_quartiles_ms(
    projections: Projections,
    splits: Splits,
    weights: NDArray,
    settings: ErfSettings,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Return (simulation, quartile, area) for data of `weights` (time, area) and the real noise."""
    quartiles = []
    for _ in range(settings.n_controls):
        noise = projections.moments(_noise_splits(projections, splits, rng))
        scores = score(_with_signal(noise, weights), settings.fractions, solver=settings.solver)
        quartiles.append(quartiles_ms(scores.by_area.mean(axis=0).T, projections.bundles.times_s))
    return np.array(quartiles)


def _noise_splits(projections: Projections, splits: Splits, rng: np.random.Generator) -> Splits:
    """Return shares that average each bundle's deviation from its stimulus, with a random sign."""
    noise_splits = []
    for shares, counts in zip(splits, projections.bundles.counts, strict=True):
        in_average = counts / counts.sum()
        signed = shares * rng.choice([-1, 1], len(counts)) / np.sqrt(1 - in_average)
        noise_splits.append(signed - signed.sum(axis=-1, keepdims=True) * in_average)
    return noise_splits


def _with_signal(noise: Moments, weights: NDArray) -> Moments:
    """Return the moments of y = Xw + noise."""
    signal = weights @ noise.gram
    signal_energy = np.sum(weights * signal, axis=-1)
    with_noise = np.sum(weights * noise.cross, axis=-1)
    return Moments(
        gram=noise.gram,
        cross=noise.cross + signal,
        energy=noise.energy + signal_energy + 2 * with_noise[-1],
        shared=noise.shared + signal_energy + with_noise[-1] + with_noise[:-1].mean(axis=0),
    )
