"""A small folded cortex with three maps, and its responses, written without the code under test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

AREAS, RADIUS, N_SENSORS = ("V1", "V2", "V3"), 8, 40
WEIGHTS = np.array([1, 0.9, 0.8]) * np.exp(1j * np.radians([-40, -90, 170]))


def pixels(n_rows, n_columns):
    x, y = np.meshgrid(np.arange(n_columns), np.arange(n_rows))
    return np.array([x - x.mean(), y.mean() - y]) * 2 * RADIUS / n_rows


def bars(n_rows=32, n_columns=32):
    x, y = pixels(n_rows, n_columns)
    across = [x * np.cos(angle) + y * np.sin(angle) for angle in np.radians([0, 45, 90, 135])]
    return np.array([np.abs(a - place) < 1.1 for a in across for place in np.linspace(-6, 6, 6)])


@dataclass
class Folded:
    seed: int = 0

    def __post_init__(self):
        rng = self.rng = np.random.default_rng(self.seed)
        self.area = np.repeat(np.arange(3), 150)
        self.x, self.y = rng.uniform(-7, 7, (2, len(self.area)))
        self.sigma = 0.6 + 0.1 * np.hypot(self.x, self.y)
        self.points = 0.002 * np.c_[self.x + 16 * (self.area - 1), self.y, 0 * self.x]
        folds = np.cos(self.points @ rng.normal(0, 150, (3, 3)) + rng.uniform(0, 6, 3))
        self.normals = folds / np.linalg.norm(folds, axis=1, keepdims=True)
        apart = (rng.uniform(-0.06, 0.06, (N_SENSORS, 3)) * [1, 0.6, 0] + [0, 0, 0.025])[:, None]
        apart = apart - self.points
        self.gain = np.sum(apart * self.normals, axis=2) / np.linalg.norm(apart, axis=2) ** 3

    def model(self, apertures=None, gain=None):
        names, count = tuple(f"MEG{i:03d}" for i in range(N_SENSORS)), len(self.area)
        matrix = self.gain if gain is None else gain
        gain = Gain(matrix, names, np.full(count, "L"), np.arange(count), self.points, self.normals)
        table = pd.DataFrame({"x": self.x, "y": self.y, "sigma": self.sigma})
        fields = Fields("gaussian", table.assign(gain=self.sigma**-2))
        sources = Sources(fields, np.arange(count), np.take(AREAS, self.area))
        stimulus = Stimulus(bars() if apertures is None else apertures, RADIUS)
        return SensorModel(gain, sources, stimulus, model_error=ModelErrorSettings(n_members=60))

    def signal(self, apertures=None, weights=WEIGHTS, scale=1, gaze=(0, 0)):
        """Return complex (sensor, aperture). The sources' strengths are 20% off the model's."""
        apertures = bars() if apertures is None else apertures
        x, y = pixels(*apertures.shape[1:]).reshape(2, -1, 1)
        on_retina = (x - gaze[0] - self.x) ** 2 + (y - gaze[1] - self.y) ** 2
        heights = np.exp(-on_retina / (2 * (scale * self.sigma) ** 2)) / self.sigma**2
        strength = np.take(weights, self.area) * self.rng.lognormal(0, 0.2, len(self.area))
        return (self.gain * strength) @ (apertures.reshape(len(apertures), -1) @ heights).T

    def runs(self, signal, noise=0.3):
        parts = self.rng.normal(0, noise * np.std(signal), (4, *signal.shape, 2))
        return list(signal + parts @ [1, 1j])
