"""Carry one subject's pRFs to fsaverage, for the other subjects to average."""

from job import Job, run

from prfmeg.derivatives.subject_prfs import SubjectPrfs


def main(job: Job) -> None:
    bold = next(iter(job.inputs("bold")), None)
    prfs = SubjectPrfs(job.input("prfs"), job.config.prf.models[0], bold)
    job.write_work({"maps": prfs.for_group(job.plan.anatomy)})


if __name__ == "__main__":
    run(main)
