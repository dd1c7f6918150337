# pRFs for every vertex: timing and HRF first, then the fit in shards, its maps, and summaries.
from typing import get_args

from prfmeg.prf.settings import ModelName

PRF_DESIGN = ["prf.hrf", "prf.drift_degree", "prf.cross_validation"]
PRF_MODELS = "|".join(get_args(ModelName))
PRF_TABLES = [endings.PRF_TABLE.format(model=model) for model in dict.fromkeys(settings.prf.models)]
GROUP_PRF_AREAS = f"group/task-{settings.prf.label}{endings.PRF_AREAS}"


rule prepare_prf:
    input:
        bold=study.output(endings.PREPARED_BOLD),
    output:
        study.work(endings.WORK_PRF_DESIGN),
        study.output(endings.PRF_TIMING),
    log:
        study.log("prepare_prf"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(15, per_input_gb=10),
    params:
        job=study.params("prepare_prf", config=PRF_DESIGN),
    script:
        "../../scripts/prepare_prf.py"


rule fit_prf:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        design=study.work(endings.WORK_PRF_DESIGN),
    output:
        study.shard(endings.WORK_PRF_SHARD),
    log:
        study.log("fit_prf_{model}_{shard}"),
    wildcard_constraints:
        model=PRF_MODELS,
    priority: 1
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(30, per_input_gb=60),
    params:
        job=study.params("fit_prf", config=[*PRF_DESIGN, "prf.bounds", "prf.fixed"]),
    script:
        "../../scripts/fit_prf.py"


rule collect_prf:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        areas=study.output(endings.UNIT_AREAS),
        shards=study.shards(endings.WORK_PRF_SHARD),
    output:
        study.output(endings.PRF_TABLE),
    log:
        study.log("collect_prf_{model}"),
    wildcard_constraints:
        model=PRF_MODELS,
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1000, per_input_mb=0.25),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params(
            "collect_prf",
            config=[
                *PRF_DESIGN,
                "prf.bounds",
                "prf.fixed",
                "prf.false_discovery_rate",
                *PRF_STIMULI,
            ],
            plan=["anatomy"],
        ),
    script:
        "../../scripts/collect_prf.py"


rule summarise_prf:
    input:
        tables=study.of("bold", *PRF_TABLES),
    output:
        study.output(endings.PRF_AREAS),
    log:
        study.log("summarise_prf"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1000, per_input_mb=3),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params("summarise_prf", config=["prf.summary_min_r2", "prf.best_model_margin"]),
    script:
        "../../scripts/summarise_prf.py"


rule compare_prf_levels:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        areas=study.output(endings.UNIT_AREAS),
        design=study.work(endings.WORK_PRF_DESIGN),
        prfs=study.output(PRF_TABLES[0]),
    output:
        study.output(endings.PRF_CONTRASTS),
    log:
        study.log("compare_prf_levels"),
    conda:
        ENVIRONMENT
    threads: study.threads(4, "bold")
    resources:
        mem_mb=study.memory(2000, per_input_mb=2),
        runtime=study.minutes(30, per_input_gb=60),
    params:
        job=study.params("compare_prf_levels", config=["prf", *PRF_STIMULI], plan=["bold"]),
    script:
        "../../scripts/compare_prf_levels.py"


rule group_prf:
    input:
        areas=study.everyone("bold", endings.PRF_AREAS),
    output:
        study.path(GROUP_PRF_AREAS),
    log:
        study.group_log("prf"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1000, per_input_mb=2),
        runtime=study.minutes(5, per_input_gb=10),
    params:
        job=study.params("group_prf"),
    script:
        "../../scripts/group_prf.py"


study.stage("prf", "bold", [*PRF_TABLES, endings.PRF_AREAS], group=[GROUP_PRF_AREAS])
if settings.prf.conditions:
    study.stage("prf", "bold", [endings.PRF_CONTRASTS])
