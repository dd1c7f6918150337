# The gain matrix of each MEG or EEG task, with its coregistration.


rule compute_gain:
    input:
        files=study.files("meg", "anatomy"),
        cleaning=CLEANING,
        areas=OWN_AREAS,
    output:
        study.output(endings.GAIN),
        study.output(endings.SENSORS_INFO),
        study.output(endings.COREGISTRATION_RUNS),
        study.output(endings.LEVEL_GAINS),
    log:
        study.log("compute_gain"),
    conda:
        ENVIRONMENT
    threads: study.threads(2, "meg")
    resources:
        mem_mb=study.memory(2000, per_input_mb=0.1),
        runtime=study.minutes(15, per_input_gb=2),
    params:
        job=study.params(
            "compute_gain",
            config=["gain", "meg.sensors", "areas", "{analysis}.conditions"],
            plan=["meg", "anatomy"],
        ),
        analysis=study.analysis,
    script:
        "../../scripts/compute_gain.py"


MEG_ANALYSES = [name for name in ("ssvef", "erf") if getattr(settings, name).task]

for analysis in MEG_ANALYSES:
    study.stage("gain", analysis, [endings.GAIN])
