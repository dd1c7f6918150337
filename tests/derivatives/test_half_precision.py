import h5py
import numpy as np
import pytest

from prfmeg import fit_prf
from prfmeg.derivatives import bold
from tests.prf import plain
from tests.study.bold_files import PERCENT, SMALL, T, prepare, surface_run


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(bold, "_LARGE_RUN", 100)


def stored(prepared):
    with h5py.File(prepared.path) as file:
        return file["runs/0/data"][()]


def test_a_large_run_takes_16_bits_and_is_still_plain_percent(tmp_path, large):
    data = SMALL.copy()
    data[3] = 0
    prepared = prepare(surface_run(tmp_path, data))
    expected = np.where(np.arange(40)[:, None] == 3, np.nan, PERCENT[:40])
    assert stored(prepared).dtype == np.float16
    np.testing.assert_allclose(stored(prepared), expected, rtol=5e-4, atol=2e-5)
    for units in slice(2, 9), [3, 30]:
        assert prepared.runs(units)[0].data.dtype == np.float32
        np.testing.assert_array_equal(prepared.runs(units)[0].data, stored(prepared)[units])


def test_small_runs_and_those_of_a_user_who_declines_stay_exact(tmp_path, monkeypatch):
    assert stored(prepare(surface_run(tmp_path))).dtype == np.float32
    monkeypatch.setattr(bold, "_LARGE_RUN", 100)
    assert stored(prepare(surface_run(tmp_path), half_precision=False)).dtype == np.float32


@pytest.mark.parametrize("scale", [1e-8, 1e6])
def test_values_beyond_the_range_of_16_bits_stay_exact(tmp_path, large, scale):
    assert stored(prepare(surface_run(tmp_path, SMALL * scale), units="percent")).dtype == "f4"


def test_one_unit_whose_drift_dwarfs_its_noise_keeps_the_run_exact(tmp_path, large):
    data = np.tile(SMALL, 10)
    assert stored(prepare(surface_run(tmp_path, data, n_frames=10 * T))).dtype == np.float16
    data[5] = np.linspace(500, 900, 10 * T)
    assert stored(prepare(surface_run(tmp_path, data, n_frames=10 * T))).dtype == np.float32


def test_the_rounding_moves_prfs_by_a_sliver_of_their_standard_errors():
    rng, bars = np.random.default_rng(0), plain.bars()
    signal = plain.bold(plain.respond("gaussian", plain.draw("gaussian", 100, rng), bars), 1.5)
    data = plain.noisy(signal, 3, rng).astype(np.float32)
    data -= data.mean(axis=1, keepdims=True)
    exact, rounded = (fit_prf(d, bars, 1.5).table for d in (data, data.astype(np.float16)))
    for name in "x", "y", "sigma":
        assert ((rounded[name] - exact[name]).abs() / exact[f"{name}_se"]).quantile(0.95) < 0.005
