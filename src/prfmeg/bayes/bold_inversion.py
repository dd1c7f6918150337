"""The inversion of a subject's BOLD runs, and the series that it takes."""

import logging
from collections.abc import Sequence

from numpy.typing import NDArray

from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.settings import BayesSettings
from prfmeg.errors import concerning
from prfmeg.prf.models.base import Array
from prfmeg.prf.series import BoldSeries

logger = logging.getLogger(__name__)

_ASSUMED_FIELD_T, _ASSUMED_ECHO_S = 3.0, 0.03


def inversion_of(
    bold: BoldSeries,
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
    bold: BoldSeries, inversion: Inversion, rows: NDArray, runs: Sequence[int] | None = None
) -> Array:
    """Return some units' series as `inversion.fit` takes them. `runs` are as in `inversion_of`."""
    every = bold.runs(rows)
    return inversion.design.clean([every[i].data for i in runs or range(len(every))])
