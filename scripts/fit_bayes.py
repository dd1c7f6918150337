"""Fit the Bayesian pRFs of one shard of the selected vertices."""

import logging

import numpy as np
import pandas as pd
from job import Job, run

from prfmeg.bayes.inversion import BLOCK_SIZE, BayesianFit, Inversion, join_fits
from prfmeg.derivatives.bayes import clean_data, inversion_of, posterior_arrays
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_sidecar, read_table
from prfmeg.errors import PrfmegError

logger = logging.getLogger("prfmeg")

UNITS_AT_ONCE = 32 * BLOCK_SIZE


def main(job: Job) -> None:
    settings, bold = job.config.bayes, PreparedBold(job.input("bold"))
    selected = np.flatnonzero(read_table(job.input("selection"))["selected"])
    rows = selected[job.shard(len(selected), BLOCK_SIZE)]
    chunks = np.split(rows, range(UNITS_AT_ONCE, len(rows), UNITS_AT_ONCE))
    data_range = read_sidecar(job.input("selection"))["DataRange"]
    inversion = inversion_of(bold, settings, job.config.prf.drift_degree, job.config.seed)

    parts: list[dict[str, BayesianFit]] = []
    residuals = []
    for chunk in chunks:
        data = clean_data(bold, inversion, chunk)
        parts.append(inversion.fit(data, data_range))
        fitted = inversion.predict(parts[-1][settings.models[0]].posterior)
        residuals.append((data - fitted).astype(np.float32))
    arrays = {"residual": np.concatenate(residuals), "halves": {}}
    for name in settings.models:
        fit = join_fits([part.pop(name) for part in parts])
        arrays[name] = {"table": fit.table, "posterior": posterior_arrays(fit.posterior)}

    for name, (runs, half) in halves(job, bold, inversion).items():
        fits = (half.fit(clean_data(bold, half, chunk, runs), data_range) for chunk in chunks)
        arrays["halves"][name] = pd.concat(fit[settings.models[0]].table for fit in fits)
    job.write_work(arrays)


def halves(
    job: Job, bold: PreparedBold, whole: Inversion
) -> dict[str, tuple[list[int], Inversion]]:
    """Return the odd and the even runs with an inversion for each, if both can be fitted."""
    usable = [i for i in range(len(bold.run_names)) if whole.design.keeps_any(i)]
    if not job.config.bayes.retest or len(usable) < 2:
        return {}
    first = job.config.bayes.model_copy(update={"models": job.config.bayes.models[:1]})
    given = first, job.config.prf.drift_degree, job.config.seed
    try:
        return {
            name: (runs, inversion_of(bold, *given, runs))
            for name, runs in (("odd", usable[::2]), ("even", usable[1::2]))
        }
    except PrfmegError as error:
        logger.warning(f"sub-{job.subject}: odd and even runs cannot be fitted apart. {error}")
        return {}


if __name__ == "__main__":
    run(main)
