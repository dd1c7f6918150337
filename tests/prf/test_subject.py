import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_prf
from prfmeg.prf import subject
from prfmeg.prf.overview import summarise_models
from prfmeg.prf.run import make_runs
from prfmeg.prf.series import SeriesInMemory
from prfmeg.prf.settings import PrfSettings
from tests.prf import plain
from tests.prf.test_fit import BARS, TR, simulate


def series_of(data, stimulus, tr):
    """The first half of the units lie in V1, and the rest in V2."""
    vertex = np.arange(len(data[0]))
    area = np.where(vertex < len(vertex) / 2, "V1", "V2")
    units = pd.DataFrame({"hemi": "L", "vertex": vertex, "area": area})
    runs = make_runs(data, stimulus, tr, None, None, None)
    return SeriesInMemory(runs, units, ("V1", "V2"), 7.0, 0.027)


@pytest.fixture(scope="module")
def data():
    signal, rng = simulate(n=24)[1], np.random.default_rng(0)
    return [plain.noisy(signal, 5, rng) for _ in range(2)]


@pytest.mark.parametrize("hrf", ["glover", "estimate"])
def test_a_subject_gets_the_prfs_of_fit_prf(data, hrf):
    settings = PrfSettings(hrf=hrf, drift_degree=2, fixed={"exponent": 0.5})
    bold = series_of(data, BARS, TR)
    calibration = subject.calibrate(bold, settings)
    found = subject.fit_units(bold, "gaussian", settings, calibration.shapes).table
    expected = fit_prf(data, BARS, TR, hrf=hrf, drift_degree=2)
    pd.testing.assert_frame_equal(found, expected.table)
    assert calibration.hrf.peak_s == expected.hrf.peak_s


def test_a_part_is_fitted_in_pieces_within_the_bounds(data, monkeypatch):
    monkeypatch.setattr(subject, "_UNITS_IN_MEMORY", 4)
    bold, settings = series_of(data, BARS, TR), PrfSettings(fixed={"sigma": 1.5})
    found = subject.fit_units(bold, "gaussian", settings, [], slice(5, 15)).table
    expected = fit_prf(data, BARS, TR, fixed={"sigma": 1.5}).table[5:15]
    np.testing.assert_allclose(found[["x", "sigma"]], expected[["x", "sigma"]], atol=1e-3)
    assert subject.fit_units(bold, "gaussian", settings, [], slice(24, 24)).table.empty


def test_the_overview_finds_the_better_model_of_each_area(caplog):
    shared = {"hemi": "L", "vertex": range(12), "area": ["V1"] * 6 + ["V2"] * 6, "r2": 0.6}
    place = {"x": 2.0, "y": 0.0, "sigma": 1.0, "eccentricity": 2.0, "polar_angle": 0.0}
    simple = pd.DataFrame(shared | place | {"r2_cv": 0.5})
    tables = {"css": simple.assign(r2_cv=[0.4] * 6 + [0.7] * 6), "gaussian": simple}
    overview = summarise_models(tables, 0.1, 0.02, radius_deg=8)
    shares = overview.areas.set_index(["model", "area"])["best_share"]
    assert shares["css"].to_dict() == {"V1": 0, "V2": 1, "all": 0.5}
    assert overview.comparison.models == ["gaussian", "css"]
    row, column = np.unravel_index(overview.coverage.mean[0].argmax(), (65, 65))
    assert overview.coverage.axis_deg[[column, row]].tolist() == [2, 0]

    unvalidated = {name: table.drop(columns="r2_cv") for name, table in tables.items()}
    assert summarise_models(unvalidated, 0.1, 0.02).comparison is None
    assert "needs held-out runs" in caplog.text
