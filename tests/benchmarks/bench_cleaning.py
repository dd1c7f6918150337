"""Cleaning at the size of Kupers et al. (2021): 19 runs of 157 sensors at 1,000 Hz.

python -m tests.benchmarks.bench_cleaning [--runs 19] [--method ica]

One run with blinks, heartbeat and hum is written to a temporary folder, and read for each of the
19. Both jobs are timed: learning, and cleaning down to the responses.
"""

import argparse
import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from prfmeg.config.load import load_config
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study
from prfmeg.ssvef.collect import collect_responses
from prfmeg.study.index import index_study
from prfmeg.study.meg.task import MegTask
from tests.benchmarks.bench_ssvef import timed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=19)
    parser.add_argument("--method", default="projection")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    sizes = dict.fromkeys(("blink_ft", "heartbeat_ft", "hum_ft"), 3000)
    changes = {"anatomy": "fsaverage4", "artefacts": sizes, "flicker": {"runs": 1}}
    spec = load_spec("steady-state", changes).model_copy(update={"bars": None})
    artefacts = {"blinks": True, "heartbeat": True, "line_noise": True, "method": args.method}
    with tempfile.TemporaryDirectory() as folder:
        simulate_study(spec, Path(folder, "study"))
        files = [Path(folder, "study", "code", "prfmeg.yaml")]
        config = load_config(files, {"meg": {"artefacts": artefacts}})
        plan = index_study(config)["01"].ssvef
        runs = [plan.runs[0].model_copy(update={"name": f"run-{n}"}) for n in range(args.runs)]
        task = MegTask(plan.model_copy(update={"runs": tuple(runs)}), config)
        with timed("both together", "target 180 s, 4 GB"):
            with timed("finding the artefacts", ""):
                print([one["desc"] for one in task.cleaning.projectors])
            with timed("cleaning", ""):
                # Copies of a run are refused, so each gets its sensors in another order.
                numbered = enumerate(task.runs(config.ssvef.fitted_hz))
                turned = (replace(run, data=np.roll(run.data, n, 0)) for n, run in numbered)
                collect_responses(turned, task.info, task.stimulus, config.ssvef)


if __name__ == "__main__":
    main()
