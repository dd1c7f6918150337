# Electrodes: from voltage to one response a position, to pRFs, and to their comparison.
from prfmeg.ephys.settings import RecordingSettings, SignalSettings

EPHYS_SIGNALS = [
    f"ephys.{key}" for key in (*RecordingSettings.model_fields, *SignalSettings.model_fields)
]
EPHYS_FIT = [f"ephys.{key}" for key in ("models", "bounds", "fixed", "cross_validation")]
EPHYS_COMPARISON = ["ephys.comparison", "ephys.classic.min_snr"]
EPHYS_TABLES = [
    endings.EPHYS_PRFS,
    endings.EPHYS_SUMMARY,
    endings.EPHYS_MODELS,
    endings.EPHYS_SIGNALS,
    endings.EPHYS_SIGNS,
    endings.EPHYS_EXPONENTS,
    endings.EPHYS_SLOPES,
]
GROUP_EPHYS = [f"group/task-{settings.ephys.task}{ending}" for ending in EPHYS_TABLES]
OTHER_BOLD = [str(settings.bids_dir / name) for name in settings.ephys.comparison.bold_tables]


rule reduce_electrodes:
    input:
        files=study.files("ephys"),
    output:
        study.output(endings.EPHYS_RESPONSES),
    log:
        study.log("reduce_electrodes"),
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=study.memory(2500, per_input_mb=0),
        runtime=study.minutes(10, per_input_gb=2),
    params:
        job=study.params(
            "reduce_electrodes", config=[*EPHYS_SIGNALS, "stimuli.{task}"], plan=["ephys"]
        ),
    script:
        "../../scripts/reduce_electrodes.py"


rule map_classic_fields:
    input:
        files=study.files("classic"),
    output:
        study.output(endings.CLASSIC_FIELDS),
    log:
        study.log("map_classic_fields"),
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=study.memory(2500, per_input_mb=0),
        runtime=study.minutes(10, per_input_gb=2),
    params:
        job=study.params(
            "map_classic_fields", config=[*EPHYS_SIGNALS, "ephys.classic"], plan=["classic"]
        ),
    script:
        "../../scripts/map_classic_fields.py"


rule fit_electrodes:
    input:
        responses=study.output(endings.EPHYS_RESPONSES),
        classic=study.of("classic", endings.CLASSIC_FIELDS),
    output:
        study.paths(*EPHYS_TABLES),
    log:
        study.log("fit_electrodes"),
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=study.memory(2000, per_input_mb=3),
        runtime=study.minutes(20, per_input_gb=10),
    params:
        job=study.params("fit_electrodes", config=[*EPHYS_FIT, *EPHYS_COMPARISON]),
    script:
        "../../scripts/fit_electrodes.py"


rule group_ephys:
    input:
        prfs=study.everyone("ephys", endings.EPHYS_PRFS),
        classic=study.everyone("classic", endings.CLASSIC_FIELDS),
        bold=OTHER_BOLD or study.everyone("bold", *PRF_TABLES),
    output:
        [study.path(name) for name in GROUP_EPHYS],
    log:
        study.group_log("ephys"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=1),
        runtime=study.minutes(20, per_input_gb=10),
    params:
        job=study.params("group_ephys", config=EPHYS_COMPARISON),
    script:
        "../../scripts/group_ephys.py"


study.stage("ephys", "ephys", EPHYS_TABLES, group=GROUP_EPHYS)
