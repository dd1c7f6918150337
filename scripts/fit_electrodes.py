"""Fit every model to every signal of a subject's electrodes, and compare them."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.ephys import read_responses, write_comparisons
from prfmeg.derivatives.formats import read_table
from prfmeg.ephys.fit import fit_electrodes
from prfmeg.ephys.tables import comparison_tables


def main(job: Job) -> None:
    responses = read_responses(job.input("responses"))
    prfs = fit_electrodes(responses, job.config.ephys)
    job.out.table(endings.EPHYS_PRFS, prfs, RadiusDeg=responses.stimulus.radius_deg)
    classic = next(map(read_table, job.inputs("classic")), None)
    write_comparisons(job.out, comparison_tables(prfs, job.config.ephys, classic))


if __name__ == "__main__":
    run(main)
