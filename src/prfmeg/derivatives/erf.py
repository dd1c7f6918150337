"""An evoked fit as files."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.levels import level_labels, of_level
from prfmeg.derivatives.writer import Outputs
from prfmeg.erf.analysis import ErfFit
from prfmeg.erf.group import area_summary, difference_summary, order_tests
from prfmeg.erf.weights import Averages
from prfmeg.ssvef.settings import SweepSettings


def write_fit(out: Outputs, fit: ErfFit) -> None:
    """Write the tables and the averages."""
    notes = _notes(fit)
    out.table(endings.ERF_LATENCY, fit.table, **notes)
    out.table(endings.ERF_PEAKS, fit.peaks)
    out.table(endings.MODEL_SUMMARY, fit.model_summary)
    out.table(endings.ERF_TIMECOURSES, fit.time_courses, **notes)
    out.table(
        endings.ERF_MODEL,
        fit.model,
        StimulusDuration=fit.stimulus_duration_s,
        WhitenedRank=len(fit.averages.whitener),
        **notes,
    )
    out.table(endings.ERF_DIFFERENCES, fit.differences)
    out.table(endings.ERF_CROSSTALK, fit.crosstalk)
    out.table(endings.ERF_VALIDATION, fit.validations)
    out.table(endings.ERF_REFITS, fit.validation_curves)
    out.table(endings.ERF_TRIALS, fit.trials)
    arrays = {field.name: getattr(fit.averages, field.name) for field in fields(Averages)}
    arrays = {name: values for name, values in arrays.items() if values is not None}
    arrays["channel"], arrays["area"] = arrays.pop("channels"), arrays.pop("areas")
    out.arrays(endings.ERF_AVERAGES, arrays)


def write_levels(out: Outputs, fit: ErfFit) -> None:
    """Write the contrasts, and each level's own tables."""
    labels = level_labels(list(fit.levels))
    out.table(endings.ERF_CONTRASTS, fit.contrasts, Levels=labels)
    out.table(endings.ERF_TIMECONTRASTS, fit.contrast_courses)
    for level, own in fit.levels.items():
        for ending, table in (
            (endings.ERF_LATENCY, own.table),
            (endings.ERF_PEAKS, own.peaks),
            (endings.ERF_TIMECOURSES, own.time_courses),
            (endings.ERF_MODEL, own.model),
            (endings.ERF_DIFFERENCES, own.differences),
            (endings.ERF_TRIALS, own.trials),
        ):
            out.table(of_level(ending, labels[level]), table, Level=level, **_notes(own))


def write_sweeps(out: Outputs, fit: ErfFit, settings: SweepSettings) -> None:
    """Refit with rotated and with scaled pRFs, and write both tables."""
    out.table(endings.ROTATION_TIMESWEEP, fit.rotation_sweep(settings.rotations_deg), **_notes(fit))
    out.table(endings.SCALING_TIMESWEEP, fit.scaling_sweep(settings.scales), **_notes(fit))


def _notes(fit: ErfFit) -> dict[str, Any]:
    return {"FromAverages": True, "Notes": list(fit.notes)} if fit.from_averages else {}


def write_group(
    out: Outputs,
    latencies: pd.DataFrame,
    differences: pd.DataFrame,
    validations: pd.DataFrame,
    n_permutations: int,
    seed: int,
) -> None:
    """Write the group's tables, from the subjects' stacked ones."""
    out.table(endings.ERF_LATENCIES, latencies)
    out.table(endings.ERF_SUMMARY, area_summary(latencies))
    out.table(endings.ERF_ORDER, order_tests(latencies, n_permutations, seed))
    out.table(endings.ERF_PAIRS, difference_summary(differences, latencies["subject"].nunique()))
    out.table(endings.ERF_VALIDATIONS, validations)


def read_averages(path: Path | str) -> Averages:
    """Read a `_desc-erf_averages.h5`, whose `latencies_ms` takes any prediction."""
    arrays = read_arrays(Path(path))
    del arrays["format_version"]
    channels, areas = (tuple(arrays.pop(name).tolist()) for name in ("channel", "area"))
    return Averages(**arrays, channels=channels, areas=areas)
