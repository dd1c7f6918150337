# The steady-state fit. Only clean_ssvef reads the MEG signals.
SSVEF_GROUP = f"group/task-{settings.ssvef.task}"
SSVEF_WINDOW = ["frequency_hz", "skip_s", "window_s", "flicker_clock", "harmonics", "broadband_hz"]


rule clean_ssvef:
    input:
        files=study.files("meg"),
    output:
        study.path("{stem}_desc-ssvef_responses.h5"),
        study.path("{stem}_desc-ssvef_quality.tsv"),
        study.path("{stem}_desc-ssvef_spectra.h5"),
        study.path("{stem}_desc-ssvef_cleaning.tsv"),
        study.path("{stem}_desc-ssvef_noisepool.tsv"),
    log:
        study.log("clean_ssvef"),
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(2500, per_input_mb=0.25),
        runtime=study.minutes(10, per_input_gb=3),
    params:
        job=study.params(
            "clean_ssvef",
            config=["meg", "stimuli.{task}", "seed", "ssvef.cleaning", "ssvef.n_splits"]
            + [f"ssvef.{key}" for key in SSVEF_WINDOW],
            plan=["meg"],
        ),
    script:
        "../../scripts/clean_ssvef.py"


rule fit_ssvef:
    input:
        responses=study.path("{stem}_desc-ssvef_responses.h5"),
        quality=study.path("{stem}_desc-ssvef_quality.tsv"),
        prediction=study.path("{stem}_prediction.h5"),
        gain=study.path("{stem}_gain.h5"),
        sources=study.path("{stem}_sources.tsv"),
    output:
        study.path("{stem}_desc-ssvef_stats.tsv"),
        study.path("{stem}_desc-ssvef_summary.tsv"),
        study.path("{stem}_desc-ssvef_areas.tsv"),
        study.path("{stem}_desc-ssvef_models.tsv"),
        study.path("{stem}_desc-ssvef_sensorfit.h5"),
    log:
        study.log("fit_ssvef"),
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(1000, per_input_mb=3),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params(
            "fit_ssvef",
            config=["meg", "stimuli.{task}", "seed"]
            + ["ssvef.n_permutations", "ssvef.harmonics", "ssvef.broadband_hz"],
            plan=["meg"],
        ),
    script:
        "../../scripts/fit_ssvef.py"


rule group_ssvef:
    input:
        fits=study.everyone("ssvef", "_desc-ssvef_sensorfit.h5"),
        summary=study.everyone("ssvef", "_desc-ssvef_summary.tsv"),
        areas=study.everyone("ssvef", "_desc-ssvef_areas.tsv"),
        models=study.everyone("ssvef", "_desc-ssvef_models.tsv"),
        quality=study.everyone("ssvef", "_desc-ssvef_quality.tsv"),
    output:
        study.path(f"{SSVEF_GROUP}_desc-ssvef_sensors.tsv"),
        study.path(f"{SSVEF_GROUP}_desc-ssvef_summary.tsv"),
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
    "ssvef", "ssvef", ["_desc-ssvef_stats.tsv"], group=[f"{SSVEF_GROUP}_desc-ssvef_sensors.tsv"]
)
