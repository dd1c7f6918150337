import numpy as np
import pytest

from prfmeg import fit_erf
from prfmeg.erf.control import control_quartiles_ms
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.splits import Projections, random_splits
from tests.erf.bundling import QUICK, bundles_of
from tests.erf.simulation import bump, epochs_of, head, simulate


def test_the_control_gives_strong_areas_one_latency_and_the_width_of_the_first():
    epochs = epochs_of(head(), [4, 3, 2, 2, 2], [80, 100, 120, 140, 160])
    table = fit_erf(epochs, head().prediction, **QUICK | {"n_controls": 3}).table
    assert table["control_latency_ms"].tolist() == pytest.approx([80] * 5, abs=2)
    assert table["control_t50_ms"].tolist() == pytest.approx([80] * 5, abs=4)
    assert table["control_t75_ms"][0] == pytest.approx(table["t75_ms"][0], abs=2)


def test_simulated_noise_spreads_weak_quartiles_as_fresh_data_do():
    strengths = [2, 0.5, 0.3, 0.2, 0.1]
    settings = QUICK | {"n_repeats": 1, "n_permutations": 100, "n_bootstraps": 100}
    fresh = [
        fit_erf(epochs_of(head(), strengths, n_trials=8, seed=seed), head().prediction, **settings)
        for seed in range(40)
    ]
    # The control must take only the noise from these data, whose response would cancel its own.
    bundles = bundles_of(head(), *simulate(head(), np.negative(strengths), n_trials=8))
    rng = np.random.default_rng(0)
    control = control_quartiles_ms(
        Projections.of(bundles, bundles.whitener(ErfSettings()), head().prediction),
        random_splits(bundles, 1, rng),
        np.outer(bump(bundles.times_s, 120), strengths),
        ErfSettings(n_controls=40),
        rng,
    )
    real = np.mean([fit.table["t75_ms"] for fit in fresh], axis=0)
    assert real[-1] > real[0] + 30
    assert control[:, 2, 0].mean() == pytest.approx(real[0], abs=2)
    assert control[:, 2, 1:].mean() == pytest.approx(real[1:].mean(), abs=20)
