"""Carry posterior samples of the pRFs to the sensors, and on to r2 or the latencies."""

import logging

import numpy as np
import pandas as pd
from job import Job, run
from prfmeg.study.sources import carry

from prfmeg.bayes.propagation import SensorSampler, interval, latency_table, r2_with_resampling
from prfmeg.derivatives import endings
from prfmeg.derivatives.bayes import posterior_from
from prfmeg.derivatives.erf import read_averages
from prfmeg.derivatives.formats import read_arrays, read_table
from prfmeg.derivatives.forward import read_gain, read_sources
from prfmeg.derivatives.ssvef import read_responses
from prfmeg.forward.prediction import Sources
from prfmeg.study.anatomy.surfaces import NATIVE
from prfmeg.study.meg.task import MegTask

logger = logging.getLogger("prfmeg")

FEW_DRAWN = 0.5


def main(job: Job) -> None:
    gain, sources = read_gain(job.input("gain")), read_sources(job.input("sources"))
    stored, fitted = read_arrays(job.input("posterior")), read_table(job.input("fit"))
    unit = rows_of_sources(job, stored, sources)
    if (share := np.mean(unit >= 0)) < FEW_DRAWN:
        logger.warning(
            f"sub-{job.subject}: only {share:.0%} of the vertices that predict task {job.meg.task} "
            "have a posterior, so its intervals leave out much of the pRFs' uncertainty."
        )
    model = gain, sources, MegTask(job.meg, job.config).stimulus
    unit_height = getattr(job.config, job.params.analysis).vertices.unit_height
    sampler = SensorSampler(*model, posterior_from(stored), stored["residual"], unit, unit_height)
    draws = job.config.bayes.n_samples, job.config.seed

    if job.params.analysis == "ssvef":
        responses = read_responses(job.input("responses"), gain.channels)
        totals, r2 = sampler.map(lambda p, rng: r2_with_resampling(responses, p, rng), *draws)
        sampled, total = np.swapaxes(r2, 0, 1)
        columns = interval("sampled", sampled) | interval("total", total)
        del columns["total"]
        table = fitted.set_index("channel").loc[list(gain.channels), ["r2"]].assign(**columns)
        job.out.table(endings.BAYES_R2, table.reset_index(), ShareSampled=share)
    else:
        averages = read_averages(job.input("averages"))
        totals, latencies = sampler.map(lambda p, _: averages.latencies_ms(p), *draws)
        table = latency_table(fitted, sampler.share_sampled, latencies)
        job.out.table(endings.BAYES_LATENCIES, table, ShareSampled=share)
    arrays = interval("prediction", totals) | {"channel": np.array(gain.channels)}
    job.out.arrays(endings.BAYES_INTERVALS, arrays, share_sampled=share)


def rows_of_sources(job: Job, stored: dict, sources: Sources) -> np.ndarray:
    """Return the row of the posterior at each source's vertex, or -1."""
    rows = pd.DataFrame({name: stored[name] for name in ("hemi", "vertex")})
    rows = rows.assign(row=rows.index)[stored["converged"]]
    native = carry(rows, job.plan.anatomy, stored["space"], NATIVE)
    found = sources.fields.table[["hemi", "vertex"]].merge(native, how="left")["row"]
    return found.fillna(-1).to_numpy(np.intp)


if __name__ == "__main__":
    run(main)
