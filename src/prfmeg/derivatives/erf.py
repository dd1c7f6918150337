"""An evoked fit as files."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.writer import Outputs
from prfmeg.erf.analysis import ErfFit
from prfmeg.erf.group import area_summary, difference_summary, order_tests
from prfmeg.erf.weights import Averages


def write_fit(out: Outputs, fit: ErfFit) -> None:
    """Write the tables and the averages."""
    out.table("_desc-erf_latency.tsv", fit.table)
    out.table("_desc-erf_timecourses.tsv", fit.time_courses)
    out.table(
        "_desc-erf_model.tsv",
        fit.model,
        StimulusDuration=fit.stimulus_duration_s,
        WhitenedRank=len(fit.averages.whitener),
    )
    out.table("_desc-erf_differences.tsv", fit.differences)
    out.table("_desc-erf_crosstalk.tsv", fit.crosstalk)
    out.table("_desc-erf_validation.tsv", fit.validations)
    out.table("_desc-erf_refits.tsv", fit.validation_curves)
    out.table("_desc-erf_trials.tsv", fit.trials)
    arrays = {field.name: getattr(fit.averages, field.name) for field in fields(Averages)}
    arrays["channel"], arrays["area"] = arrays.pop("channels"), arrays.pop("areas")
    out.arrays("_desc-erf_averages.h5", arrays)


def write_group(
    out: Outputs,
    latencies: pd.DataFrame,
    differences: pd.DataFrame,
    validations: pd.DataFrame,
    n_permutations: int,
    seed: int,
) -> None:
    """Write the group's tables, from the subjects' stacked ones."""
    out.table("_desc-erf_latencies.tsv", latencies)
    out.table("_desc-erf_summary.tsv", area_summary(latencies))
    out.table("_desc-erf_order.tsv", order_tests(latencies, n_permutations, seed))
    out.table("_desc-erf_pairs.tsv", difference_summary(differences))
    out.table("_desc-erf_validations.tsv", validations)


def read_averages(path: Path | str) -> Averages:
    """Read a `_desc-erf_averages.h5`, whose `latencies_ms` takes any prediction."""
    arrays = read_arrays(Path(path))
    del arrays["format_version"]
    channels, areas = (tuple(arrays.pop(name).tolist()) for name in ("channel", "area"))
    return Averages(**arrays, channels=channels, areas=areas)
