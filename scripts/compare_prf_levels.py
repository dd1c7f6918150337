"""Fit the pRFs of each level of prf.conditions, and compare them."""

from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.prf import read_hrf_shapes
from prfmeg.derivatives.prf_levels import write_levels
from prfmeg.prf.conditions.subject import compare_subject
from prfmeg.study.bold.levels import BoldLevels


def main(job: Job) -> None:
    bold, settings = PreparedBold(job.input("bold")), job.config.prf
    levels = BoldLevels(job.plan.bold, job.config.stimuli, settings.conditions)
    of_events = levels.of_events([each.stimulus.events(each.tr) for each in bold.runs(slice(0))])
    pooled, shapes = read_table(job.input("prfs")), read_hrf_shapes(job.input("design"))
    comparison = compare_subject(bold, of_events, pooled, settings, shapes)
    write_levels(job.out, bold, comparison, settings.models[0])


if __name__ == "__main__":
    run(main)
