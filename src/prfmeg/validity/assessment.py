"""The whole test of a sensor model on one task's data."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.stimulus.orientations import AS_GIVEN, ORIENTATIONS, config_changes
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.validity.adjustment import Adjustment, adjust
from prfmeg.validity.data import WhitenedData
from prfmeg.validity.nulls import altered_model_p, why_untestable
from prfmeg.validity.orientation import Orientations
from prfmeg.validity.reduced import Reduced

logger = logging.getLogger(__name__)

ALPHA = 0.05
"""The model passes with a `p_model` below this."""
Z_95 = 1.96

_P_COLUMNS = ("p_sensors", "p_stimuli", "p_vertices")
_LOCAL = (
    "The model cannot be tested with a gain that takes each source to one sensor: the test shares "
    "each area's weight between sensors. Read each sensor's fit and the rotation sweep instead."
)
_BARE = "a bare prediction holds no pRFs to alter"


@dataclass(frozen=True, eq=False, repr=False)
class ModelTest:
    """What the data say of the model.

    Attributes
    ----------
    p_model
        Small only if the model beats every kind of altered model. NaN if that cannot be told.
    best_orientation
        "as_given", or the keys that the apertures need on top of those that they were read with.
    p_values
        Against each kind of altered model.
    adjustment
        The scale, the gaze and the areas' weights in the best orientation, if that passes.
    explained
        The share of the whitened data that each orientation explains.
    doubt
        Why no area can be reported, and what to do. Empty if the model holds.
    notes
        What the design or the data cannot tell.
    """

    p_model: float = np.nan
    best_orientation: str = AS_GIVEN
    p_values: dict[str, float] = field(default_factory=dict)
    adjustment: Adjustment | None = None
    explained: dict[str, float] = field(default_factory=dict)
    doubt: str = ""
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"ModelTest(p_model {self.p_model:.3g}, orientation {self.best_orientation})"

    @property
    def summary(self) -> pd.DataFrame:
        """The one row of `_desc-model_summary.tsv`."""
        found, values, errors = self.adjustment, np.full(3, np.nan), np.full(3, np.nan)
        if found is not None:
            values = np.where(found.known, found.values, np.nan)
            errors = np.sqrt(np.diag(found.covariance))
        bounds = values[:, None] + Z_95 * errors[:, None] * [0, -1, 1]
        row: dict[str, Any] = {"p_model": self.p_model, "best_orientation": self.best_orientation}
        row |= zip(("scale", "scale_low", "scale_high"), np.exp(bounds[0]), strict=True)
        for axis, three in zip("xy", bounds[1:], strict=True):
            row |= zip(
                (f"gaze_{axis}{end}_deg" for end in ("", "_low", "_high")), three, strict=True
            )
        row |= {name: self.p_values.get(name, np.nan) for name in _P_COLUMNS}
        row |= {f"explained_{name}": self.explained.get(name, np.nan) for name in ORIENTATIONS}
        row["misfit"] = np.nan if found is None else found.misfit
        row["note"] = " ".join(filter(None, (self.doubt, *self.notes))) or np.nan
        return pd.DataFrame([row])


def assess_model(
    data: WhitenedData,
    model: SensorModel | Prediction | NDArray,
    seed: int = 0,
    *,
    task: str | None = None,
    images: ImageSettings | None = None,
) -> ModelTest:
    """Test the model, and find the best orientation, the pRFs' scale and the gaze offset.

    A model that fails, or is beaten by another orientation, also gives a warning.

    Parameters
    ----------
    model
        With its channels in the order of the whitener's columns. A bare prediction
        (sensor, aperture, area) gets only `p_model`.
    task, images
        The task's label and its entry under `stimuli`, so that the warning can name the line.
    """
    if isinstance(model, SensorModel) and model.gain.is_local:
        return ModelTest(doubt=_LOCAL)
    if why := why_untestable(data):
        doubt = f"This design cannot test the model, its orientation, scale or gaze: {why}."
        return ModelTest(doubt=f"{doubt} Check them on a task that has more.")
    if isinstance(model, SensorModel):
        test = _assess(data, model, seed, lambda name: _advice(name, task, images))
    else:
        test = _against_altered(data, np.atleast_3d(np.asarray(model)), None, seed)
        doubt = f"The orientation and the model's errors are unknown, as {_BARE}."
        test = replace(test, doubt=test.doubt or f"{doubt} Fit the model from sensor_model.")
    if test.p_model >= ALPHA or (test.doubt and isinstance(model, SensorModel)):
        logger.warning(test.doubt)
    return test


def _assess(
    data: WhitenedData,
    model: SensorModel,
    seed: int,
    advice: Callable[[str], str],
) -> ModelTest:
    reduced = Reduced.of(data, model, seed)
    fits = Orientations.fit(reduced)
    given = _against_altered(data, model.prediction.values, model, seed)
    given = replace(given, explained=dict(zip(ORIENTATIONS, fits.explained, strict=True)))
    if AS_GIVEN not in fits.unbeaten():
        rival, rival_model = fits.leader, model.reoriented(fits.leader)
        if _against_altered(data, rival_model.prediction.values, rival_model, seed).p_model < ALPHA:
            found = adjust(reduced.reoriented(rival))
            if AS_GIVEN not in (unbeaten := fits.unbeaten(found.errors)):
                # A mirror image is one more altered model, so the given one's rank bounds its p.
                rank = np.mean(fits.explained >= fits.explained[0])
                return replace(
                    given,
                    p_model=max(given.p_model, float(rank)),
                    best_orientation=rival,
                    adjustment=found,
                    doubt=f"The data follow the apertures in another orientation. {advice(rival)}",
                    notes=(f"Scale and gaze are for {rival}.", *_notes(found, unbeaten, rival)),
                )
            doubt = (
                f"The orientation {rival} fits better, though errors of the model could cause "
                "that. Check that the images are stored as the subject saw them."
            )
            given = replace(given, doubt=" ".join(filter(None, (given.doubt, doubt))))
    if given.p_model >= ALPHA:
        note = "No orientation, scale or gaze can be read from a model that fails."
        return replace(given, notes=(note,))
    found = adjust(reduced)
    notes = _notes(found, fits.unbeaten(found.errors), AS_GIVEN)
    return replace(given, adjustment=found, notes=notes)


def _against_altered(
    data: WhitenedData, prediction: NDArray, model: SensorModel | None, seed: int
) -> ModelTest:
    p_values = altered_model_p(data, prediction, model, seed)
    p_model = float(np.nanmax(list(p_values.values())))
    doubt = (
        f"The model fits no better than altered ones (p_model = {p_model:.2g}). Check the "
        "coregistration, the sensors' names, the pRF maps and which aperture each event shows. If "
        "those are right, the response is too weak or does not follow the stimulus's position."
    )
    return ModelTest(p_model, p_values=p_values, doubt=doubt if p_model >= ALPHA else "")


def _notes(found: Adjustment, unbeaten: list[str], chosen: str) -> tuple[str, ...]:
    notes = []
    if alike := [name for name in unbeaten if name != chosen]:
        notes.append(f"These stimuli and data cannot tell {chosen} from {', '.join(alike)}.")
    names = np.array(["the scale", "the horizontal gaze", "the vertical gaze"])
    if not found.known.all():
        notes.append(f"They say too little about {' and '.join(names[~found.known])}.")
    return tuple(notes)


def _advice(orientation: str, task: str | None, images: ImageSettings | None) -> str:
    changes = config_changes(orientation, images)
    lines = " and ".join(f"`{key}: {str(value).lower()}`" for key, value in changes.items())
    if images is not None:
        return f"Set {lines} under `stimuli.{task}` in the config, and run again."
    return (
        f"Set {lines} for the task under `stimuli:`, or in Python fit "
        f"model.reoriented({orientation!r})."
    )
