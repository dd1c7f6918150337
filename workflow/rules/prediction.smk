# From the pRFs, through the gain, to each sensor's response to each aperture.
from workflow.prediction import SHARED_ENDING, PredictionInputs

predicted = PredictionInputs(study)
PREDICTION_KEYS = ["prediction", "{analysis}.vertices", "areas", "stimuli.{task}", "meg.triggers"]
if any(stimulus.gaze.move_apertures for stimulus in settings.stimuli.values()):
    PREDICTION_KEYS.append("meg")  # Gaze is taken at each trial's true time.


rule predict_sensors:
    input:
        files=study.files("anatomy"),
        gain=study.output(endings.GAIN),
        areas=OWN_AREAS,
        prfs=predicted.prfs,
        bold=predicted.bold,
        others=predicted.others,
        veins=predicted.veins,
    output:
        study.output(endings.PREDICTION),
        study.output(endings.SOURCES),
        study.output(endings.STIMULUS),
        study.output(endings.SELECTION_COUNTS),
    log:
        study.log("predict_sensors"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(2000, per_input_mb=0.5),
        runtime=study.minutes(15, per_input_gb=10),
    params:
        job=study.params(
            "predict_sensors",
            config=[*PREDICTION_KEYS, "prf.hrf", "model_error"],
            plan=["meg", "anatomy"],
        ),
        analysis=study.analysis,
        choices=predicted.choices,
    script:
        "../../scripts/predict_sensors.py"


rule share_prfs:
    input:
        files=study.files("anatomy"),
        prfs=study.output(endings.PRF_TABLE.format(model=settings.prf.models[0])),
        bold=predicted.bold,
    output:
        study.work(SHARED_ENDING),
    log:
        study.log("share_prfs"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=study.memory(1500, per_input_mb=2),
        runtime=study.minutes(10, per_input_gb=10),
    params:
        job=study.params("share_prfs", config=["prf.models"], plan=["anatomy"]),
    script:
        "../../scripts/share_prfs.py"


for analysis in MEG_ANALYSES:
    group_tables = [
        f"group/task-{getattr(settings, analysis).task}{ending}"
        for ending in (endings.SELECTION_COUNTS, endings.COREGISTRATION_RUNS)
    ]
    study.stage("prediction", analysis, [endings.PREDICTION], group=group_tables)

    rule:
        name:
            f"group_prediction_{analysis}"
        input:
            counts=study.everyone(analysis, endings.SELECTION_COUNTS),
            runs=study.everyone(analysis, endings.COREGISTRATION_RUNS),
        output:
            [study.path(name) for name in group_tables],
        log:
            study.group_log(f"prediction_{analysis}"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=study.memory(500, per_input_mb=2),
            runtime=study.minutes(5, per_input_gb=10),
        params:
            job=study.params("group_prediction"),
        script:
            "../../scripts/group_prediction.py"
