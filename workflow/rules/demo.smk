# With no bids_dir, the study is simulated first and then read like any other.
from prfmeg.simulate.spec import DEMO_SPEC


checkpoint simulate_demo:
    input:
        spec=DEMO_SPEC,
    output:
        directory(index.demo_dir),
    log:
        study.path("logs/simulate_demo.log"),
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=study.memory(3000, per_input_mb=0),
        runtime=study.minutes(10, per_input_gb=0),
    script:
        "../../scripts/simulate_demo.py"
