"""Small versions of tests/benchmarks/validate_erf.py."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import find_peaks

from prfmeg import fit_erf
from tests.erf.bundling import QUICK
from tests.erf.simulation import as_epochs, biphasic, bump, epochs_of, head, simulate

FALLING = 4 * np.array([1, 0.45, 0.2, 0.09, 0.04])
STAGGERED = [80, 100, 120, 140, 160]


def fitted(epochs, prediction=None, **settings):
    prediction = head().prediction if prediction is None else prediction
    return fit_erf(epochs, prediction, areas=head().areas, **QUICK | settings)


def test_latency_does_not_depend_on_strength():
    table = fitted(epochs_of(head(), FALLING, n_trials=40)).table
    assert table["significant"][:4].all()
    assert (table["latency_ms"][table["significant"]] - 120).abs().max() < 15
    assert table.filter(like="latency_")[~table["significant"]].isna().all(axis=None)


def test_staggered_latencies_and_their_differences_are_recovered():
    fit = fitted(epochs_of(head(), [4, -3, 2, 2, 2], STAGGERED, sfreq=250.0))
    assert fit.table["latency_ms"].tolist() == pytest.approx(STAGGERED, abs=4)
    assert fit.table["t50_ms"].tolist() == pytest.approx(STAGGERED, abs=6)
    assert np.sign(fit.table["peak_weight"]).tolist() == [1, -1, 1, 1, 1]
    assert len(fit.differences) == 10
    assert (fit.differences["difference_low_ms"] > 0).all()
    assert fit.differences["difference_ms"][:4].tolist() == pytest.approx([20, 40, 60, 80], abs=4)


def test_a_biphasic_response_has_the_latency_of_its_larger_lobe():
    table = fitted(epochs_of(head(), [4, 2, 2, 0, 0], 100, shape=biphasic)).table
    assert table["latency_ms"][:3].tolist() == pytest.approx([100] * 3, abs=4)


def test_two_equal_lobes_and_a_lobe_at_the_edge_are_flagged():
    def two_lobes(times_s, latency_ms):
        return bump(times_s, latency_ms) - bump(times_s, latency_ms + 150)

    epochs = epochs_of(head(), [1, 3, 0, 0, 0], [100, 395, 0, 0, 0], shape=two_lobes)
    twin, late = fitted(epochs).table[:2].itertuples()
    assert (twin.flag, late.flag) == ("ambiguous", "at_edge")
    assert twin.latency_low_ms < 105 and twin.latency_high_ms > 245


@pytest.mark.parametrize("strength", [0, 3])
def test_silent_areas_are_rarely_significant_and_intervals_cover(strength):
    options = {"n_trials": np.arange(18) % 3 + 4, "sfreq": 62.5, "last_s": 0.25}
    tables = [
        fitted(
            epochs_of(head(), [strength, 0, 0, 0, 0], seed=seed, **options),
            window_ms=(0, 250),
            misfit_margin=0,
            seed=seed,
        ).table
        for seed in range(50)
    ]
    smallest_p = np.array([table["p_noise"][1 if strength else 0 :].min() for table in tables])
    assert np.mean(smallest_p <= 0.05) <= 0.1
    assert 0.2 < np.mean(smallest_p <= 0.5) < 0.7
    if strength:
        first = [table.iloc[0] for table in tables]
        assert np.mean([row.latency_low_ms <= 120 <= row.latency_high_ms for row in first]) >= 0.86


def test_the_standard_error_is_the_spread_of_noise_only_weights():
    courses = fitted(epochs_of(head(), 0, n_trials=12, last_s=2), window_ms=(0, 2000)).time_courses
    assert np.std(courses["weight"] / courses["weight_se"]) == pytest.approx(1, abs=0.15)


def test_a_response_that_all_stimuli_share_makes_no_area_significant():
    data, aperture, times_s = simulate(head(), 0)
    data += 5 * head().prediction[..., 2].mean(axis=1)[:, None] * bump(times_s, 150)
    table = fitted(as_epochs(head(), data, aperture, times_s)).table
    assert table["peak_variance_explained"][2] > 0.2
    assert not table["significant"].any()


def test_a_leak_through_a_wrong_gain_is_flagged_and_not_significant():
    epochs = epochs_of(head(gain_error=0.2), [20, 0, 0, 0, 0], n_trials=100, last_s=0.25)
    table = fitted(epochs, window_ms=(0, 250)).table
    assert table["significant"].tolist() == [True, False, False, False, False]
    assert "possible_leak" in table["flag"].tolist()


def test_model_error_is_told_apart_from_noise():
    wrong, exact = (
        fitted(epochs_of(head(gain_error=error), [40, 20, 0, 0, 0], [100, 130, 0, 0, 0]))
        for error in (0.2, 0)
    )
    assert wrong.table["model_error_ms"][1] > 3 * exact.table["model_error_ms"][1]
    assert wrong.differences["model_error_ms"][0] > 3 * exact.differences["model_error_ms"][0]
    assert wrong.table["model_error_ms"][~wrong.table["significant"]].isna().all()


def test_an_area_that_fails_at_twice_the_margin_is_flagged():
    epochs = epochs_of(head(gain_error=0.2), [20, 3, 3, 3, 3])
    table, strict = (fitted(epochs, misfit_margin=margin).table for margin in (2, 4))
    lost = table["significant"] & ~strict["significant"]
    assert lost.any()
    assert table["flag"].str.contains("near_margin").tolist() == lost.tolist()


def test_no_flank_is_more_significant_than_its_peak():
    epochs = epochs_of(head(gain_error=0.2), [20, 1, 1, 1, 1])
    courses = fitted(epochs).time_courses
    for _, rows in courses.groupby("area"):
        size, p = rows["weight"].abs().to_numpy(), rows["p_corrected"].to_numpy()
        troughs, _ = find_peaks(-size)
        for before, after in pairwise([-1, *troughs, len(size)]):
            lobe = slice(before + 1, after)
            assert p[lobe].min() == p[lobe][size[lobe].argmax()]
