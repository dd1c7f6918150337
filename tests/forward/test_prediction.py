import numpy as np
import pandas as pd
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Sources, predict_sensors
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

STIMULUS = Stimulus(np.random.default_rng(0).random((3, 8, 12)) > 0.5, radius_deg=4)


def random_sources(n_sources, n_vertices):
    rng = np.random.default_rng(1)
    x, y = rng.uniform(-3, 3, (2, n_sources))
    sigma, gain, weight = rng.uniform(0.5, 2, (3, n_sources))
    table = pd.DataFrame({"x": x, "y": y, "sigma": sigma, "gain": gain})
    area = np.r_[["hV4", "V1"], rng.choice(["V1", "hV4"], n_sources - 2)]
    column = rng.integers(n_vertices, size=n_sources)
    return Sources(Fields("gaussian", table), column, area, weight)


def test_prediction_equals_a_plain_sum_over_pixels_and_sources():
    gain = np.random.default_rng(2).normal(size=(4, 50))
    sources = random_sources(5000, 50)
    x, y = np.meshgrid(np.arange(12) - 5.5, 3.5 - np.arange(8))
    expected = np.zeros((4, 3, 2))
    for row in sources.fields.table.itertuples():
        field = np.exp(-((x - row.x) ** 2 + (y - row.y) ** 2) / (2 * row.sigma**2))
        response = row.gain * sources.weight[row.Index] * (STIMULUS.apertures * field).sum((1, 2))
        area = ["hV4", "V1"].index(sources.area[row.Index])
        expected[:, :, area] += np.outer(gain[:, sources.column[row.Index]], response)
    assert sources.areas == ("hV4", "V1")
    np.testing.assert_allclose(predict_sensors(gain, sources, STIMULUS), expected, atol=1e-2)


def test_unfitted_sources_and_foreign_columns_are_refused():
    sources = random_sources(10, 50)
    with pytest.raises(PrfmegError, match="same anatomy"):
        predict_sensors(np.ones((4, 5)), sources, STIMULUS)
    unfitted = sources.with_fields(sources.fields.with_values({"x": np.nan}))
    with pytest.raises(PrfmegError, match="no finite pRF"):
        predict_sensors(np.ones((4, 50)), unfitted, STIMULUS)
