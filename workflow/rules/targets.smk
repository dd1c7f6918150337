# Names to ask for: each stage, each subject, and the group.


rule group:
    input:
        study.path("group.html"),
    localrule: True


for stage in study.stage_names:

    rule:
        name:
            stage
        input:
            study.stage_target(stage),
        localrule: True


for subject in index.subjects:

    rule:
        name:
            f"sub-{subject}"
        input:
            study.subject_target(subject),
        localrule: True
