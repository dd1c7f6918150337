# Tests with subjects as the unit: of the contrasts between levels, and between groups.
from workflow.groups import tested_stages

for tested in tested_stages(settings):
    for ending in tested.contrasts:

        rule:
            name:
                f"group_contrasts_{tested.name}"
            input:
                contrasts=study.everyone(tested.part, ending),
                areas=study.everyone(tested.part, tested.areas),
            output:
                study.path(tested.output(ending)),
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
                ending=ending,
            script:
                "../../scripts/group_contrasts.py"

        study.stage(tested.target, tested.part, [], group=[tested.output(ending)])

    if settings.group_column:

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

        study.stage(
            tested.target, tested.part, [], group=[tested.output(endings.GROUP_DIFFERENCES)]
        )
