"""The model test of both MEG tasks at full size: 40,000 pRFs in ten areas, and 306 sensors.

python -m tests.benchmarks.bench_model_test
"""

import logging

import numpy as np

from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.validity.assessment import assess_model
from prfmeg.validity.data import WhitenedData
from tests.benchmarks.bench_ssvef import N_VERTICES, bars, sources, timed

N_SENSORS, N_AREAS = 306, 10


def folded_gain(fields, area, rng):
    """Each area is a wavy map of the visual field, under a sheet of sensors."""
    x, y = fields.table[["x", "y"]].to_numpy().T
    points = 0.0012 * np.c_[x + 20 * (area % 5 - 2), y + 20 * (area // 5), 0 * x]
    folds = np.cos(points @ rng.normal(0, 150, (3, 3)))
    normals = folds / np.linalg.norm(folds, axis=1, keepdims=True)
    sensors = rng.uniform([-0.1, -0.08, 0.03], [0.1, 0.1, 0.03], (N_SENSORS, 3))
    rows = [np.sum(normals * d, 1) / np.sum(d**2, 1) ** 1.5 for d in (s - points for s in sensors)]
    names, vertices = tuple(map(str, range(N_SENSORS))), np.arange(N_VERTICES)
    return Gain(np.float32(rows), names, np.full(N_VERTICES, "L"), vertices, points, normals)


def main():
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(0)
    fields, area = sources(rng).fields, np.arange(N_VERTICES) * N_AREAS // N_VERTICES
    gain, chosen = folded_gain(fields, area, rng), Sources(fields, np.arange(N_VERTICES), area)
    few = Stimulus(bars().apertures[2::6], 10)
    for name, stimulus, n_components in ("Steady-state", bars(), 2), ("Evoked", few, 4):
        model = SensorModel(gain, chosen, stimulus)
        truth = model.scaled(1.5).shifted(0.7, 0).prediction.values
        values = truth @ rng.normal(size=(N_AREAS, n_components))
        values += rng.normal(0, values.std(), values.shape)
        with timed(f"{name}, {len(stimulus.apertures)} stimuli", ""):
            test = assess_model(WhitenedData(values, np.eye(N_SENSORS)), model)
        print(test.summary.iloc[:, [0, 1, 2, 5, 8]].round(3).to_string(index=False))


if __name__ == "__main__":
    main()
