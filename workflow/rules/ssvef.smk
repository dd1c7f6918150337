# The steady-state fit. Only clean_ssvef reads the MEG signals.
import re

SSVEF_GROUP = f"group/task-{settings.ssvef.task}"
SSVEF_WINDOW = ["frequency_hz", "skip_s", "window_s", "flicker_clock", "harmonics", "broadband_hz"]


rule clean_ssvef:
    input:
        files=study.files("meg"),
        cleaning=CLEANING,
    output:
        study.output(endings.SSVEF_RESPONSES),
        study.output(endings.SSVEF_QUALITY),
        study.output(endings.SSVEF_SPECTRA),
        study.output(endings.SSVEF_CLEANING),
        study.output(endings.SSVEF_NOISEPOOL),
    log:
        study.log("clean_ssvef"),
    # It needs no pRFs, so it can run beside the reading of the BOLD.
    priority: 1
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(2500, per_input_mb=0.25 + MAXWELL_MB),
        runtime=study.minutes(10, per_input_gb=3 + MAXWELL_MINUTES),
    params:
        job=study.params(
            "clean_ssvef",
            config=["meg", "stimuli.{task}", "seed", "ssvef.cleaning", "ssvef.n_splits"]
            + [f"ssvef.{key}" for key in ("conditions", *SSVEF_WINDOW)],
            plan=["meg"],
        ),
    script:
        "../../scripts/clean_ssvef.py"


rule fit_ssvef:
    input:
        responses=study.output(endings.SSVEF_RESPONSES),
        quality=study.output(endings.SSVEF_QUALITY),
        prediction=study.output(endings.PREDICTION),
        model=study.paths(*endings.SENSOR_MODEL),
        sources=study.output(endings.SOURCES),
        levels=study.paths(endings.LEVEL_GAINS) if settings.ssvef.conditions else [],
    output:
        study.output(endings.SSVEF_STATS),
        study.output(endings.SSVEF_SUMMARY),
        study.output(endings.SSVEF_AREAS),
        study.output(endings.SSVEF_MODELS),
        study.output(endings.MODEL_SUMMARY),
        study.output(endings.SENSOR_FIT.format(sweep="ssvef")),
        study.paths(endings.SSVEF_CONTRASTS) if settings.ssvef.conditions else [],
    log:
        study.log("fit_ssvef"),
    wildcard_constraints:
        # Both fits write a model summary. The task in its name tells which makes it.
        stem=f"sub-.+_task-{re.escape(str(settings.ssvef.task))}",
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(1000, per_input_mb=3),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params(
            "fit_ssvef",
            config=["seed", "ssvef.n_permutations", "ssvef.harmonics", "ssvef.broadband_hz"]
            + ["ssvef.task", "ssvef.conditions", "ssvef.n_splits", "stimuli.{task}"],
        ),
    script:
        "../../scripts/fit_ssvef.py"


rule group_ssvef:
    input:
        fits=study.everyone("ssvef", endings.SENSOR_FIT.format(sweep="ssvef")),
        summary=study.everyone("ssvef", endings.SSVEF_SUMMARY),
        areas=study.everyone("ssvef", endings.SSVEF_AREAS),
        models=study.everyone("ssvef", endings.SSVEF_MODELS),
        model_tests=study.everyone("ssvef", endings.MODEL_SUMMARY),
        quality=study.everyone("ssvef", endings.SSVEF_QUALITY),
    output:
        study.path(f"{SSVEF_GROUP}{endings.SSVEF_SENSORS}"),
        study.path(f"{SSVEF_GROUP}{endings.SSVEF_SUMMARY}"),
    log:
        study.group_log("ssvef"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1000, per_input_mb=5),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params("group_ssvef", config=["ssvef.n_bootstraps", "seed"]),
    script:
        "../../scripts/group_ssvef.py"


study.stage(
    "ssvef", "ssvef", [endings.SSVEF_STATS], group=[f"{SSVEF_GROUP}{endings.SSVEF_SENSORS}"]
)
