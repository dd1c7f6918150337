# Evoked fields: when each area responds.
import re

ERF_ENDINGS = [
    endings.ERF_LATENCY,
    endings.ERF_PEAKS,
    endings.MODEL_SUMMARY,
    endings.ERF_TIMECOURSES,
    endings.ERF_MODEL,
    endings.ERF_DIFFERENCES,
    endings.ERF_VALIDATION,
    endings.ERF_AVERAGES,
]
ERF_ENDINGS += [endings.ERF_CONTRASTS, endings.ERF_TIMECONTRASTS] if settings.erf.conditions else []
GROUP_ERF = [
    f"group/task-{settings.erf.task}{ending}"
    for ending in (endings.ERF_LATENCIES, endings.ERF_SUMMARY, endings.ERF_ORDER)
]
ERF_KEYS = ["meg", "stimuli.{task}", "erf", "model_error", "seed"]
ERF_SWEEP_KEYS = ["sweeps.rotations_deg", "sweeps.scales"] if settings.erf.sweeps else []


rule fit_erf:
    input:
        files=study.files("meg"),
        cleaning=CLEANING,
        model=study.paths(*endings.SENSOR_MODEL),
        levels=study.paths(endings.LEVEL_GAINS) if settings.erf.conditions else [],
    output:
        study.paths(*ERF_ENDINGS),
    log:
        study.log("fit_erf"),
    wildcard_constraints:
        # Both fits write a model summary. The task in its name tells which makes it.
        stem=f"sub-.+_task-{re.escape(str(settings.erf.task))}",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(2500, per_input_mb=0.5 + MAXWELL_MB),
        runtime=study.minutes(15, per_input_gb=3 + MAXWELL_MINUTES),
    params:
        job=study.params(
            "fit_erf",
            config=[*ERF_KEYS, *ERF_SWEEP_KEYS],
            plan=["meg"],
        ),
    script:
        "../../scripts/fit_erf.py"


rule group_erf:
    input:
        latencies=study.everyone("erf", endings.ERF_LATENCY),
        differences=study.everyone("erf", endings.ERF_DIFFERENCES),
        validations=study.everyone("erf", endings.ERF_VALIDATION),
        model_tests=study.everyone("erf", endings.MODEL_SUMMARY),
    output:
        [study.path(name) for name in GROUP_ERF],
    log:
        study.group_log("erf"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(500, per_input_mb=2),
        runtime=study.minutes(5, per_input_gb=10),
    params:
        job=study.params("group_erf", config=["erf.n_permutations", "seed"]),
    script:
        "../../scripts/group_erf.py"


study.stage("erf", "erf", ERF_ENDINGS, group=GROUP_ERF)
