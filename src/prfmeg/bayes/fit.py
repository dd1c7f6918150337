"""`fit_bayesian_prf`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from prfmeg.bayes.inversion import BayesianFit, Inversion
from prfmeg.bayes.settings import InversionSettings
from prfmeg.cortex.surface_images import series_and_mesh, with_vertices
from prfmeg.prf.run import make_runs
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)


def fit_bayesian_prf(
    data: ArrayLike | Sequence[ArrayLike],
    stimulus: Stimulus | Sequence[Stimulus],
    tr: float | Sequence[float],
    model: str = "gaussian",
    field_strength: float = 3.0,
    echo_time: float = 0.03,
    *,
    start_time_s: float | Sequence[float | None] | None = None,
    drift_degree: int | None = None,
    confounds: Any = None,
    censored: Any = None,
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> BayesianFit:
    """Fit a pRF and a Balloon model to each unit, by variational Laplace (Zeidman et al. 2018).

    Parameters
    ----------
    data : (unit, volume) or a nilearn SurfaceImage, or a list with one for each run
        In any units, but in percent signal change for the paper's priors.
    stimulus, tr, start_time_s, drift_degree, confounds, censored, threads
        As in `fit_prf`. With `toolbox=True` the default drift is an offset alone.
    model
        "gaussian", "elliptical" (along the axes), "rotated", or the same with a surround: "dog",
        "dog_elliptical", "dog_rotated".
    field_strength, echo_time
        In tesla and seconds.
    seed
        Of the samples that give the intervals.
    **options
        Fields of `InversionSettings`, such as `haemodynamics="full"` or `toolbox=True`.

    Returns
    -------
    BayesianFit
        Its `table` has a row a unit: `x`, `y`, `sigma` and more, each with `_low` and `_high`
        (95%), `free_energy`, `probability_response` and `converged`. A unit that is flat or holds
        NaN is NaN.
    """
    settings = InversionSettings.from_options(options, "fit_bayesian_prf")
    data, mesh = series_and_mesh(data)
    runs = make_runs(data, stimulus, tr, start_time_s, confounds, censored)
    if settings.toolbox and drift_degree is None:
        drift_degree = 0
    inversion = Inversion(runs, [model], field_strength, echo_time, settings, drift_degree, seed)
    fit = inversion.fit(inversion.design.data(), threads=threads)[model]
    n_unsettled = (fit.posterior.fitted & ~fit.table["converged"]).sum()
    if n_unsettled:
        logger.warning("%d units did not converge: see the column `converged`.", n_unsettled)
    return replace(fit, table=with_vertices(fit.table, mesh), mesh=mesh)
