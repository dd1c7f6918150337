import numpy as np
import pytest

from prfmeg.ephys.settings import ComparisonSettings, EphysSettings
from prfmeg.ephys.tables import comparison_tables


@pytest.fixture(scope="module")
def tables(fitted):
    truth, prfs = fitted
    classic = truth.assign(
        channel=prfs.channel[:12], area="V1", y=truth.y + 1, size=1.0, snr=[1] + [9] * 11
    )
    settings = EphysSettings(comparison=ComparisonSettings(min_electrodes=5))
    return comparison_tables(prfs, settings, classic)


def test_the_true_model_of_each_signal_wins(tables):
    pairs = tables["models"].set_index(["signal", "first", "second"]).sort_index()
    for winner in (("mua", "gaussian", "css"), ("alpha", "gaussian", "signed")):
        assert pairs.r2_difference[winner] > 0 and pairs.p_paired[winner] < 0.01
    assert pairs.p_tukey["alpha", "gaussian", "signed"] < 0.01
    # Gamma is linear, so a free exponent can only fit its noise.
    assert pairs.r2_difference["gamma", "gaussian", "css"] <= 0


def test_signals_and_classic_fields_are_compared_with_mua(tables):
    pairs = tables["signals"].query("model == 'css' and first == 'mua'").set_index("second")
    assert pairs.distance["gamma"] == pytest.approx(0.5, abs=0.05)
    assert pairs.size_ratio["gamma"] == pytest.approx(2 * np.sqrt(0.4), abs=0.08)
    assert pairs.distance["classic"] == pytest.approx(1, abs=0.05)
    assert pairs.n_good["classic"] == 11


def test_only_alpha_is_negative(tables):
    counts = tables["signs"].pivot_table("n", "signal", "kind")
    assert counts.negative.to_dict() == {"alpha": 12, "gamma": 0, "mua": 0}
    assert counts.positive.to_dict() == {"alpha": 0, "gamma": 12, "mua": 12}


def test_a_surround_that_outweighs_its_centre_gives_no_slope(tables):
    alpha = tables["slopes"].query("signal == 'alpha'")
    assert alpha[["model", "sign"]].to_numpy().tolist() == [["signed", "negative"]]


def test_only_mua_is_compressed(tables):
    exponents = tables["exponents"].set_index("signal")
    np.testing.assert_allclose(exponents.exponent[["mua", "gamma"]], [0.4, 1], atol=0.1)
    assert exponents.p_below_one["mua"] < 0.01


def test_without_held_out_runs_nothing_is_tested(fitted):
    models = comparison_tables(fitted[1].assign(r2_cv=np.nan))["models"]
    assert len(models) == 18 and models[["p_paired", "p_tukey"]].isna().all(axis=None)
