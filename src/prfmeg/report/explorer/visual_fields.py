"""What each sensor sees: its response to small patches, cleaned as the fitted prediction was."""

from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.derivatives import endings
from prfmeg.derivatives.erf import read_averages
from prfmeg.derivatives.results import Results
from prfmeg.derivatives.ssvef import read_responses
from prfmeg.erf.sensor_space import sensor_space
from prfmeg.erf.weights import Averages
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import predict_sensors
from prfmeg.ssvef.responses import Responses
from prfmeg.stimulus.stimulus import Stimulus

PATCHES_ACROSS = 24
_PIXELS_PER_PATCH = 4
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Cleaning:
    """What a fit did to the prediction before comparing it with the data.

    Attributes
    ----------
    channels : (sensor,)
    matrix : (sensor, sensor)
        The row of a sensor that the fit left out is NaN.
    """

    channels: tuple[str, ...]
    matrix: NDArray[np.float64]

    @classmethod
    def of_responses(cls, responses: Responses) -> Self:
        """Take the denoising, repairs, projectors and reference of a steady-state task."""
        is_kept = np.asarray(np.isfinite(responses.flicker).any(axis=(0, 1)))
        matrix = np.where(is_kept[:, None], responses.mixing, np.nan)
        return cls(tuple(responses.channel.tolist()), matrix)

    @classmethod
    def of_averages(cls, averages: Averages, info: mne.Info) -> Self:
        """Whiten as the evoked fit does, and go back to the sensors.

        What the whitener ignores stays removed: projectors, the reference, and directions that the
        data lack, as after ICA. The way back is the one that restores the projected averages.
        """
        whitener, names = averages.whitener, np.array(averages.channels)
        weight = np.linalg.norm(whitener, axis=0)
        is_kept = weight > 0
        projector = sensor_space(info, averages.channels, (), set(names[~is_kept]), info).projector
        # Tesla and volts lie too far apart for one pseudo-inverse.
        scale = is_kept / np.where(is_kept, weight, 1)
        back = projector * scale @ np.linalg.pinv(whitener * scale, _ROUNDING)
        data = projector @ np.hstack(list(averages.evoked))
        whitened = whitener @ data
        back += (data - back @ whitened) @ np.linalg.pinv(whitened, _ROUNDING)
        return cls(averages.channels, np.where(is_kept[:, None], back @ whitener, np.nan))

    def applied(self, values: NDArray, channels: tuple[str, ...]) -> NDArray[np.float64]:
        """Clean `values` (sensor, ...) of these `channels`. The result is in this one's order."""
        return np.tensordot(self.matrix, values[[channels.index(c) for c in self.channels]], axes=1)


def patch_responses(
    model: SensorModel, cleaning: Cleaning, radius_deg: float
) -> NDArray[np.float64]:
    """Return (sensor, row x column, area) for a square of patches. Row 0 is at the top."""
    patches = np.eye(PATCHES_ACROSS**2, dtype=np.float32).reshape(-1, *[PATCHES_ACROSS] * 2)
    probes = Stimulus(patches.repeat(_PIXELS_PER_PATCH, 1).repeat(_PIXELS_PER_PATCH, 2), radius_deg)
    return cleaning.applied(predict_sensors(model.gain, model.sources, probes), model.gain.channels)


def visual_fields(results: Results, task: str, radius_deg: float) -> NDArray[np.float64]:
    """Return each sensor's response to small patches, (sensor, row x column), summed over areas.

    It has been through the cleaning of the task's fit. A sensor that the fit left out is NaN.
    """
    model = results.sensor_model(task)
    if results.has(endings.SSVEF_RESPONSES, task):
        path = results.path(endings.SSVEF_RESPONSES, task)
        cleaning = Cleaning.of_responses(read_responses(path, model.gain.channels))
    elif results.has(endings.ERF_AVERAGES, task):
        averages = read_averages(results.path(endings.ERF_AVERAGES, task))
        cleaning = Cleaning.of_averages(averages, results.info(task))
    else:
        cleaning = Cleaning(model.gain.channels, np.eye(len(model.gain.channels)))
    return patch_responses(model, cleaning, radius_deg).sum(axis=2)
