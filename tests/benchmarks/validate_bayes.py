"""Coverage of the Bayesian intervals, model selection, and agreement with the ordinary fit.

python -m tests.benchmarks.validate_bayes [coverage] [departures] [timing] [selection] [real]

`real` needs PRFMEG_REFERENCE_DATA.
"""

import os
import sys
from pathlib import Path

import numpy as np

from prfmeg import fit_bayesian_prf, fit_prf
from prfmeg.bayes.comparison import selection_table
from prfmeg.bayes.models import MODEL_NAMES
from tests.bayes import simulation as sim
from tests.prf.recorded import V1_TR, v1

N_UNITS = 1000
PAPER_SNRS = (0.5, 0.75, 1.0, 1.25, 1.56)


def cover(label, snr, source="linearised", change=None, correlation=0.0, **options):
    rng, stimulus = np.random.default_rng([0, round(100 * snr)]), sim.bars()
    truth = sim.population(N_UNITS, rng)
    truth = truth.assign(**change(rng)) if change else truth
    data = sim.noisy(sim.bold(truth, stimulus, source), snr, rng, correlation)
    table = fit_bayesian_prf(data, stimulus, sim.TR, **sim.SEVEN_TESLA, **options).table
    shares = " ".join(f"{100 * share:5.1f}" for share in sim.coverage(table, truth))
    r = " ".join(f"{table[name].corr(truth[name]):5.2f}" for name in ("x", "sigma"))
    ratio, converged = (table["sigma"] / truth["sigma"]).median(), table["converged"].mean()
    print(f"{label:36} {snr:4} | {shares} | {r} | {ratio:.2f} | {converged:.3f}", flush=True)


def on_left_meridian(rng):
    return {"x": -rng.uniform(0.5, 9.5, N_UNITS), "y": 0.0}


def small(rng):
    return {"sigma": rng.uniform(0.2, 0.6, N_UNITS)}


def coverage():
    """Figure 8 of Zeidman et al. (2018), with the defaults."""
    print("data, SNR | % covered: x, y, sigma | r: x, sigma | sigma over the truth | converged")
    for snr in PAPER_SNRS:
        cover("linearised", snr)
    for snr in PAPER_SNRS[2:]:
        cover("full equations", snr, "full")
        cover("left meridian", snr, change=on_left_meridian)
        cover("canonical HRF", snr, "canonical")


def departures():
    """Each default beside the paper's choice, where that choice fails."""
    cover("default", 1.0)
    cover("toolbox", 1.0, toolbox=True, start_time_s=sim.TR / 2)
    for label, given, paper in (
        ("left meridian", {"change": on_left_meridian}, {"priors": "paper"}),
        ("small pRFs", {"change": small}, {"profile_widths": False}),
        ("correlated noise", {"correlation": 0.3}, {"autocorrelation": False}),
    ):
        cover(label, **{"snr": 1.0, **given})
        cover(f"  {paper}", **{"snr": 1.0, **given, **paper})


def timing():
    """Volumes that were read earlier or later than the fit is told."""
    for late_s in (-0.875, -0.5, 0.5, 0.875):
        cover(f"read {late_s:+} s late", 1.25, start_time_s=sim.TR / 2 - late_s)


def selection():
    """Six models, fitted to 300 units of each of three."""
    print("truth | expected probability of", *MODEL_NAMES, "| protected exceedance of the truth")
    for model in ("gaussian", "dog", "rotated"):
        rng, stimulus = np.random.default_rng(1), sim.bars()
        data = sim.noisy(sim.bold(sim.population_of(model, 300, rng), stimulus), 1.56, rng)
        fits = {m: fit_bayesian_prf(data, stimulus, sim.TR, m, 7, 0.027) for m in MODEL_NAMES}
        table = selection_table({name: fit.table["free_energy"] for name, fit in fits.items()})
        protected = table.set_index("model")["protected_exceedance_probability"][model]
        print(f"{model:9} |", *table["expected_probability"].round(2), f"| {protected:.3f}")
    noise = fit_bayesian_prf(rng.standard_normal((N_UNITS, 144)), stimulus, sim.TR).table
    for name in ("probability_prf", "probability_response"):
        print(f"Noise alone, {name} above 0.95: {(noise[name] > 0.95).mean():.1%}")


def real():
    """Real V1, against the ordinary fit with the HRF that suits these data."""
    data, stimulus, hrf, _ = v1(Path(os.environ["PRFMEG_REFERENCE_DATA"]))
    ordinary = fit_prf(data, stimulus, V1_TR, hrf=hrf).table
    table = fit_bayesian_prf(data, stimulus, V1_TR).table
    print(
        f"{table['x'].notna().sum()} of {len(table)} fitted, {table['converged'].sum()} converged"
    )
    good = ordinary["r2"] > 0.5
    table, ordinary = table[good], ordinary[good]
    distance = np.hypot(table["x"] - ordinary["x"], table["y"] - ordinary["y"])
    print(
        f"{good.sum()} with r2 above 0.5; distance:",
        distance.quantile([0.5, 0.9]).round(2).tolist(),
    )
    print(
        "Median r2:", round(table["r2"].median(), 2), "against", round(ordinary["r2"].median(), 2)
    )
    print("Median ratio of sigmas:", round((table["sigma"] / ordinary["sigma"]).median(), 2))
    paper = fit_bayesian_prf(data[good], stimulus, V1_TR, priors="paper").table
    print("Median r2 with the paper's priors:", round(paper["r2"].median(), 2))
    far = ordinary[distance > 1]
    outside = (far["x"].abs() > stimulus.x_deg[-1]) | (far["y"].abs() > stimulus.y_deg[0])
    print(
        f"{len(far)} differ by over 1 degree; the ordinary fit puts {outside.sum()} off the screen"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, departures, timing, selection, real)}
    for name in sys.argv[1:] or parts:
        parts[name]()
