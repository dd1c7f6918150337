"""Cleaning against the same study without artefacts.

Blinks, heartbeat and hum are each ten times the largest evoked response. The study is the demo's
first subject at the demo's noise, fitted with its true pRFs.

    python -m tests.benchmarks.validate_cleaning [--system neuromag] [--seeds 0 1] [--locked 0.7]
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import prfmeg
from prfmeg.config.load import load_config
from prfmeg.derivatives.formats import read_table
from prfmeg.erf.fit import fit_bundles
from prfmeg.simulate.meg import femtotesla
from prfmeg.simulate.mri_session import FMRIPREP
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study
from prfmeg.ssvef.statistics import assess_flicker
from prfmeg.study.index import index_study
from prfmeg.study.meg.evoked import read_bundles
from prfmeg.study.meg.steady_state import clean_task
from prfmeg.study.meg.task import MegTask

QUICK = {
    "ssvef": {"n_permutations": 20},
    "erf": {
        "n_repeats": 6,
        "n_permutations": 100,
        "n_bootstraps": 100,
        "n_controls": 0,
        "validate_model": False,
        "sweeps": False,
    },
}
ALL = {"blinks": True, "heartbeat": True, "line_noise": True}


def simulate(folder, args, seed, **artefacts):
    demo = load_spec(args.spec, {"seed": seed, "artefacts": artefacts}).only(["01"])
    tasks = {
        n: getattr(demo, n).model_copy(update={"system": args.system}) for n in ("flicker", "flash")
    }
    simulate_study(
        demo.model_copy(update={"bars": None, "electrodes": None, "config": None, **tasks}), folder
    )
    return folder


def analyse(study, **artefacts):
    """Return the measures of one study, each area's latency, and the largest evoked response."""
    overrides = {**QUICK, "meg": {"artefacts": artefacts}}
    config = load_config([study / "code" / "prfmeg.yaml"], overrides)
    plan, truth = index_study(config)["01"], study / "derivatives" / "truth" / "sub-01"
    prfs = read_table(truth / "sub-01_space-fsnative_truth.tsv").dropna(subset="x")
    prfs = prfs[["hemi", "vertex", "x", "y", "sigma"]].assign(
        gain=prfs.responsiveness / prfs.sigma**2, r2=1.0
    )
    cortex = prfmeg.read_cortex(study / FMRIPREP / "sourcedata" / "freesurfer" / "sub-01")
    flicker, flash = MegTask(plan.ssvef, config), MegTask(plan.erf, config)
    models = [
        prfmeg.sensor_model(prfs, cortex, task.stimulus, task.info, task.plan.runs[0].trans)
        for task in (flicker, flash)
    ]
    cleaned = clean_task(flicker, config)
    steady = assess_flicker(cleaned.responses, models[0].prediction, config.ssvef, 0).sensors
    bundles = read_bundles(flash, models[1].prediction, config)
    evoked = fit_bundles(bundles, models[1], config.erf, 0)
    measures = {
        "projectors": f"{len(flicker.cleaning.projectors)}, {len(flash.cleaning.projectors)}",
        "sensors lost": (cleaned.record.what == "sensor").sum(),
        "trials kept": bundles.trials.n_kept.sum(),
        "steady r2": steady.r2.nlargest(10).mean(),
        "evoked r2": evoked.model.variance_explained.max(),
    }
    latencies = evoked.table.set_index("area")
    unit = femtotesla(flash.info)[:, None]
    peak = max(np.abs(means.mean(axis=0) / unit).max() for means in bundles.means)
    return measures, latencies.latency_ms.where(latencies.significant), peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spec", default="demo")
    parser.add_argument("--system", default="neuromag")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--locked", type=float, default=0, help="share of stimuli with a blink")
    parser.add_argument("--monitors", action="store_true", help="record EOG and ECG")
    parser.add_argument("--methods", nargs="+", default=["projection", "ica"])
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    for seed in args.seeds:
        with tempfile.TemporaryDirectory() as folder:
            clean = simulate(Path(folder, "clean"), args, seed)
            results = {"clean": analyse(clean), "clean, cleaned": analyse(clean, **ALL)}
            _, expected, peak = results["clean"]
            sizes = dict.fromkeys(("blink_ft", "heartbeat_ft", "hum_ft"), 10 * float(peak))
            more = {"blinks_after_stimuli": args.locked, "monitors": ["eog", "ecg"] * args.monitors}
            dirty = simulate(Path(folder, "dirty"), args, seed, **sizes, **more)
            results["artefacts"] = analyse(dirty)
            for method in args.methods:
                results[f"artefacts, {method}"] = analyse(dirty, **ALL, method=method)
        rows = {
            name: measures
            | {"areas": found.count(), "largest shift (ms)": (found - expected).abs().max()}
            for name, (measures, found, _) in results.items()
        }
        print(f"\n{args.system}, seed {seed}: artefacts of {10 * peak:.0f} fT")
        print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())
        print(
            pd.DataFrame({name: found for name, (_, found, _) in results.items()})
            .T.round(1)
            .to_string(),
            flush=True,
        )


if __name__ == "__main__":
    main()
