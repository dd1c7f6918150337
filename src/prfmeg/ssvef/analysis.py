"""The whole steady-state fit of one subject's responses, for a notebook and the workflow alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.plottable import Plottable, with_plots
from prfmeg.ssvef.areas import fit_areas
from prfmeg.ssvef.collect import Cleaned
from prfmeg.ssvef.fit import SensorFit
from prfmeg.ssvef.group import SubjectFit
from prfmeg.ssvef.reliability import split_half_reliability
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.settings import SsvefSettings, SweepSettings
from prfmeg.ssvef.statistics import assess_flicker, assess_further, compare_models, predict_power
from prfmeg.ssvef.sweeps import run_sweeps, shuffle_control, sweep_table
from prfmeg.ssvef.verdicts import judge_areas, whitened_flicker
from prfmeg.stats.contrasts import contrast_table
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.validity.assessment import ModelTest, assess_model
from prfmeg.validity.data import WhitenedData


@dataclass(frozen=True, eq=False)
class Sweeps:
    """Each sweep's table and its fits for the group, by name, and the shuffle control."""

    tables: dict[str, pd.DataFrame]
    fits: dict[str, SubjectFit]
    shuffles: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class SsvefFit(Plottable):
    """The result of `fit_ssvef`. Its tables are those that the workflow writes.

    Attributes
    ----------
    table
        A row a good sensor: `channel`, `r2`, `phase_rad`, `slope`, `p_corrected` and more.
    summary
        A row for the flicker and each further response: the ten best sensors against a null of no
        response. `model_summary` is the test of the model.
    areas
        A row an area: its amplitude and phase, and the `verdict` on them.
    further
        The like of `table` for each harmonic and for broadband power, by name.
    flicker
        The `observed` and the `predicted` response (epoch, sensor).
    reliability : (sensor,)
        The split-half reliability.
    model
        At the head position of the data; None if only a prediction was given.
    cleaned
        What cleaning found, such as its `record` of losses; None for ready responses.
    model_test
        The test of the model, with its `notes`.
    contrasts
        With `conditions`: a row for each area, measure and pair of levels. All else in this fit is
        of all epochs together.
    levels
        Each level's own fit, by its name.
    """

    plotted_as = "ssvef"

    table: pd.DataFrame
    summary: pd.DataFrame
    areas: pd.DataFrame
    further: dict[str, pd.DataFrame]
    flicker: SensorFit
    responses: Responses
    reliability: NDArray[np.float64]
    model: SensorModel | None
    seed: int
    cleaned: Cleaned | None = None
    model_test: ModelTest = field(default_factory=ModelTest)
    contrasts: pd.DataFrame = field(default_factory=lambda: contrast_table([]))
    levels: dict[str, "SsvefFit"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with_plots(self.contrasts)

    def __repr__(self) -> str:
        row = self.summary.iloc[0]
        return (
            f"SsvefFit({row['n_significant']} of {row['n_sensors']} sensors significant, "
            f"r2 {row['r2']:.2f} in the best ten, p_model {self.model_test.p_model:.2g})"
        )

    @property
    def model_summary(self) -> pd.DataFrame:
        """One row: `p_model`, `best_orientation`, `scale`, `gaze_x_deg`, `gaze_y_deg` and more."""
        return self.model_test.summary

    @property
    def for_group(self) -> SubjectFit:
        """What `prfmeg.ssvef.group.Group` needs of this subject."""
        courses = self.flicker.observed[None], self.flicker.predicted[None]
        return SubjectFit(self.responses.channel, self.responses.label, self.reliability, *courses)

    def compare(self, models: Mapping[str, Any]) -> pd.DataFrame:
        """Score sensor models or predictions, by name, on the union of each one's best sensors."""
        info = None if self.model is None else self.model.info
        suited = {
            name: model.for_data(info) if isinstance(model, SensorModel) and info else model
            for name, model in models.items()
        }
        return compare_models(self.responses, suited)

    def sweeps(self, **settings: Any) -> dict[str, pd.DataFrame]:
        """Return the tables "rotation", "scaling", "fixedpeak" and "shuffle".

        The keywords, here and in each single sweep, are the keys of the config's `sweeps`.
        """
        swept = self._swept(settings)
        return swept.tables | {"shuffle": swept.shuffles}

    def rotation_sweep(self, rotations_deg: Any = None, **settings: Any) -> pd.DataFrame:
        """Refit with the pRFs turned anticlockwise: a row a `rotation_deg`, with its `r2`."""
        steps = {} if rotations_deg is None else {"rotations_deg": tuple(rotations_deg)}
        return self._swept(settings | steps | {"scales": [1], "n_shuffles": 0}).tables["rotation"]

    def scaling_sweep(self, scales: Any = None, **settings: Any) -> pd.DataFrame:
        """Refit with the pRFs' sizes multiplied: a row a `scale`, with its `r2`."""
        steps = {} if scales is None else {"scales": tuple(scales)}
        others = {"rotations_deg": [0], "n_shuffles": 0}
        return self._swept(settings | steps | others).tables["scaling"]

    def shuffle_control(self, **settings: Any) -> pd.DataFrame:
        """Refit with the pRFs dealt to random vertices. Row 0 leaves them in place."""
        return self._swept(settings | {"rotations_deg": [0], "scales": [1]}).shuffles

    def _swept(self, options: Mapping[str, Any]) -> Sweeps:
        if self.model is None:
            raise PrfmegError(
                "A sweep alters the pRFs, which a bare prediction does not hold. Give fit_ssvef "
                "the model from prfmeg.sensor_model."
            )
        settings = SweepSettings.from_options(options, "a sweep")
        return sweep_model(self.responses, self.model, self.reliability, settings, self.seed)


def analyse(
    responses: Responses,
    prediction: Prediction,
    settings: SsvefSettings,
    seed: int,
    *,
    model: SensorModel | None = None,
    reliability: NDArray | None = None,
    cleaned: Cleaned | None = None,
    images: ImageSettings | None = None,
    data: WhitenedData | None = None,
) -> SsvefFit:
    """Fit and test `prediction`. The `model` behind it adds broadband power and the sweeps.

    `images` is the task's entry under `stimuli`, so that a warning can name the line to change.
    `data` are the responses under a whitening that several levels share.
    """
    flicker = assess_flicker(responses, prediction, settings, seed)
    power = None
    if model is not None:
        gain = responses.matched(model.gain)
        if cleaned is not None and cleaned.projector is not None:
            gain = cleaned.projector @ gain
        power = predict_power(gain, model.sources, model.stimulus)
    further = assess_further(responses, prediction, power, settings, seed)
    shared = fit_areas(responses, prediction, prediction.areas)
    data = data or whitened_flicker(
        responses, (prediction if model is None else model.gain).channels
    )
    tested = prediction if model is None else model
    model_test = assess_model(data, tested, seed, task=settings.task, images=images)
    if reliability is None:
        reliability = split_half_reliability(responses, settings.n_splits, seed)
    summary = [{"response": n, **t.summary} for n, t in {"flicker": flicker, **further}.items()]
    return SsvefFit(
        table=flicker.sensors.assign(r2_areas=shared.sensor_r2),
        summary=pd.DataFrame(summary),
        areas=judge_areas(shared.areas, model_test),
        further={name: tested.sensors for name, tested in further.items()},
        flicker=flicker.fit,
        responses=responses,
        reliability=reliability,
        model=model,
        seed=seed,
        cleaned=cleaned,
        model_test=model_test,
    )


def sweep_model(
    responses: Responses,
    model: SensorModel,
    reliability: NDArray,
    settings: SweepSettings,
    seed: int,
) -> Sweeps:
    """Refit with the model's pRFs rotated, scaled and shuffled."""
    arguments = responses, model.gain, model.sources, model.stimulus, settings
    tables, fits = {}, {}
    for name, sweep in run_sweeps(*arguments).items():
        tables[name] = sweep_table(name, sweep, reliability, settings)
        courses = sweep.observed, sweep.predicted
        fits[name] = SubjectFit(responses.channel, responses.label, reliability, *courses)
    return Sweeps(tables, fits, shuffle_control(*arguments, seed))
