# One page for each subject, and one for the group.
from prfmeg.study.plan import SubjectPlan

REPORTED = [key for key in study.values if key not in ("subjects", "execution")]
SUBJECT_PARTS = list(SubjectPlan.model_fields)


rule report_subject:
    input:
        results=study.subject_outputs,
    output:
        report(
            study.path("sub-{subject}.html"), caption="../report/subject.rst", category="Subjects"
        ),
    log:
        study.path("logs/sub-{subject}/sub-{subject}_report.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(2000, per_input_mb=3),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params("report_subject", config=REPORTED, plan=SUBJECT_PARTS),
    script:
        "../../scripts/report_subject.py"


rule group_report:
    input:
        results=study.group_outputs,
        reports=study.subject_reports,
    output:
        report(study.path("group.html"), caption="../report/group.rst", category="Group"),
        study.path(f"group/{endings.SUBJECTS}"),
    log:
        study.group_log("report"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params("group_report", config=REPORTED),
        attendance=study.attendance,
    script:
        "../../scripts/group_report.py"
