"""What each stage gives the comparison of groups: one value a subject, area and measure."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from prfmeg.errors import PrfmegError
from prfmeg.prf.models.registry import summarised_columns
from prfmeg.stats.contrasts import ALL_AREAS
from prfmeg.validity.verdict import CAUTION, NONE, REPORT

DETAILS = ("model", "signal", "levels")
"""Columns that tell apart the rows of one area and measure, where a stage has them."""

_MODEL_ALPHA = 0.05


def long_values(
    table: pd.DataFrame, measures: Sequence[str], details: Sequence[str] = ()
) -> pd.DataFrame:
    """Return subject, area, `details`, verdict, measure and value, from a column a measure."""
    if "subject" not in table:
        raise PrfmegError(f"The table needs a column 'subject'; it has {list(table)[:12]}.")
    table = table.assign(
        subject=table["subject"].astype(str).str.removeprefix("sub-"),
        area=table.get("area", ALL_AREAS),
        verdict=table["verdict"].fillna(NONE) if "verdict" in table else REPORT,
    )
    known = [name for name in measures if name in table and table[name].notna().any()]
    keys = ["subject", "area", *details, "verdict"]
    return table[[*keys, *known]].melt(keys, known, "measure").astype({"value": float})


def with_verdicts(contrasts: pd.DataFrame, areas: pd.DataFrame | None) -> pd.DataFrame:
    """Give the subjects' contrasts the verdicts that `areas` has for each subject and area."""
    if areas is None or "verdict" not in areas:
        return contrasts
    verdicts = areas[["subject", "area", "verdict"]].fillna({"verdict": NONE})
    joined = contrasts.drop(columns="verdict", errors="ignore").merge(verdicts, "left")
    return joined.fillna({"verdict": REPORT})


def contrast_values(contrasts: pd.DataFrame) -> pd.DataFrame:
    """Return the subjects' stacked tables of contrasts as values, with the pair under `levels`."""
    values = contrasts.filter(["subject", "area", "measure", "verdict"]).assign(
        levels=[f"{b} - {a}" for a, b in zip(contrasts["first"], contrasts["second"], strict=True)],
        value=contrasts["difference"].astype(float),
    )
    return values if "verdict" in values else values.assign(verdict=REPORT)


def _first_model(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["model"].isin(table["model"][:1])]


def _prf(areas: pd.DataFrame) -> pd.DataFrame:
    usual = "size", "size_slope", "preferred", "tuning_width", "hrf_peak_s", "r2"
    first = _first_model(areas)
    first = first.drop(columns="size", errors="ignore") if "preferred" in first else first
    own = long_values(areas, [column.name for column in summarised_columns()], ["model"])
    has_it = own.groupby(["model", "measure"])["value"].transform("count") > 0
    return pd.concat([long_values(first, usual), own[has_it]])


def _areas(measures: pd.DataFrame) -> pd.DataFrame:
    # The surface of a template that stands in says nothing of the subject.
    measures = measures.assign(verdict=np.where(measures["own_surface"], REPORT, NONE))
    names = "surface_mm2", "mapped_mm2", "horizontal_vertical_percent", "lower_upper_percent"
    return long_values(measures, names)


def _model(tests: pd.DataFrame) -> pd.DataFrame:
    p = tests["p_model"].astype(float)
    verdict = np.select([p < _MODEL_ALPHA, p.isna()], [REPORT, CAUTION], NONE)
    return long_values(tests.assign(verdict=verdict), ("scale", "gaze_x_deg", "gaze_y_deg"))


def _bayes(areas: pd.DataFrame) -> pd.DataFrame:
    both = _first_model(areas[areas["hemi"] == "both"])
    return long_values(both, ("sigma", "position_entropy", "r2"))


STAGES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "prf": _prf,
    "areas": _areas,
    "ssvef": lambda areas: long_values(areas, ("amplitude", "phase_rad")),
    "erf": lambda areas: long_values(areas, ("first_peak_ms", "onset_ms", "latency_ms", "t50_ms")),
    "model": _model,
    "bayes": _bayes,
    "ephys": lambda areas: long_values(
        _first_model(areas), ("size", "eccentricity", "r2"), ["signal"]
    ),
}
"""For each stage, what turns its subjects' stacked tables of areas into values."""


def stage_values(stage: str, areas: pd.DataFrame, contrasts: pd.DataFrame | None) -> pd.DataFrame:
    """Return a stage's values, and after them those of any contrasts within its subjects."""
    values = [STAGES[stage](areas)]
    if contrasts is not None:
        values.append(contrast_values(with_verdicts(contrasts, areas)))
    return pd.concat(values, ignore_index=True)
