from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError
from prfmeg.bayes.overview import summarise_fits
from prfmeg.bayes.selection import select_units
from prfmeg.bayes.sensor_intervals import VertexPosteriors, sample_intervals
from prfmeg.bayes.settings import BayesSettings
from prfmeg.bayes.subject import fit_selected
from prfmeg.derivatives.bayes import read_shards, shard_arrays
from prfmeg.derivatives.formats import write_arrays
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain
from tests.bayes.simulation import TR, bars, bold, noisy, population
from tests.bayes.test_propagation import SHOWN, sources_of
from tests.prf.test_subject import series_of
from tests.ssvef.simulated import complex_noise, responses_of

TRUTH = population(12, np.random.default_rng(0), sigma=(0.1, 0.3))
SILENT = [1, 8]
RESPONSIVE = np.setdiff1d(range(12), SILENT)
SETTINGS = BayesSettings(alpha=0.001)


@pytest.fixture(scope="module")
def series():
    rng = np.random.default_rng(1)
    data = [noisy(bold(TRUTH, bars()), 4, rng) for _ in range(2)]
    for run in data:
        run[SILENT] = rng.standard_normal(run[SILENT].shape)
    return series_of(data, bars(), TR)


@pytest.fixture(scope="module")
def fitted(series):
    return fit_selected(series, select_units(series, SETTINGS), SETTINGS)


def test_each_way_of_selecting(series):
    assert select_units(series, SETTINGS).rows.tolist() == RESPONSIVE.tolist()
    by_area = BayesSettings(selection="area", areas=["V2"])
    assert select_units(series, by_area).rows.tolist() == list(range(6, 12))
    by_r2 = BayesSettings(selection="r2", min_r2=0.5)
    assert select_units(series, by_r2, r2=np.arange(12) / 20).rows.tolist() == [10, 11]
    with pytest.raises(PrfmegError, match="needs the r2"):
        select_units(series, by_r2)
    with pytest.raises(PrfmegError, match="V9"):
        select_units(series, BayesSettings(areas=["V9"]))


def test_the_selected_units_are_recovered_retested_and_counted(series, fitted):
    np.testing.assert_allclose(fitted.fits["gaussian"].table["x"], TRUTH["x"][RESPONSIVE], atol=0.6)
    assert not fitted.halves["odd"]["x"].equals(fitted.halves["even"]["x"])
    overview = summarise_fits(series, select_units(series, SETTINGS), fitted, SETTINGS)
    counts = overview.areas.query("hemi == 'both'").set_index("area")["n_responsive"]
    assert counts.to_dict() == {"all": 10, "V1": 5, "V2": 5}
    assert overview.retest.set_index("parameter")["correlation"]["x"] > 0.95
    assert overview.densities["example"]["vertex"] in RESPONSIVE


def test_shards_join_in_order(series, fitted, tmp_path):
    selection, paths = select_units(series, SETTINGS), [tmp_path / f"{n}.h5" for n in range(3)]
    for path, part in zip(paths, (slice(4), slice(4, 10), slice(10, 10)), strict=True):
        write_arrays(path, shard_arrays(fit_selected(series, selection, SETTINGS, part=part)))
    joined = read_shards(paths, ["gaussian"])
    np.testing.assert_allclose(joined.residual, fitted.residual, atol=1e-3)
    np.testing.assert_allclose(joined.halves["odd"]["x"], fitted.halves["odd"]["x"], atol=0.05)


class ReversedAverages:
    """Stands in for averages whose areas come in another order. V1 is at 100 ms, V2 at 200."""

    areas = ("V2", "V1")

    def latencies_ms(self, prediction):
        assert prediction.areas == ("V1", "V2")
        return np.array([200.0, 100.0])


def test_sources_find_their_posteriors_by_vertex(fitted, caplog):
    vertex = np.arange(12)[::-1]
    sources = sources_of(TRUTH.iloc[vertex].assign(hemi="L", vertex=vertex).reset_index(drop=True))
    gain = Gain(np.eye(12), tuple("abcdefghijkl"), np.full(12, "L"), vertex)
    model = SensorModel(gain, sources, SHOWN)
    rows = pd.DataFrame({"hemi": "L", "vertex": RESPONSIVE, "row": range(10)})
    posteriors = VertexPosteriors(fitted.fits["gaussian"].posterior, fitted.residual, rows)
    table = pd.DataFrame({"area": ["V1", "V2"], "latency_ms": 100.0})
    given = ReversedAverages(), table.assign(latency_low_ms=90.0, latency_high_ms=110.0), 10
    found = sample_intervals(model, posteriors, *given, unit_height=True)
    assert found.table["sampled_ms"].tolist() == [100, 200]
    spread = (found.prediction["prediction_high"] - found.prediction["prediction_low"]).max(axis=1)
    assert sorted(vertex[spread == 0]) == SILENT
    true = model.prediction.values.sum(axis=2)
    assert np.corrcoef(found.prediction["prediction"].ravel(), true.ravel())[0, 1] > 0.95
    assert "have a posterior" not in caplog.text
    assert sample_intervals(model, replace(posteriors, rows=rows[:3]), *given).share_sampled == 0.25
    assert "Only 25%" in caplog.text

    order = np.arange(true.shape[1])
    noise = complex_noise(np.random.default_rng(0), 2, *true.T.shape)
    responses = responses_of(true.T / true.std() + 0.01 * noise, order)
    responses = replace(responses, channel=np.array(gain.channels)).in_order(gain.channels[::-1])
    scores = pd.DataFrame({"channel": responses.channel, "r2": 1.0})
    found = sample_intervals(model, posteriors, responses, scores, 10, unit_height=True)
    assert found.table["sampled"].median() > 0.9
