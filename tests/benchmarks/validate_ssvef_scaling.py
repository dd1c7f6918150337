"""Why the paper's scaling sweep peaks above 1, although the pRFs have the right size.

python -m tests.benchmarks.validate_ssvef_scaling [N_HEADS]

Each head is swept with three responses in the same noise: just what the model predicts; that of a
brain with no faults, whose head, vertices and areas still differ from the model's; and that of a
brain with the faults of real data.
"""

import logging
import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from prfmeg.simulate.faults import MODERATE, FaultSpec
from prfmeg.simulate.heads import simulate_head
from prfmeg.ssvef.ready import ready_responses
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import run_sweeps, sweep_table

SETTINGS = SweepSettings(rotations_deg=[0])


def best_scale(head, model):
    runs, shown = head.steady_state()
    responses = ready_responses(runs, [shown] * len(runs), model.gain.channels, model.stimulus, 10)
    sweep = run_sweeps(responses, model.gain, model.sources, model.stimulus, SETTINGS)["scaling"]
    table = sweep_table("scaling", sweep, np.zeros(len(responses.channel)), SETTINGS)
    return table.set_index("scale").r2.idxmax()


def best_scales(seed):
    plain, faulty = (simulate_head(seed, one, task="flicker") for one in (FaultSpec(), MODERATE))
    predicted = plain.model.prediction.values.sum(axis=2, keepdims=True)
    predicted *= np.linalg.norm(plain.field.sum(axis=2)) / np.linalg.norm(predicted)
    exact = replace(plain, field=predicted, areas={"V1": plain.areas["V1"]})
    return {
        "the model": best_scale(exact, plain.model),
        "no faults": best_scale(plain, plain.model),
        "moderate faults": best_scale(faulty, faulty.model),
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    table = pd.DataFrame(map(best_scales, range(int(sys.argv[1]) if sys.argv[1:] else 5)))
    print(table.T.to_string(header=False))
    raise SystemExit(int(abs(np.log(table["the model"].median())) > 0.1))
