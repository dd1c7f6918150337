# Micro-probing: probe maps and clusters in shards, their maps, and the comparison of groups.
from prfmeg.microprobing.settings import ProbingSettings

MICROPROBE_KEYS = ["prf.hrf", "prf.drift_degree", "seed", "microprobe.areas"]
MICROPROBE_KEYS += [f"microprobe.{name}" for name in ProbingSettings.model_fields]
MICROPROBE_ENDINGS = [
    f"_desc-microprobe_{name}" for name in ("vertices.tsv", "clusters.tsv", "areas.tsv", "maps.h5")
]
GROUP_MICROPROBE = [
    f"group/task-{settings.prf.task}_desc-microprobe_{name}.tsv" for name in ("areas", "groups")
]


rule fit_microprobe:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        design=study.work("_desc-prf_design.h5"),
    output:
        study.shard("_microprobe.h5"),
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
        design=study.work("_desc-prf_design.h5"),
        shards=study.shards("_microprobe.h5"),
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
        job=study.params("group_microprobe", config=["microprobe.group_column", "seed"]),
    script:
        "../../scripts/group_microprobe.py"


if settings.microprobe.is_on:
    study.stage("microprobe", "bold", MICROPROBE_ENDINGS, group=GROUP_MICROPROBE)
else:
    study.off["microprobe"] = (
        "Micro-probing is off. Set `microprobe: {task: <prf.task>}` in the config."
    )
