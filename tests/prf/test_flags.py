import numpy as np

from prfmeg import fit_prf
from prfmeg.prf.flags import AT_BOUND, DETERMINED, UNDETERMINED
from tests.prf import plain
from tests.prf.test_fit import BARS, TR, simulate


def test_a_position_that_the_bars_cannot_tell_is_flagged():
    frames = np.broadcast_to(plain.bars(directions=(0, 180)).apertures[:, 19:20], (28, 40, 40))
    upright = type(BARS)(np.tile(frames, (3, 1, 1)), 8)
    truth, signal = simulate(stimulus=upright)
    table = fit_prf(plain.noisy(signal, 5, np.random.default_rng(0)), upright, TR).table
    assert (table.y_flag != DETERMINED).all()
    assert (table.x_flag[truth.x.abs() < 5] == DETERMINED).all()
    assert (table.undetermined + table.at_bound > 0).all()


def test_clear_fits_and_held_values_raise_no_flag_and_a_bound_raises_its_own():
    truth, signal = simulate()
    data = plain.noisy(signal, 30, np.random.default_rng(0))
    table = fit_prf(data, BARS, TR, "css", fixed={"exponent": 1}).table
    assert not table[["undetermined", "at_bound", "exponent_flag", "size_flag"]].any(axis=None)
    np.testing.assert_allclose(table.size_se, table.sigma_se, rtol=1e-4)
    table = fit_prf(data, BARS, TR, bounds={"sigma": (0.1, 1)}).table
    assert (table.size_flag[truth.sigma > 1.2] == AT_BOUND).all()
    assert (table.size_flag[truth.sigma < 0.8] == DETERMINED).all()


def test_a_surround_that_is_not_there_has_no_size():
    data = plain.noisy(simulate()[1], 3, np.random.default_rng(0))
    table = fit_prf(data, BARS, TR, "dog").table
    assert table.surround_ratio_flag.isin([UNDETERMINED, AT_BOUND]).mean() > 0.9
