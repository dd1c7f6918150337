"""The sensor model: pRFs, cortex, gain and stimulus in one object."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import mne
import pandas as pd

from prfmeg.forward.ensemble import Ensemble
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.head_position import check_ready_made, difference
from prfmeg.forward.prediction import Gain, Prediction, Sources, predict_sensors
from prfmeg.plottable import Plottable
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.orientations import reoriented
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class SensorModel(Plottable):
    """What each sensor should read for each aperture. `sensor_model` builds one.

    Attributes
    ----------
    gain
        From the vertices to the sensors, with the names of both.
    sources
        The smoothed pRFs of the chosen vertices.
    stimulus
        The apertures of the MEG task.
    info
        The sensors and the head position of the gain, if known. Its active projectors are in
        the gain.
    images
        The `stim_file` of each aperture, if the task's events name images.
    counts
        A row an area: how many vertices passed each criterion, and whether the area is used.
    model_error
        How wrong the model may be, for a subject's own pRFs and cortex.
    template_prfs, template_anatomy
        Whether the pRFs or the cortex are not the subject's own, which makes the errors larger.
    """

    plotted_as = "model"

    gain: Gain
    sources: Sources
    stimulus: Stimulus
    info: mne.Info | None = None
    images: tuple[str, ...] = ()
    counts: pd.DataFrame | None = None
    gain_for: Callable[[mne.Info], tuple[Gain, mne.Info]] | None = field(default=None, kw_only=True)
    model_error: ModelErrorSettings = field(default_factory=ModelErrorSettings, kw_only=True)
    template_prfs: bool = field(default=False, kw_only=True)
    template_anatomy: bool = field(default=False, kw_only=True)

    def __repr__(self) -> str:
        return (
            f"SensorModel({len(self.gain.channels)} sensors, {len(self.stimulus.apertures)} "
            f"apertures, {len(self.sources)} pRFs in {', '.join(self.sources.areas)})"
        )

    @cached_property
    def prediction(self) -> Prediction:
        """The response: `values` (sensor, aperture, area), `channels` and `areas`."""
        values = predict_sensors(self.gain, self.sources, self.stimulus)
        return Prediction(values, self.gain.channels, self.sources.areas)

    def ensemble(
        self, settings: ModelErrorSettings | Mapping[str, Any] | None = None, seed: int = 0
    ) -> Ensemble:
        """Draw plausible predictions: `members` (member, sensor, aperture, area) and their `mean`.

        `settings` holds keys of the config's `model_error`, and overrides the model's own.
        """
        if not isinstance(settings, ModelErrorSettings):
            options = self.model_error.model_dump() | dict(settings or {})
            settings = ModelErrorSettings.from_options(options, "ensemble")
        sizes = settings.grown(self.template_prfs, self.template_anatomy)
        # Only the last is kept, which the steps of one fit share.
        if self.__dict__.get("_drawn_for") != (sizes, seed):
            drawn = Ensemble.of(self.gain, self.sources, self.stimulus, sizes, seed)
            self.__dict__.update(_drawn_for=(sizes, seed), _drawn=drawn)
        ensemble: Ensemble = self.__dict__["_drawn"]
        return ensemble

    def rotated(self, angle_deg: float) -> Self:
        """Return the model with every pRF turned anticlockwise about fixation."""
        return self.with_fields(self.sources.fields.rotated(angle_deg))

    def scaled(self, factor: float) -> Self:
        """Return the model with every pRF's width multiplied by `factor`."""
        return self.with_fields(self.sources.fields.scaled(factor))

    def shifted(self, x_deg: float, y_deg: float) -> Self:
        """Return the model of eyes that rest this far to the right of and above fixation."""
        fields = self.sources.fields
        moved = {"x": fields.table["x"] + x_deg, "y": fields.table["y"] + y_deg}
        return self.with_fields(fields.with_values(moved))

    def reoriented(self, orientation: str) -> Self:
        """Return the model with its apertures mirrored: "flip_y", "transpose+flip_x" and so on."""
        return replace(self, stimulus=reoriented(self.stimulus, orientation))

    def with_fields(self, fields: Fields) -> Self:
        """Return the model with other pRFs at the same vertices."""
        return replace(self, sources=self.sources.with_fields(fields))

    def for_data(self, info: mne.Info) -> Self:
        """Return the model at the head position and CTF grade of the data that `info` describes.

        Every fit calls this. A gain that came ready-made cannot be moved, and is refused.
        """
        found = self.info and difference(self.info, info, self.gain.head_positions)
        if not found or self.gain_for is None:
            check_ready_made(found or None)
            return self
        logger.warning(f"The gain is computed anew for these data: {found.cause}.")
        gain, sensors = self.gain_for(info)
        return replace(self, gain=gain, info=sensors)
