import numpy as np

from prfmeg.meg.repair import repair
from prfmeg.meg.sensors import Sensors
from tests.ssvef.simulated import helmet


def test_a_smooth_field_is_restored_in_magnetometers_and_both_gradiometers():
    sensors = Sensors.from_info(helmet(100, planar=True))
    truth = sensors.direction @ [1, 2, 3] * np.where(sensors.types == "mag", 1, 40)
    bad = np.zeros((1, 300), dtype=bool)
    bad[0, 120:126] = True
    data = np.where(bad, 1e6, truth)
    repair(data, bad, sensors)
    error = np.abs(data[0] - truth) / np.where(sensors.types == "mag", 1, 40) / np.sqrt(14)
    assert error[bad[0]].max() < 0.1
    assert error[~bad[0]].max() == 0


def test_a_sensor_without_neighbours_becomes_nan():
    data = np.ones((1, 2, 5))
    repair(data, np.array([[True, False]]), Sensors.from_info(helmet(2)))
    assert np.isnan(data[0, 0]).all()
    assert (data[0, 1] == 1).all()
