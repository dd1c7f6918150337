import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.meg.whitening import NoiseCovariance

TYPES = np.repeat(["mag", "grad"], 15)
UNITS = np.where(TYPES == "mag", 1e-13, 4e-12)[:, None]


def noise(mixing, n_trials, seed):
    return UNITS * (mixing @ np.random.default_rng(seed).normal(size=(n_trials, 30, 20)))


def whitener_of(samples, projector=None, max_rank=None):
    covariance = NoiseCovariance(30)
    for batch in np.array_split(samples, min(3, len(samples))):
        covariance.add(batch)
    return covariance.whitener(TYPES, np.eye(30) if projector is None else projector, max_rank)


def covariance_after(whitener, samples):
    return np.cov(np.hstack(whitener @ samples))


@pytest.fixture
def mixing():
    return np.eye(30) + 0.3 * np.random.default_rng(0).normal(size=(30, 30))


def test_new_noise_becomes_white_whatever_the_units(mixing):
    whitener = whitener_of(noise(mixing, 600, 1))
    assert covariance_after(whitener, noise(mixing, 600, 2)) == pytest.approx(np.eye(30), abs=0.1)


def test_what_was_removed_from_single_precision_data_is_removed_from_a_prediction(mixing):
    removed = np.where(TYPES == "mag", 1 / np.sqrt(15), 0)
    projector = np.eye(30) - np.outer(removed, removed)
    whitener = whitener_of((projector @ noise(mixing, 200, 1)).astype(np.float32))
    assert len(whitener) == 29
    assert np.abs(whitener @ removed).max() < 1e-5 * np.abs(whitener).max()


def test_the_rank_of_the_header_holds_where_rounding_hides_it(mixing):
    mixing[:, 12:] *= 1e-3
    assert len(whitener_of(noise(mixing, 50, 1))) > 12
    assert len(whitener_of(noise(mixing, 50, 1), max_rank=12)) == 12


def test_few_trials_do_not_blow_up_new_noise(mixing):
    # 32 samples for 30 sensors: with no shrinkage the largest variance is in the hundreds.
    whitener = whitener_of(noise(mixing, 8, 1)[..., :4])
    assert np.linalg.eigvalsh(covariance_after(whitener, noise(mixing, 200, 2))).max() < 6


def test_a_silent_baseline_is_refused():
    with pytest.raises(PrfmegError, match="holds no noise"):
        whitener_of(np.zeros((4, 30, 20)))
