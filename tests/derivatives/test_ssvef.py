import numpy as np
import pytest

from prfmeg.derivatives.ssvef import datasets, read_responses
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import InputError
from prfmeg.ssvef.fit import sensor_r2
from tests.ssvef.simulated import Experiment


def test_stored_responses_score_a_prediction_as_before_and_only_for_their_sensors(tmp_path):
    experiment = Experiment(8)
    responses = experiment.clean(experiment.runs(3)).responses
    out = Outputs(tmp_path, "sub-01", tmp_path / "staging")
    out.arrays("_desc-ssvef_responses.h5", datasets(responses))
    out.commit()
    path = tmp_path / "sub-01_desc-ssvef_responses.h5"
    stored = read_responses(path, responses.channel)
    np.testing.assert_array_equal(
        sensor_r2(stored, experiment.prediction), sensor_r2(responses, experiment.prediction)
    )
    turned = read_responses(path, ["unrecorded", *responses.channel[::-1]])
    r2 = sensor_r2(turned, np.vstack([np.ones(40), experiment.prediction[::-1]]))
    np.testing.assert_allclose(r2, [np.nan, *sensor_r2(stored, experiment.prediction)[::-1]])
    with pytest.raises(InputError, match="other sensors"):
        read_responses(path, responses.channel[1:])
