# Bayesian pRFs, and their uncertainty carried to the MEG results.
from prfmeg.bayes.settings import model_label
from workflow.bayes import SAMPLED_ENDINGS, Sampled, bayes_keys

BAYES_LABELS = [model_label(model) for model in settings.bayes.models]
BAYES_TABLES = [endings.BAYES_AREAS, endings.BAYES_MODELS, endings.BAYES_RETEST]
BAYES_ENDINGS = [endings.BAYES_TABLE.format(model=label) for label in BAYES_LABELS]
BAYES_ENDINGS += BAYES_TABLES
BAYES_POSTERIOR = endings.POSTERIOR.format(model=BAYES_LABELS[0])
BAYES_NEEDS_AREAS = bool(settings.bayes.areas) or settings.bayes.selection == "area"
GROUP_BAYES = [f"group/task-{settings.prf.label}{ending}" for ending in BAYES_TABLES]


rule select_bayes:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        areas=branch(BAYES_NEEDS_AREAS, study.output(endings.UNIT_AREAS)),
        prfs=branch(
            settings.bayes.selection == "r2",
            study.output(endings.PRF_TABLE.format(model=settings.prf.models[0])),
        ),
    output:
        study.work(endings.WORK_BAYES_SELECTION),
    log:
        study.log("select_bayes"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(10, per_input_gb=2),
    params:
        job=study.params("select_bayes", config=bayes_keys("selection", "alpha", "min_r2", "areas")),
    script:
        "../../scripts/select_bayes.py"


rule fit_bayes:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        selection=study.work(endings.WORK_BAYES_SELECTION),
    output:
        study.shard(endings.WORK_BAYES_SHARD),
    log:
        study.log("fit_bayes_{shard}"),
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=study.memory(2000, per_input_mb=1),
        runtime=study.minutes(30, per_input_gb=60),
    params:
        job=study.params("fit_bayes", config=bayes_keys("retest")),
    script:
        "../../scripts/fit_bayes.py"


rule gather_bayes:
    input:
        bold=study.output(endings.PREPARED_BOLD),
        areas=study.output(endings.UNIT_AREAS),
        selection=study.work(endings.WORK_BAYES_SELECTION),
        shards=study.shards(endings.WORK_BAYES_SHARD),
    output:
        study.paths(*BAYES_ENDINGS, BAYES_POSTERIOR, endings.BAYES_SELECTION),
    log:
        study.log("gather_bayes"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=2),
        runtime=study.minutes(15, per_input_gb=5),
    params:
        job=study.params("gather_bayes", config=bayes_keys("min_probability")),
    script:
        "../../scripts/gather_bayes.py"


rule sample_ssvef:
    input:
        files=study.files("anatomy"),
        posterior=study.of("bold", BAYES_POSTERIOR),
        model=study.paths(*endings.SENSOR_MODEL),
        responses=study.output(endings.SSVEF_RESPONSES),
        fit=study.output(endings.SSVEF_STATS),
    output:
        study.paths(SAMPLED_ENDINGS["ssvef"]),
    log:
        study.log("sample_ssvef"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=3),
        runtime=study.minutes(20, per_input_gb=10),
    params:
        job=study.params(
            "sample_sensors",
            config=["bayes.n_samples", "{analysis}.vertices", "seed"],
            plan=["anatomy"],
        ),
        analysis=study.analysis,
    script:
        "../../scripts/sample_sensors.py"


use rule sample_ssvef as sample_erf with:
    input:
        files=study.files("anatomy"),
        posterior=study.of("bold", BAYES_POSTERIOR),
        model=study.paths(*endings.SENSOR_MODEL),
        averages=study.output(endings.ERF_AVERAGES),
        fit=study.output(endings.ERF_LATENCY),
    output:
        study.paths(SAMPLED_ENDINGS["erf"]),
    log:
        study.log("sample_erf"),


rule group_bayes:
    input:
        areas=study.everyone("bold", endings.BAYES_AREAS),
        models=study.everyone("bold", endings.BAYES_MODELS),
        retest=study.everyone("bold", endings.BAYES_RETEST),
        r2=Sampled(study, "ssvef").everyone,
        latencies=Sampled(study, "erf").everyone,
    output:
        [study.path(name) for name in GROUP_BAYES],
    log:
        study.group_log("bayes"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(500, per_input_mb=2),
        runtime=study.minutes(5, per_input_gb=10),
    params:
        job=study.params("group_bayes", config=["ssvef.task", "erf.task"]),
    script:
        "../../scripts/group_bayes.py"


if settings.bayes.is_on:
    study.stage("bayes", "bold", BAYES_ENDINGS, group=GROUP_BAYES)
    for analysis in SAMPLED_ENDINGS:
        study.stage("bayes", analysis, Sampled(study, analysis).endings)
else:
    study.off["bayes"] = "Bayesian pRFs are off. Set `bayes: {task: <prf.task>}` in the config."
