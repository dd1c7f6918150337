"""Bayesian pRFs as files: the selection, the fits, their summaries and the sensors' intervals."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.bayes.balloon import Balloon, Scanner
from prfmeg.bayes.inversion import BayesianFit, join_fits
from prfmeg.bayes.models import BayesModel
from prfmeg.bayes.overview import BayesOverview
from prfmeg.bayes.posterior import ARRAYS, Posterior
from prfmeg.bayes.selection import Selection
from prfmeg.bayes.settings import model_label
from prfmeg.bayes.subject import SelectedFits
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_arrays, read_sidecar, read_table
from prfmeg.derivatives.maps import write_maps
from prfmeg.derivatives.writer import Outputs

_MODEL_NUMBERS = ("radius_deg", "smallest_width_deg", "pixel_area")
_HAEMODYNAMIC = ("beta", "transit_s", "decay_per_s", "feedback_per_s2", "epsilon")
_UNMAPPED = [f"{column}_{end}" for column in _HAEMODYNAMIC for end in ("low", "high")]


def write_selection(out: Outputs, selection: Selection) -> None:
    """Write which vertices are to be fitted."""
    out.table(endings.BAYES_SELECTION, selection.table, DataRange=selection.data_range)


def read_selection(path: Path) -> Selection:
    """Invert `write_selection`, or read the work file `endings.WORK_BAYES_SELECTION`."""
    if Path(path).suffix == ".h5":
        return Selection(**read_arrays(path, "table", "data_range"))
    return Selection(read_table(path), read_sidecar(path)["DataRange"])


def shard_arrays(fitted: SelectedFits) -> dict[str, Any]:
    """Return the datasets of the work file `endings.WORK_BAYES_SHARD`."""
    fits = {
        name: {"table": fit.table, "posterior": posterior_arrays(fit.posterior)}
        for name, fit in fitted.fits.items()
    }
    return {"residual": fitted.residual, "halves": fitted.halves, **fits}


def read_shards(paths: Sequence[Path], models: Sequence[str]) -> SelectedFits:
    """Join the shards. They are read a model at a time, to save memory."""

    def parts(name: str) -> list[Any]:
        return [read_arrays(path, name)[name] for path in paths]

    fits = {
        name: join_fits(
            [BayesianFit(part["table"], posterior_from(part["posterior"])) for part in parts(name)]
        )
        for name in models
    }
    halves = parts("halves")
    joined = {n: pd.concat([part[n] for part in halves], ignore_index=True) for n in halves[0]}
    return SelectedFits(fits, np.concatenate(parts("residual")), joined)


def write_fits(
    out: Outputs, bold: PreparedBold, selection: Selection, fitted: SelectedFits
) -> None:
    """Write each model's table, maps and posterior. The first posterior holds the residuals."""
    units = bold.units.iloc[selection.rows].drop(columns="mean_bold").reset_index(drop=True)
    for number, (name, fit) in enumerate(fitted.fits.items()):
        label, table = model_label(name), units.join(fit.table)
        out.table(endings.BAYES_TABLE.format(model=label), table)
        write_maps(out, bold, table.drop(columns=_UNMAPPED), label, "bayes")
        arrays = {**posterior_arrays(fit.posterior), **table[["hemi", "vertex", "converged"]]}
        if number == 0:
            arrays["residual"] = fitted.residual
        out.arrays(endings.POSTERIOR.format(model=label), arrays, space=bold.space)


def write_overview(out: Outputs, overview: BayesOverview) -> None:
    """Write a subject's summaries."""
    out.table(endings.BAYES_AREAS, overview.areas)
    out.table(endings.BAYES_AVERAGES, overview.averages)
    out.table(endings.BAYES_CORRELATIONS, overview.correlations)
    out.table(endings.BAYES_HRF, overview.hrf)
    out.table(endings.BAYES_RETEST, overview.retest)
    out.table(endings.BAYES_MODELS, overview.models)
    out.arrays(endings.BAYES_DENSITIES, overview.densities)


def posterior_arrays(posterior: Posterior) -> dict[str, Any]:
    """Return the datasets of a `_posterior.h5` that describe the posterior."""
    model, balloon = posterior.model, posterior.balloon
    return {
        **{name: getattr(posterior, name) for name in ARRAYS},
        "parameter": np.array(model.names),
        "prior": np.array(list(model.prior.values()), dtype=float),
        "model": {name: getattr(model, name) for name in ("name", "paper", *_MODEL_NUMBERS)},
        "balloon": {
            **balloon.scanner._asdict(),
            "echo_time_s": balloon.echo_time_s,
            "full": balloon.full,
        },
    }


def posterior_from(arrays: Mapping[str, Any]) -> Posterior:
    """Invert `posterior_arrays`."""
    model, balloon = arrays["model"], arrays["balloon"]
    prior = dict(zip(arrays["parameter"].tolist(), map(tuple, arrays["prior"]), strict=True))
    numbers = (float(model[name]) for name in _MODEL_NUMBERS)
    scanner = Scanner(*(balloon[name] for name in Scanner._fields))
    return Posterior(
        BayesModel(str(model["name"]), bool(model["paper"]), prior, *numbers),
        Balloon(scanner, float(balloon["echo_time_s"]), bool(balloon["full"])),
        *(arrays[name] for name in ARRAYS),
    )


def read_posterior(path: Path | str) -> Posterior:
    """Read a `_posterior.h5`. Its units are the rows of the model's `_bayes.tsv`."""
    return posterior_from(read_arrays(Path(path)))
