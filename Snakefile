# prfmeg: from a BIDS study to pRFs, and from pRFs to the MEG sensors. See README.md.


include: "workflow/rules/setup.smk"


rule all:
    input:
        study.subject_reports,
        study.path("group.html"),
    default_target: True


include: "workflow/rules/demo.smk"
# Stages
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"
