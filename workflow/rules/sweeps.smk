# The steady-state fit, repeated with altered pRFs.
SWEEPS = ["rotation", "scaling", "fixedpeak"]
SWEEP_TABLES = [f"_desc-{name}_sweep.tsv" for name in SWEEPS] + ["_desc-shuffle_control.tsv"]
GROUP_SWEEPS = [f"{SSVEF_GROUP}_desc-{name}_sweeps.tsv" for name in SWEEPS]


rule sweep_prfs:
    input:
        responses=study.path("{stem}_desc-ssvef_responses.h5"),
        quality=study.path("{stem}_desc-ssvef_quality.tsv"),
        gain=study.path("{stem}_gain.h5"),
        sources=study.path("{stem}_sources.tsv"),
    output:
        study.paths(*SWEEP_TABLES),
        study.paths(*(f"_desc-{name}_sensorfit.h5" for name in SWEEPS)),
    log:
        study.log("sweep_prfs"),
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(1000, per_input_mb=4),
        runtime=study.minutes(15, per_input_gb=10),
    params:
        job=study.params(
            "sweep_prfs", config=["meg", "stimuli.{task}", "sweeps", "seed"], plan=["meg"]
        ),
    script:
        "../../scripts/sweep_prfs.py"


rule group_sweeps:
    input:
        rotation=study.everyone("ssvef", "_desc-rotation_sensorfit.h5"),
        scaling=study.everyone("ssvef", "_desc-scaling_sensorfit.h5"),
        fixedpeak=study.everyone("ssvef", "_desc-fixedpeak_sensorfit.h5"),
        shuffles=study.everyone("ssvef", "_desc-shuffle_control.tsv"),
    output:
        [study.path(name) for name in GROUP_SWEEPS],
    log:
        study.group_log("sweeps"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1000, per_input_mb=3),
        runtime=study.minutes(15, per_input_gb=10),
    params:
        job=study.params("group_sweeps", config=["sweeps", "ssvef.n_bootstraps", "seed"]),
    script:
        "../../scripts/group_sweeps.py"


# The fit comes along: its p-values say whether the curves mean anything.
study.stage("sweeps", "ssvef", [*SWEEP_TABLES, "_desc-ssvef_stats.tsv"], group=GROUP_SWEEPS)
