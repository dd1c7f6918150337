"""How well electrode pRFs are recovered, and how often a test of slopes raises a false alarm.

python -m tests.benchmarks.validate_ephys recovery                  from raw voltage at 30 kHz
python -m tests.benchmarks.validate_ephys slopes SUBJECTS STUDIES   from tables of sizes
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg import fit_electrodes
from prfmeg.config.load import load_config
from prfmeg.ephys.size_lines import interaction_test, mixed_line, robust_line
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.study import simulate_study
from prfmeg.study.ephys.task import read_task_responses
from prfmeg.study.ephys.thin_bars import ThinBars
from prfmeg.study.index import index_study
from tests.ephys.simulation import sizes

TRUE_SIGMA = {"mua": "mua", "lowgamma": "gamma", "highgamma": "gamma", "alpha": "alpha"}
TAPERS = {
    "The paper's tapers": {},
    "Confined tapers": {"confine_tapers": True, "taper_window_s": 0.4, "time_bandwidth": 2},
}


def errors(found, truth, signal):
    sigma = truth[f"sigma_{signal}"]
    eccentricity = np.hypot(truth.x, truth.y)
    return {
        "centre": np.hypot(found.x - truth.x, found.y - truth.y).median(),
        "sigma": (found.sigma - sigma).abs().median(),
        "sigma_bias": (found.sigma - sigma).median(),
        "slope": np.polyfit(eccentricity, found.sigma, 1)[0],
        "true_slope": np.polyfit(eccentricity, sigma, 1)[0],
        "negative": (found.gain < 0).mean() if "gain" in found else np.nan,
    }


def recovery(root):
    arrays = {"A": {"electrodes": 12}, "B": {"electrodes": 12, "polar_angle_deg": 150}}
    spec = {"anatomy": "fsaverage5", "subjects": {"m1": {}}, "electrodes": {"arrays": arrays}}
    simulate_study(StudySpec.model_validate(spec), root)
    truth = pd.read_csv(next(root.glob("derivatives/truth/*/*electrodes_truth.tsv")), sep="\t")
    for name, tapers in TAPERS.items():
        settings = {"models": ["signed"], "signals": list(TRUE_SIGMA)[bool(tapers) :], **tapers}
        config = load_config([root / "code/prfmeg.yaml"], {"ephys": settings})
        plan = index_study(config)["m1"]
        task = read_task_responses(plan.ephys, config.stimuli["steps"], config.ephys)
        rows = {
            signal: errors(own.reset_index(), truth, TRUE_SIGMA[signal])
            for signal, own in fit_electrodes(task.responses, config.ephys).groupby("signal")
        }
        if not tapers:
            thin_bars = ThinBars(plan.classic, config.ephys)
            rows["classic"] = errors(thin_bars.fields(thin_bars.traces()), truth, "mua")
        print(name, pd.DataFrame(rows).T.round(3).to_string(), sep="\n")


def slopes(subjects, n_studies):
    """Electrodes and BOLD have the same mean slope, so every p below 0.05 is a false alarm."""
    rng, slope_sd, rows = np.random.default_rng(0), 0.04 * (subjects > 1), []
    for _ in range(n_studies):
        pair = [sizes(rng, n, 0.12, subjects=subjects, slope_sd=slope_sd) for n in (120, 600)]
        own, bold = (mixed_line(table, 4) or robust_line(table) for table in pair)
        rows.append({"paper's": interaction_test(*pair)[1], "ours": own.minus(bold).p})
    print(f"False alarms in {n_studies} studies: {(pd.DataFrame(rows) < 0.05).sum().to_dict()}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        slopes(*map(int, sys.argv[2:])) if sys.argv[1] == "slopes" else recovery(Path(folder))
