# Micro-probing: probe maps and clusters in shards, their maps, and the comparison of groups.
from prfmeg.microprobing.settings import ProbingSettings

MICROPROBE_KEYS = ["prf.hrf", "prf.drift_degree", "seed", "microprobe.areas"]
MICROPROBE_KEYS += [f"microprobe.{name}" for name in ProbingSettings.model_fields]
MICROPROBE_ENDINGS = [
    endings.MICROPROBE_VERTICES,
    endings.MICROPROBE_CLUSTERS,
    endings.MICROPROBE_AREAS,
    endings.MICROPROBE_MAPS,
]
GROUP_MICROPROBE = [
    f"group/task-{settings.prf.label}{ending}"
    for ending in (endings.MICROPROBE_AREAS, endings.MICROPROBE_GROUPS)
]


rule fit_microprobe:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        areas=branch(bool(settings.microprobe.areas), study.output(endings.UNIT_AREAS)),
        design=study.work(endings.WORK_PRF_DESIGN),
    output:
        study.shard(endings.WORK_MICROPROBE_SHARD),
    log:
        study.log("fit_microprobe_{shard}"),
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(45, per_input_gb=60),
    params:
        job=study.params("fit_microprobe", config=MICROPROBE_KEYS),
    script:
        "../../scripts/fit_microprobe.py"


rule gather_microprobe:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        areas=study.output(endings.UNIT_AREAS),
        design=study.work(endings.WORK_PRF_DESIGN),
        shards=study.shards(endings.WORK_MICROPROBE_SHARD),
    output:
        study.paths(*MICROPROBE_ENDINGS),
    log:
        study.log("gather_microprobe"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(15, per_input_gb=15),
    params:
        job=study.params("gather_microprobe", config=[*MICROPROBE_KEYS, "microprobe.n_maps"]),
    script:
        "../../scripts/gather_microprobe.py"


rule group_microprobe:
    input:
        areas=study.everyone("bold", endings.MICROPROBE_AREAS),
        participants=lambda _: list(map(str, settings.bids_dir.glob("participants.tsv"))),
    output:
        [study.path(name) for name in GROUP_MICROPROBE],
    log:
        study.group_log("microprobe"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(500, per_input_mb=2),
        runtime=study.minutes(5, per_input_gb=10),
    params:
        job=study.params(
            "group_microprobe", config=["microprobe.group_column", "group_column", "seed"]
        ),
    script:
        "../../scripts/group_microprobe.py"


if settings.microprobe.is_on:
    study.stage("microprobe", "bold", MICROPROBE_ENDINGS, group=GROUP_MICROPROBE)
else:
    study.off["microprobe"] = (
        "Micro-probing is off. Set `microprobe: {task: <prf.task>}` in the config."
    )
