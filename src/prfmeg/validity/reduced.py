"""The data and the model on the few field patterns that the sources can make."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.forward.ensemble import Ensemble
from prfmeg.forward.model import SensorModel
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.orientations import reoriented
from prfmeg.validity.data import WhitenedData

_MOST_PATTERNS = 64
_SOURCES_FOR_PATTERNS = 5000


@dataclass(frozen=True, eq=False)
class Reduced:
    """Makes altered predictions cheap, however many vertices and sensors there are.

    Attributes
    ----------
    values : (pattern x stimulus, component)
    ensemble
        Of the whitened patterns. A sample of the pRFs stands for all.
    """

    values: NDArray[np.float64]
    ensemble: Ensemble
    _patterns: NDArray[np.float64]
    _aperture: NDArray[np.intp]
    _weight: NDArray[np.float64]

    @classmethod
    def of(cls, data: WhitenedData, model: SensorModel, seed: int) -> Self:
        """Keep the leading patterns of the whitened gain."""
        some = model.sources.column[:: 1 + len(model.sources) // _SOURCES_FOR_PATTERNS]
        fields = data.whitener @ model.gain.matrix[:, some]
        patterns = np.linalg.eigh(fields @ fields.T)[1][:, ::-1][:, :_MOST_PATTERNS].T
        # Whitened gains can be too large for the ensemble's single precision.
        patterns = patterns / (np.abs(fields).max() or 1)
        mixing = patterns @ data.whitener
        gain = replace(
            model.gain,
            matrix=mixing.astype(np.result_type(model.gain.matrix, np.float32)) @ model.gain.matrix,
            channels=tuple(map(str, range(len(mixing)))),
        )
        ensemble = replace(model, gain=gain).ensemble(seed=seed).altered(exact=False)
        return cls(np.zeros(0), ensemble, patterns, data.aperture, data.weight).with_data(data)

    def with_data(self, data: WhitenedData) -> Self:
        """Return the same model with other data, which have the same whitener and stimuli."""
        values = np.tensordot(self._patterns, data.values, axes=1)
        return replace(self, values=values.reshape(-1, values.shape[2]))

    def reoriented(self, orientation: str) -> Self:
        """Return the same with the apertures in another orientation."""
        stimulus = reoriented(self.ensemble.stimulus, orientation)
        return replace(self, ensemble=self.ensemble.altered(stimulus=stimulus, exact=False))

    def adjusted(self, log_scale: float, gaze_x_deg: float, gaze_y_deg: float) -> Self:
        """Return the same with the pRFs scaled, and shifted as by an offset of gaze."""

        def change(fields: Fields) -> Fields:
            moved = {"x": fields.table["x"] + gaze_x_deg, "y": fields.table["y"] + gaze_y_deg}
            return fields.with_values(moved).scaled(np.exp(log_scale))

        return replace(self, ensemble=self.ensemble.altered(change, exact=False))

    @property
    def design(self) -> NDArray[np.float64]:
        """The ensemble's mean: (pattern x stimulus, area)."""
        shown = self.ensemble.mean[:, self._aperture] * self._weight[:, None]
        return shown.reshape(-1, shown.shape[2])

    def deviations(self, count: int) -> NDArray[np.float32]:
        """Return the first members less the mean: (member, pattern x stimulus, area)."""
        apart = self.ensemble.members[:count] - self.ensemble.mean.astype(np.float32)
        shown = apart.take(self._aperture, axis=2) * self._weight[:, None].astype(np.float32)
        return shown.reshape(count, -1, shown.shape[3])

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of patterns, stimuli and components."""
        return len(self.values) // len(self._aperture), len(self._aperture), self.values.shape[1]
