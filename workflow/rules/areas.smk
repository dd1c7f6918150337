# Each subject's own areas, their measures, and files for other programs.
IS_FITTED = not settings.imported_prfs.patterns
FIRST_SHARD = endings.WORK_PRF_SHARD.format(model=settings.prf.models[0])
ARE_MEASURED = settings.areas.from_prfs or settings.areas.measure
MEASURES = [endings.AREA_MEASURES, endings.MAGNIFICATION]
GROUP_MEASURES = f"group/task-{settings.prf.label}{endings.AREA_MEASURES}"

if settings.areas.are_drawn:

    # From the shards, because the table of pRFs names each vertex's area.
    rule draw_areas:
        input:
            files=study.files("anatomy") if IS_FITTED else study.files("bold", "anatomy"),
            bold=branch(IS_FITTED, study.output(endings.PREPARED_BOLD)),
            shards=branch(IS_FITTED, study.shards(FIRST_SHARD)),
        output:
            study.paths(endings.OWN_AREAS, *([endings.UNIT_AREAS] if IS_FITTED else [])),
        log:
            study.log("draw_areas"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(2000, per_input_mb=0.25),
            runtime=study.minutes(10, per_input_gb=1),
        params:
            job=study.params(
                "draw_areas",
                config=["areas", "imported_prfs", "prf.false_discovery_rate"],
                plan=["anatomy"] if IS_FITTED else ["bold", "anatomy"],
            ),
        script:
            "../../scripts/draw_areas.py"

    ruleorder: draw_areas > label_areas


if ARE_MEASURED:

    rule measure_areas:
        input:
            files=study.files("anatomy"),
            prfs=study.output(PRF_TABLES[0]),
            areas=OWN_AREAS,
        output:
            study.paths(*MEASURES),
        log:
            study.log("measure_areas"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(1500, per_input_mb=3),
            runtime=study.minutes(10, per_input_gb=10),
        params:
            job=study.params("measure_areas", config=["areas"], plan=["anatomy"]),
        script:
            "../../scripts/measure_areas.py"

    rule group_areas:
        input:
            areas=study.everyone("bold", endings.AREA_MEASURES),
            magnification=study.everyone("bold", endings.MAGNIFICATION),
        output:
            study.path(GROUP_MEASURES),
        log:
            study.group_log("areas"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(500, per_input_mb=2),
            runtime=study.minutes(5, per_input_gb=10),
        params:
            job=study.params("group_areas"),
        script:
            "../../scripts/group_areas.py"


if ARE_MEASURED:
    study.stage("areas", "bold", MEASURES, group=[GROUP_MEASURES])
else:
    study.off["areas"] = "The areas are not measured. Set `areas: {measure: true}` in the config."
