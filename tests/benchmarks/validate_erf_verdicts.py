"""How often the evoked verdicts are right, in simulated heads with the faults of real data.

    python -m tests.benchmarks.validate_erf_verdicts --seeds 1000 1100 --scenarios all only_v1

Thresholds were chosen on seeds below 100. `--errors 2` doubles the faults. The model is as
`prfmeg init` drafts it: boundary elements, and vertices weighted by their area.
"""

import argparse
import logging
from dataclasses import replace
from functools import lru_cache
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import prfmeg
from prfmeg.simulate.faults import MODERATE
from prfmeg.simulate.heads import simulate_head
from prfmeg.simulate.spec import HIERARCHY, AreaSpec
from prfmeg.validity.assessment import ModelTest

TWO_PEAKS = AreaSpec(latency_ms=75, later_peaks=((75, 1.5),))
SCENARIOS = {
    "all": HIERARCHY,
    "only_v1": ["V1"],
    "v1_to_v3": ["V1", "V2", "V3"],
    "uneven_v1": ["V1"],
    "two_peaks": HIERARCHY | {"V1": TWO_PEAKS},
}
# The paper's measures are not judged here.
QUICK = {
    "n_repeats": 1,
    "n_controls": 0,
    "validate_model": False,
    "n_permutations": 400,
    "n_bootstraps": 400,
}


@lru_cache(maxsize=1)
def model_of(seed, errors, prfs, conductor):
    """The analyst's model does not depend on which areas respond."""
    head = simulate_head(seed, MODERATE.times(errors))
    return head.model_with(prfs, area_weighting=True, model=conductor)


def with_uneven_v1(head, apart_ms=15):
    """V1 responds later to the more central half of the stimuli, which no model of ours knows."""
    stimulus, v1 = head.stimulus, head.areas["V1"]
    eccentricity = np.hypot(stimulus.x_deg, stimulus.y_deg[:, None])
    reach = np.sum(stimulus.apertures * eccentricity, (1, 2)) / stimulus.apertures.sum((1, 2))
    is_late = (np.argsort(np.argsort(reach)) < len(reach) / 2)[:, None]
    field = head.field[..., :1]
    early, late = (
        v1.model_copy(update={"latency_ms": v1.latency_ms + side * apart_ms / 2})
        for side in (-1, 1)
    )
    return replace(
        head,
        field=np.concatenate([field * ~is_late, head.field[..., 1:], field * is_late], axis=2),
        areas=head.areas | {"V1": early, "late V1": late},
    )


def judged(scenario, seed, errors=1.0, noise=1.0, averages=False, prfs=None, conductor="bem"):
    """Return one head's latency table and differences, each beside the truth."""
    head = simulate_head(seed, MODERATE.times(errors), areas=SCENARIOS[scenario])
    head = with_uneven_v1(head) if scenario == "uneven_v1" else head
    model = model_of(seed, errors, prfs, conductor)
    if averages:
        evokeds, covariance = head.evokeds(noise=noise)
        fit = prfmeg.fit_erf(evokeds, model, noise_cov=covariance, seed=seed, **QUICK)
    else:
        fit = prfmeg.fit_erf(
            head.epochs(head.task.runs * head.task.repeats, noise=noise), model, seed=seed, **QUICK
        )
    truth, pairs = head.truth.add_prefix("true_"), fit.differences
    first, second = (
        pairs[f"{name}_area"].map(truth.true_first_peak_ms) for name in ("first", "second")
    )
    table = fit.table.join(truth[["true_first_peak_ms", "true_onset_ms"]], on="area")
    table = table.assign(seed=seed, p_model=fit.model_test.p_model)
    return table, pairs.assign(seed=seed, true_ms=second - first)


def rates(table, pairs):
    active, reported = table.true_first_peak_ms.notna(), table.verdict == "report"
    told = table[active & reported]
    v1 = table[table.area == "V1"].set_index("seed")
    pairs = pairs[pairs.verdict == "report"].dropna(subset="true_ms")
    earliest = table[reported].sort_values("first_peak_ms").groupby("seed").area.first()
    found = {
        "heads with a silent area reported": (reported & ~active).groupby(table.seed).any(),
        "heads with one significant": (table.significant & ~active).groupby(table.seed).any(),
        "active areas reported": reported[active],
        "of those, within 15 ms": (told.first_peak_ms - told.true_first_peak_ms).abs() <= 15,
        **{
            f"{name} covered": told[f"true_{name}_ms"].between(
                told[f"{name}_low_ms"], told[f"{name}_high_ms"]
            )
            for name in ("first_peak", "onset")
        },
        "heads with all differences covered": pairs.true_ms.between(
            pairs.difference_low_ms, pairs.difference_high_ms
        )
        .groupby(pairs.seed)
        .all(),
        "V1 reported first": earliest.reindex(v1.index) == "V1",
        "V1 within 6 ms": (v1.first_peak_ms - v1.true_first_peak_ms).abs() <= 6,
        "model test passed": v1.p_model.dropna() < 0.05,
    }
    return {name: 100 * values.mean() for name, values in found.items()} | {"heads": len(v1)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(1000, 1100))
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--errors", type=float, default=1.0, help="A factor on the faults.")
    parser.add_argument("--noise", type=float, default=1.0, help="A factor on the noise.")
    parser.add_argument("--averages", action="store_true")
    parser.add_argument("--prfs", choices=["benson"])
    parser.add_argument("--conductor", choices=["bem", "overlapping_spheres"], default="bem")
    parser.add_argument("--no-model-test", action="store_true", help="Take it as passed: faster.")
    parser.add_argument("--save", type=Path, help="A folder that keeps each head, to resume from.")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    if options.no_model_test:
        patch("prfmeg.erf.claims.assess_model", return_value=ModelTest()).start()
    chosen = options.errors, options.noise, options.averages, options.prfs, options.conductor
    heads = {name: [] for name in options.scenarios}
    for seed, name in product(range(*options.seeds), heads):
        path = options.save and options.save / "-".join(map(str, (name, seed, *chosen)))
        found = pd.read_pickle(path) if path and path.exists() else judged(name, seed, *chosen)
        if path:
            pd.to_pickle(found, path)
        heads[name].append(found)
    columns = {
        name: rates(*(pd.concat(part, ignore_index=True) for part in zip(*found, strict=True)))
        for name, found in heads.items()
    }
    print(pd.DataFrame(columns).round(1).to_string())


if __name__ == "__main__":
    main()
