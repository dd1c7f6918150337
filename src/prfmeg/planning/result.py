"""A finished plan, and its files."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import InputError
from prfmeg.forward.model import SensorModel
from prfmeg.planning.settings import PlanSettings
from prfmeg.planning.wording import summary_text
from prfmeg.stimulus.stimulus import Stimulus

STEM = "plan"
"""The start of each file's name."""


@dataclass(frozen=True, eq=False)
class ExperimentPlan:
    """What an evoked experiment is expected to resolve.

    Attributes
    ----------
    precision
        A row for each area and number of trials: `chance_found`, `spread_ms` and `crosstalk`.
    crosstalk
        A row for each pair of areas and number of trials.
    apertures, stimulus
        The chosen apertures. The table's `candidate` is each one's number among the candidates,
        from 1.
    areas
        Those that the apertures should separate.
    n_candidates
        How many distinct apertures there were to choose from.
    inputs, settings, sensor_model
        What the plan rests on.
    """

    precision: pd.DataFrame
    crosstalk: pd.DataFrame = field(repr=False)
    apertures: pd.DataFrame = field(repr=False)
    stimulus: Stimulus
    areas: tuple[str, ...]
    n_candidates: int
    inputs: dict[str, str | None] = field(repr=False)
    settings: PlanSettings = field(repr=False)
    sensor_model: SensorModel = field(repr=False)

    @property
    def summary(self) -> str:
        """The answer in plain words, with what it assumes."""
        return summary_text(self)

    def figure(self) -> Any:
        """Return a Matplotlib figure of the precision, the cross-talk and the chosen apertures."""
        from prfmeg.planning.figure import plan_figure

        return plan_figure(self)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the tables, the chosen stack and the figure, each with a sidecar."""
        root = Path(folder).expanduser()
        about = {
            "StimulusRadius": self.stimulus.radius_deg,
            "Inputs": self.inputs,
            "Settings": self.settings.model_dump(mode="json") | {"areas": self.areas},
        }
        out = Outputs(root, STEM, root / f".{STEM}-unfinished", about)
        try:
            out.table(endings.PLAN_PRECISION, self.precision, Summary=self.summary.splitlines())
            out.table(endings.PLAN_CROSSTALK, self.crosstalk)
            out.table(endings.PLAN_APERTURES, self.apertures)
            np.save(out.file(endings.PLAN_STACK), self.stimulus.apertures)
            picture = out.file(endings.FIGURE.format(name="precision", format="png"))
            self.figure().savefig(picture)
            out.commit()
        except OSError as error:
            raise InputError(root, f"cannot be written ({error}).") from error
        finally:
            out.discard()
