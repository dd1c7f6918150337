# Tests with subjects as the unit: of the contrasts between levels, and between groups.
from workflow.groups import tested_stages

WITH_LEVELS = [tested for tested in tested_stages(settings) if tested.contrasts]
WITH_GROUPS = tested_stages(settings) if settings.group_column else []

for tested in WITH_LEVELS:
    study.stage(tested.target, tested.part, [], group=[tested.output(*tested.contrasts)])

    rule:
        name:
            f"group_contrasts_{tested.name}"
        input:
            contrasts=study.everyone(tested.part, *tested.contrasts),
            areas=study.everyone(tested.part, tested.areas),
        output:
            study.path(tested.output(*tested.contrasts)),
        log:
            study.group_log(f"contrasts_{tested.name}"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(500, per_input_mb=2),
            runtime=study.minutes(5, per_input_gb=10),
        params:
            job=study.params("group_contrasts"),
            ending=tested.contrasts[0],
        script:
            "../../scripts/group_contrasts.py"


for tested in WITH_GROUPS:
    study.stage(tested.target, tested.part, [], group=[tested.output(endings.GROUP_DIFFERENCES)])

    rule:
        name:
            f"group_differences_{tested.name}"
        input:
            areas=study.everyone(tested.part, tested.areas),
            contrasts=study.everyone(tested.part, *tested.contrasts),
            participants=lambda _: str(settings.bids_dir / "participants.tsv"),
        output:
            study.path(tested.output(endings.GROUP_DIFFERENCES)),
        log:
            study.group_log(f"differences_{tested.name}"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(500, per_input_mb=2),
            runtime=study.minutes(5, per_input_gb=10),
        params:
            job=study.params("group_differences", config=["group_column"]),
            stage=tested.stage,
        script:
            "../../scripts/group_differences.py"
