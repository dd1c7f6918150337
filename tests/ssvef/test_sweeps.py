import numpy as np
import pandas as pd
import pytest

from prfmeg.forward.prediction import Sources
from prfmeg.prf.fields import Fields
from prfmeg.ssvef.fit import sensor_r2
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import run_sweeps, shuffle_control, sweep_table
from prfmeg.stimulus.stimulus import Stimulus
from tests.ssvef.simulated import at_epochs, complex_noise, responses_of, sweep_order

ORDER = sweep_order()
X, Y = np.meshgrid(np.linspace(-7.8, 7.8, 40), np.linspace(7.8, -7.8, 40))
BARS = np.array(
    [
        np.abs(X * np.cos(angle) + Y * np.sin(angle) - place) < 0.9
        for angle in np.radians([0, 45, 90, 135])
        for place in np.linspace(-7, 7, 10)
    ]
)
RNG = np.random.default_rng(0)
PRFS = pd.DataFrame(RNG.uniform([-5, -5, 0.4, 0.5], [5, 5, 2, 2], (60, 4)))
PRFS.columns = ["x", "y", "sigma", "gain"]
GAIN, WEIGHT = RNG.normal(size=(24, 70)), RNG.uniform(0.5, 2, 60)
SOURCES = Sources(Fields("gaussian", PRFS), np.arange(10, 70), "V1", WEIGHT)
MODEL = (GAIN, SOURCES, Stimulus(BARS, 8))


def plain_responses(turn_deg=0, scale=1):
    centre = (PRFS["x"] + 1j * PRFS["y"]).to_numpy() * np.exp(1j * np.radians(turn_deg))
    distance = np.abs(X + 1j * Y - centre[:, None, None]) / PRFS["sigma"].to_numpy()[:, None, None]
    overlap = np.tensordot(np.exp(-0.5 * (distance / scale) ** 2), BARS, [(1, 2), (1, 2)])
    return PRFS["gain"].to_numpy()[:, None] * overlap


def at_sensors(responses):
    return GAIN[:, 10:] * WEIGHT @ responses


def measured(**truth):
    signal = at_epochs(at_sensors(plain_responses(**truth)), ORDER)
    noise = complex_noise(np.random.default_rng(1), 2, *signal.shape)
    return responses_of(1j * signal / signal.std() + 0.3 * noise, ORDER)


@pytest.mark.parametrize(
    ("name", "truth", "peak"),
    [("rotation", {}, 0), ("rotation", {"turn_deg": 45}, 45), ("scaling", {"scale": 1.6}, 1.6)],
)
def test_a_sweep_peaks_at_the_truth_and_turns_anticlockwise(name, truth, peak):
    sweep = run_sweeps(measured(**truth), *MODEL, SweepSettings())[name]
    table = sweep_table(name, sweep, np.arange(24.0), SweepSettings())
    assert len(table) == {"rotation": 9, "scaling": 19}[name]
    assert table.iloc[table["r2"].idxmax(), 0] == peak


def test_scaling_holds_either_the_gain_or_the_peak():
    responses = measured()
    sweeps = run_sweeps(responses, *MODEL, SweepSettings(rotations_deg=[10], scales=[3]))
    original, scaled = plain_responses(), plain_responses(scale=3)
    same_peak = scaled * (original.max(axis=1) / scaled.max(axis=1))[:, None]
    for name, plain in {"scaling": scaled, "fixedpeak": same_peak}.items():
        expected = sensor_r2(responses, at_sensors(plain))
        np.testing.assert_allclose(sweeps[name].r2[0], expected, atol=1e-5)


def test_selections_are_unions_of_the_best_or_the_most_reliable():
    responses = measured()
    responses.flicker[..., 23] = np.nan
    settings = SweepSettings(rotations_deg=[0, 90], scales=[1], n_sensors=3)
    sweep = run_sweeps(responses, *MODEL, settings)["rotation"]
    table = sweep_table("rotation", sweep, np.arange(24.0), settings)
    for column, count in {"r2": 3, "r2_best5": 5, "r2_best15": 15}.items():
        r2 = pd.DataFrame(sweep.r2[:, np.unique(np.argsort(sweep.r2[:, :23])[:, -count:])])
        np.testing.assert_allclose(table[column], r2.mean(axis=1))
        np.testing.assert_allclose(table[f"{column}_sem"], r2.sem(axis=1))
    reliable = settings.model_copy(update={"selection": "reliability"})
    table = sweep_table("rotation", sweep, np.arange(24.0), reliable)
    np.testing.assert_allclose(table["r2"], sweep.r2[:, 20:23].mean(axis=1))


def test_shuffled_prfs_fit_worse():
    responses = measured()
    table = shuffle_control(responses, *MODEL, SweepSettings(n_shuffles=10), seed=0)
    intact = np.sort(sensor_r2(responses, at_sensors(plain_responses())))[-10:].mean()
    assert table["r2"][0] == pytest.approx(intact, abs=1e-4)
    assert table["r2"][1:].max() < intact - 0.2
    assert table["r2"].nunique() == 11
