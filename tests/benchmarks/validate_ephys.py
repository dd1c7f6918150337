"""How well electrode pRFs are recovered, and how often the comparison of slopes is right.

python -m tests.benchmarks.validate_ephys recovery   from raw voltage at 30 kHz
python -m tests.benchmarks.validate_ephys slopes     from tables of sizes
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg import fit_electrodes
from prfmeg.config.load import load_config
from prfmeg.ephys.settings import ComparisonSettings
from prfmeg.ephys.slopes import compare_slopes
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.study import simulate_study
from prfmeg.study.ephys import read_task_responses
from prfmeg.study.index import index_study
from prfmeg.study.thin_bars import ThinBars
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


def slopes():
    """BOLD has MUA's slope, so MUA's rates are false alarms and gamma's are detections."""
    rng, rows = np.random.default_rng(0), {}
    cases = {"one subject": (1, 0, 400), "six that differ": (6, 0.04, 60)}
    for name, (subjects, slope_sd, n_studies) in cases.items():
        tables, shared = [], {"subjects": subjects, "slope_sd": slope_sd}
        for _ in range(n_studies):
            electrodes = pd.concat(
                sizes(rng, 120, slope, signal=signal, **shared)
                for signal, slope in (("mua", 0.12), ("gamma", 0.3))
            )
            bold = {"gaussian": {"V1": sizes(rng, 600, 0.12, **shared)}}
            tables.append(compare_slopes(electrodes, ComparisonSettings(), bold))
        p = pd.concat(tables).set_index("signal")[["p_ols", "p_corrected"]]
        rows[f"{name}, {n_studies} studies"] = (p < 0.05).groupby("signal").mean()
    print(pd.concat(rows).round(3))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        slopes() if sys.argv[1] == "slopes" else recovery(Path(folder))
