"""Bayesian pRFs: their inversion from a prepared BOLD file, and their posteriors as files."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.bayes.balloon import Balloon, Scanner
from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.models import BayesModel
from prfmeg.bayes.posterior import ARRAYS, Posterior
from prfmeg.bayes.settings import BayesSettings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_arrays
from prfmeg.errors import concerning

logger = logging.getLogger(__name__)

_ASSUMED_FIELD_T, _ASSUMED_ECHO_S = 3.0, 0.03
_MODEL_NUMBERS = ("radius_deg", "smallest_width_deg", "pixel_area")


def inversion_of(
    bold: PreparedBold,
    settings: BayesSettings,
    drift_degree: int | None,
    seed: int,
    runs: Sequence[int] | None = None,
) -> Inversion:
    """Set up the inversion of all runs, or of some. The config's scanner beats the sidecars'."""
    field_t = settings.field_strength_t or bold.field_strength_t
    echo_s = settings.echo_time_s or bold.echo_time_s
    for value, key, name, assumed in (
        (field_t, "MagneticFieldStrength", "field_strength_t", _ASSUMED_FIELD_T),
        (echo_s, "EchoTime", "echo_time_s", _ASSUMED_ECHO_S),
    ):
        if value is None:
            logger.warning(
                f"The BOLD sidecars give no single {key}, so the Balloon model assumes "
                f"{assumed:g}. Set bayes.{name}."
            )
    every = bold.runs(slice(0, 1))
    chosen = every if runs is None else [every[i] for i in runs]
    scanner = field_t or _ASSUMED_FIELD_T, echo_s or _ASSUMED_ECHO_S
    with concerning(bold.path):
        return Inversion(chosen, settings.models, *scanner, settings, drift_degree, seed)


def clean_data(
    bold: PreparedBold, inversion: Inversion, rows: NDArray, runs: Sequence[int] | None = None
) -> NDArray[np.float64]:
    """Return some units' series as `inversion.fit` takes them. `runs` are as in `inversion_of`."""
    every = bold.runs(rows)
    return inversion.design.clean([every[i].data for i in runs or range(len(every))])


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
