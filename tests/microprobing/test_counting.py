"""The paper's clustering, against scikit-learn and SciPy."""

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from prfmeg import Stimulus
from prfmeg.microprobing import counting
from prfmeg.microprobing.cloud import SHAPE_COLUMNS, Cloud, best_probes, describe
from prfmeg.microprobing.kmeans import kmeans
from prfmeg.microprobing.mixture import mixture
from prfmeg.microprobing.probes import Lattice
from prfmeg.microprobing.settings import ProbingSettings

CENTRES = np.array([[-3.0, 0], [3, 1], [0, 5], [0, -5]])


def blobs(n_blobs, spread=0.5, n=60):
    rng, labels = np.random.default_rng(0), np.repeat(np.arange(n_blobs), n)
    points = CENTRES[labels] + spread * rng.standard_normal((len(labels), 2))
    return points, rng.integers(1, 4, len(labels)), labels


@pytest.mark.parametrize("index", ["davies_bouldin", "silhouette", "calinski_harabasz"])
def test_indices_match_and_count_blobs(index):
    points, _, labels = blobs(3, 1.5)
    ours = getattr(counting, index)(points, np.ones(len(points)), labels)
    assert ours == pytest.approx(getattr(metrics, f"{index}_score")(points, labels))
    for n_blobs in range(1, 5):
        points, weight, _ = blobs(n_blobs)
        found = counting.ClusterCounter(len(points), ProbingSettings(index=index), 0).labels(
            points, weight.astype(float)
        )
        assert len(set(found)) == n_blobs


def test_weights_act_as_repeated_points():
    points, weight, labels = blobs(3, 1.2)
    repeated = np.repeat(points, weight, axis=0)
    assert counting.davies_bouldin(points, weight, labels) == pytest.approx(
        metrics.davies_bouldin_score(repeated, np.repeat(labels, weight))
    )
    found, scatter = kmeans(points, weight.astype(float), np.random.default_rng(0).random((5, 3)))
    assert scatter == pytest.approx(KMeans(3, n_init=5, random_state=0).fit(repeated).inertia_)
    ours = mixture(points, weight.astype(float), found, 1e-6)
    theirs = GaussianMixture(3, tol=1e-7, random_state=0).fit(repeated).predict_proba(points).T
    assert all(np.abs(theirs - shares).max(axis=1).min() < 0.02 for shares in ours)


def test_a_cloud_has_its_axes_orientation_and_higher_moments():
    rng, n = np.random.default_rng(0), 20_000
    along, across = rng.gamma(4, 0.5, n) - 2, 0.25 * rng.standard_normal(n)
    place = 1 - 2j + (along + 1j * across) * np.exp(1j * np.radians(30))
    cloud = Cloud(np.c_[place.real, place.imag], np.ones(n), np.full(n, 0.5))
    found = dict(zip(SHAPE_COLUMNS, describe(cloud, np.ones(n), 0), strict=True))
    expected = [1, -2, 1, 0.25, 30, 4, stats.skew(along), stats.kurtosis(along), 0.5, n]
    assert found == pytest.approx(dict(zip(SHAPE_COLUMNS, expected, strict=True)), rel=0.02)


@pytest.mark.parametrize(
    ("share", "ve_range", "n_kept"), [(0.095, 1, 10), (0.5, 0.045, 5), (1, 1, 60)]
)
def test_the_stricter_threshold_holds_and_negative_probes_never_count(share, ve_range, n_kept):
    lattice = Lattice([Stimulus(np.ones((1, 10, 10)), 5, 1.0)])
    correlation = np.r_[np.sqrt(np.arange(1, 61) / 100), np.full(40, -0.9)]
    cloud = best_probes(lattice, correlation, np.full(100, 0.01), share, ve_range)
    np.testing.assert_allclose(cloud.ve, np.arange(61 - n_kept, 61) / 100)
