# From preprocessed fMRI runs and their stimuli to the one file that every pRF method reads.
OWN_AREAS = study.of("bold", endings.OWN_AREAS) if settings.areas.are_drawn else []
PRF_STIMULI = [f"stimuli.{task}" for task in settings.prf.tasks]


rule prepare_bold:
    input:
        files=study.files("bold", "mesh"),
    output:
        study.output(endings.PREPARED_BOLD),
    log:
        study.log("prepare_bold"),
    # The longest chain of jobs starts here.
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=1),
        runtime=study.minutes(10, per_input_gb=3),
    params:
        job=study.params("prepare_bold", config=["bold", *PRF_STIMULI], plan=["bold", "mesh"]),
    script:
        "../../scripts/prepare_bold.py"


# Apart from the BOLD, so that new areas cost no fit.
rule label_areas:
    input:
        files=study.files("bold", "anatomy"),
        bold=study.output(endings.PREPARED_BOLD),
    output:
        study.output(endings.UNIT_AREAS),
    log:
        study.log("label_areas"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=0.5),
        runtime=study.minutes(10, per_input_gb=1),
    params:
        job=study.params("label_areas", config=["bold", "areas"], plan=["bold", "anatomy"]),
    script:
        "../../scripts/label_areas.py"


if settings.imported_prfs.patterns:

    rule import_prfs:
        input:
            files=study.files("bold", "anatomy"),
            areas=OWN_AREAS,
        output:
            study.output(endings.PRF_TABLE.format(model="gaussian")),
        log:
            study.log("import_prfs"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(1500, per_input_mb=2),
            runtime=study.minutes(10, per_input_gb=10),
        params:
            job=study.params(
                "import_prfs", config=["imported_prfs", "areas"], plan=["bold", "anatomy"]
            ),
        script:
            "../../scripts/import_prfs.py"

    ruleorder: import_prfs > collect_prf
