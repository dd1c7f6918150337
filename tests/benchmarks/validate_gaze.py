"""Sizes of pRFs when gaze wanders by 2.5 degrees, with and without its record.

The simulation carries the pRFs over the screen, with saccades at any time. The fit moves the
apertures, by what it reads from the tracker's BIDS files.

    python -m tests.benchmarks.validate_gaze [--seeds 1 2 3]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import prfmeg
from prfmeg.simulate import bold
from prfmeg.simulate.artefact_spec import GazeSpec
from prfmeg.simulate.designs import bars_design
from prfmeg.simulate.gaze import Fixations, wandering_response, write_gaze
from prfmeg.simulate.tasks import BarsSpec

TASK, EYES = BarsSpec(n_pixels=60), GazeSpec(wander_deg=2.5)


def size_ratios(folder, seed, n_units=200, n_runs=2):
    """Return each unit's fitted size over its true one, with apertures `as shown` and `moved`."""
    rng, design = np.random.default_rng(seed), bars_design(TASK)
    centre = rng.uniform(0.5, 8, n_units) * np.exp(2j * np.pi * rng.random(n_units))
    sigma = (0.4 + 0.2 * np.abs(centre)) * rng.uniform(0.8, 2, n_units)
    columns = {"x": centre.real, "y": centre.imag, "sigma": sigma}
    fields = pd.DataFrame(columns | {"mirror_weight": 0.0, "responsiveness": 1.0})
    shown, data, moved = prfmeg.Stimulus(design.apertures, TASK.radius_deg), [], []
    for run in range(n_runs):
        n_volumes = len(design.apertures)
        fixations = Fixations.wandering(n_volumes * TASK.tr_s, EYES, rng)
        signal = bold.percent_signal(
            wandering_response(fields, design, TASK.tr_s, fixations), TASK, 0
        )
        data.append(
            signal + bold.noise_percent(n_units, bold.head_motion(n_volumes, rng), TASK, rng)
        )
        stem = f"sub-01_task-bars_run-{run}"
        write_gaze(folder / f"{stem}_bold.json", fixations, n_volumes * TASK.tr_s, EYES, rng)
        gaze = prfmeg.read_gaze(folder / f"{stem}_recording-eye1_physio.tsv.gz")
        moved.append(prfmeg.follow_gaze(shown, gaze, TASK.tr_s))
    timing = {"tr": TASK.tr_s, "start_time_s": bold.start_time_s(TASK)}
    stimuli = {"as shown": shown, "moved": moved}
    return pd.DataFrame(
        {name: prfmeg.fit_prf(data, s, **timing).table.sigma / sigma for name, s in stimuli.items()}
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    for seed in parser.parse_args().seeds:
        with tempfile.TemporaryDirectory() as folder:
            ratios = size_ratios(Path(folder), seed)
        print(f"seed {seed}\n{ratios.quantile([0.25, 0.5, 0.75]).round(3).T}", flush=True)


if __name__ == "__main__":
    main()
