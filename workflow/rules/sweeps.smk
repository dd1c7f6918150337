# The steady-state fit, repeated with altered pRFs.
SWEEPS = ["rotation", "scaling", "fixedpeak"]
SWEEP_TABLES = [
    endings.ROTATION_SWEEP,
    endings.SCALING_SWEEP,
    endings.FIXEDPEAK_SWEEP,
    endings.SHUFFLE_CONTROL,
]
GROUP_SWEEPS = [SSVEF_GROUP + endings.GROUP_SWEEP.format(sweep=name) for name in SWEEPS]


rule sweep_prfs:
    input:
        responses=study.output(endings.SSVEF_RESPONSES),
        quality=study.output(endings.SSVEF_QUALITY),
        model=study.paths(*endings.SENSOR_MODEL),
    output:
        study.paths(*SWEEP_TABLES),
        study.paths(*(endings.SENSOR_FIT.format(sweep=name) for name in SWEEPS)),
    log:
        study.log("sweep_prfs"),
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(1000, per_input_mb=4),
        runtime=study.minutes(15, per_input_gb=10),
    params:
        job=study.params("sweep_prfs", config=["sweeps", "seed"]),
    script:
        "../../scripts/sweep_prfs.py"


rule group_sweeps:
    input:
        rotation=study.everyone("ssvef", endings.SENSOR_FIT.format(sweep="rotation")),
        scaling=study.everyone("ssvef", endings.SENSOR_FIT.format(sweep="scaling")),
        fixedpeak=study.everyone("ssvef", endings.SENSOR_FIT.format(sweep="fixedpeak")),
        shuffles=study.everyone("ssvef", endings.SHUFFLE_CONTROL),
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
study.stage("sweeps", "ssvef", [*SWEEP_TABLES, endings.SSVEF_STATS], group=GROUP_SWEEPS)
