# prfmeg: from a BIDS study to pRFs, and from pRFs to the MEG sensors. See README.md.


include: "workflow/rules/setup.smk"


rule all:
    default_target: True
    input:
        study.subject_reports,
        study.path("group.html"),


include: "workflow/rules/demo.smk"
# Stages
include: "workflow/rules/bold.smk"
include: "workflow/rules/prf.smk"
include: "workflow/rules/areas.smk"
include: "workflow/rules/cleaning.smk"
include: "workflow/rules/gain.smk"
include: "workflow/rules/prediction.smk"
include: "workflow/rules/ssvef.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/erf.smk"
include: "workflow/rules/bayes.smk"
include: "workflow/rules/microprobe.smk"
include: "workflow/rules/ephys.smk"
include: "workflow/rules/groups.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"
