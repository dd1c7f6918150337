# Artefacts are learnt once for each task, since the gain and the data must lose the same patterns.
CLEANING = study.paths(endings.CLEANING) if settings.meg.is_cleaned else []
# What a Maxwell filter over time adds, for each megabyte and each gigabyte of the recordings.
MAXWELL_MB, MAXWELL_MINUTES = (2, 30) if settings.meg.sensors.is_over_time else (0, 0)


rule learn_cleaning:
    input:
        files=study.files("meg"),
    output:
        study.output(endings.CLEANING),
    log:
        study.log("learn_cleaning"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(2500, per_input_mb=0.5 + MAXWELL_MB),
        runtime=study.minutes(10, per_input_gb=3 + MAXWELL_MINUTES),
    params:
        job=study.params(
            "learn_cleaning",
            config=["meg", "stimuli.{task}", "seed", "ssvef.frequency_hz", "ssvef.harmonics"],
            plan=["meg"],
        ),
        analysis=study.analysis,
    script:
        "../../scripts/learn_cleaning.py"
