"""The evoked latencies under the model error of a whole run.

The demo's true fields come from a boundary-element model and the true pRFs. They are given new
strengths, latencies and noise, and fitted with the prediction that the workflow made from spheres
and fitted pRFs.

    python -m tests.benchmarks.validate_erf_demo results [--simulations 10]
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np

import prfmeg
from prfmeg.simulate import meg
from prfmeg.simulate.anatomy import individualise, read_anatomy, write_anatomy
from prfmeg.simulate.designs import meg_design
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.retinotopy import neural_response, true_fields
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import load_spec
from tests.benchmarks.validate_erf import (
    FALLING,
    ONLY_THE_TEST,
    quietly,
    report,
    stacked,
    with_truth,
)
from tests.erf.simulation import AREAS, Head, epochs_of

SPEC = load_spec("demo")
STRENGTHS = np.array([area.strength for area in SPEC.areas.values()])
LATENCIES_MS = np.array([area.latency_ms for area in SPEC.areas.values()])
SCENARIOS = {
    "hierarchy": (STRENGTHS, LATENCIES_MS),
    "equal": (np.r_[FALLING, np.zeros(5)], 120),
    "only_v1": (np.eye(10)[0], 120),
    "only_v1_to_v3": (STRENGTHS * (np.arange(10) < 3), LATENCIES_MS),
}
SFREQ_HZ, LAST_MS = 125.0, 296
# To save time, 8 trials a stimulus have the noise of the average of 20 trials each.
N_TRIALS, STAND_FOR = 8, 160


def true_head(label, channels):
    """Return a subject's fields at strength 1, and its noise, at these sensors."""
    subject, task = SPEC.subjects[label], SPEC.flash
    template = read_anatomy(SPEC.anatomy)
    anatomy = individualise(template, subject.head_scale, SPEC.rng(label, "vertices"))
    cortex, info = anatomy.cortex(), recording_info(task.system, SFREQ_HZ, anatomy, subject)
    with tempfile.TemporaryDirectory() as folder, mne.use_log_level("error"):
        subject_dir = Path(folder) / f"sub-{label}"
        write_anatomy(anatomy, subject_dir)
        fields = true_fields(anatomy, subject_dir, subject, SPEC.rng(label, "retinotopy"))
        active = fields[fields.area.isin(AREAS) & fields.x.notna()]
        noisy = SPEC.rng(label, "background").choice(len(fields), 600, replace=False)
        gain = bem_gain(info, head_to_mri(anatomy), subject_dir, cortex, np.r_[active.index, noisy])
    gain, noise_gain = np.split(gain, [len(active)], axis=1)
    area_mm2 = np.linalg.norm(cortex.area_vectors()[active.index], axis=1, keepdims=True)
    moments = 1e-9 * task.density_nam_mm2 * area_mm2 * neural_response(active, meg_design(task))
    members = [(active.area == name).to_numpy() for name in AREAS]
    by_area = np.stack([gain[:, inside] @ moments[inside] for inside in members], axis=-1)

    rows = [info.ch_names.index(name) for name in channels]
    background = meg.background(info, noise_gain, cortex.points[noisy], SPEC.meg_noise)
    patterns = np.c_[background.brain, background.room][rows].astype(float)
    own = SPEC.meg_noise.sensor_ft**2 * SFREQ_HZ / 2 * np.eye(len(rows))
    mixing = meg.femtotesla(info)[rows, None] * np.linalg.cholesky(patterns @ patterns.T + own)
    return Head(by_area[rows], mixing, np.array(info.get_channel_types())[rows], AREAS)


def run(label, results, n_simulations):
    """Return one subject's fits of each scenario."""
    arrays = prfmeg.read_results(results, label).arrays("_prediction.h5", "flash")
    truth = true_head(label, arrays["channel"])
    quieter = np.sqrt(N_TRIALS / STAND_FOR)
    truth = replace(truth, noise_mixing=quieter * truth.noise_mixing)
    options = {"n_trials": N_TRIALS, "last_s": LAST_MS / 1000, "variation": 0.3 * quieter}
    settings = ONLY_THE_TEST | {"areas": arrays["area"], "window_ms": (0, LAST_MS)}
    fits = {name: [] for name in SCENARIOS}
    for name, known in SCENARIOS.items():
        for seed in 1000 * int(label) + np.arange(n_simulations):
            epochs = epochs_of(truth, *known, sfreq=SFREQ_HZ, seed=seed, **options)
            fit = prfmeg.fit_erf(epochs, arrays["prediction"], seed=seed, **settings)
            fits[name].append(with_truth(fit, *known, seed))
    return fits


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", help="the output folder of the demo")
    parser.add_argument("--simulations", type=int, default=10, help="for each subject")
    arguments = parser.parse_args()
    of_subject = partial(run, results=arguments.results, n_simulations=arguments.simulations)
    with ProcessPoolExecutor(len(SPEC.subjects), initializer=quietly) as pool:
        subjects = list(pool.map(of_subject, SPEC.subjects))
    for name in SCENARIOS:
        report(name, *stacked([fit for fits in subjects for fit in fits[name]]))
