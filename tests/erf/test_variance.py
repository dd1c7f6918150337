import numpy as np
import pytest

from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.splits import Moments, Projections, random_splits
from prfmeg.erf.variance import noise_ceiling, quartiles_ms, score, unique_variance
from tests.erf.bundling import bundles_of
from tests.erf.simulation import bump, head, simulate

FRACTIONS = ErfSettings().fractions


def test_equations_1_and_2_are_those_of_the_sets_averages():
    truth = head()
    bundles = bundles_of(truth, *simulate(truth, [3, 2, 1, 0, 0], n_trials=np.arange(18) * 2 + 5))
    whitener = bundles.whitener(ErfSettings())
    splits = random_splits(bundles, 1, np.random.default_rng(0))
    moments = Projections.of(bundles, whitener, truth.prediction).moments(splits)
    scores = score(moments, FRACTIONS)

    assert all(np.all(np.count_nonzero(shares, axis=0) == 1) for shares in splits)
    sets = [np.tensordot(s[:, 0], m, 1) for s, m in zip(splits, bundles.means, strict=True)]
    *training, test = np.concatenate([whitener @ averages for averages in sets], axis=1)
    design = np.concatenate(whitener @ np.moveaxis(truth.prediction, 1, 0))
    parts = design[:, None] * scores.weights[0]
    error = np.sum((test - parts.sum(axis=-1)) ** 2, axis=0)
    without = np.sum(((test - parts.sum(axis=-1))[..., None] + parts) ** 2, axis=0)
    energy = np.sum(test**2, axis=0)
    assert scores.full[0] == pytest.approx(1 - error / energy, abs=1e-9)
    assert scores.by_area[0] == pytest.approx(1 - error[:, None] / without, abs=1e-9)
    assert noise_ceiling(moments) == pytest.approx(np.sum(test * np.mean(training, 0), 0) / energy)
    unshrunk = scores.fraction[0] == 1
    plain = np.linalg.lstsq(design, np.mean(training, axis=0))[0].T
    assert unshrunk.any()
    assert scores.weights[0][unshrunk] == pytest.approx(plain[unshrunk])


def test_correlated_areas_share_variance_that_is_unique_to_neither():
    gram = np.array([[1, 0.9], [0.9, 1]])
    energy = np.array([[gram.sum() + 1]])
    moments = Moments(gram, np.tile(gram.sum(axis=0), (4, 1, 1, 1)), energy, energy - 1)
    scores = score(moments, FRACTIONS)
    assert scores.by_area.ravel() == pytest.approx([0.5, 0.5])
    assert unique_variance(moments, scores, FRACTIONS).ravel() == pytest.approx([0.19 / 4.8] * 2)


@pytest.mark.parametrize("sfreq", [100, 1017.25])
def test_quartiles_do_not_depend_on_the_rate(sfreq):
    times_s = np.arange(round(0.4 * sfreq)) / sfreq
    curves = np.array([bump(times_s, 123) - bump(times_s, 330), -bump(times_s, 100)])
    positive, negative = quartiles_ms(curves, times_s).T
    assert positive == pytest.approx([123 - 13.49, 123, 123 + 13.49], abs=0.5)
    assert np.isnan(negative).all()
