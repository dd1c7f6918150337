"""How often the model test and the steady-state verdicts are right, in heads with real faults.

python -m tests.benchmarks.validate_model_test run FIRST_SEED N_HEADS FILE [PART ...]
python -m tests.benchmarks.validate_model_test rates FILE

`run` adds a line of JSON to FILE for each head and case. The parts are flicker, flash and twice.
The constants were chosen on seeds from 1000, and the verdicts' threshold on seeds 0 to 18. The
analyst's model has the default settings.
"""

import json
import logging
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.meg.whitening import covariance_whitener
from prfmeg.simulate.faults import MODERATE
from prfmeg.simulate.heads import simulate_head
from prfmeg.ssvef.ready import ready_responses
from prfmeg.ssvef.verdicts import judge_areas, whitened_flicker
from prfmeg.validity.adjustment import adjust
from prfmeg.validity.assessment import ALPHA, ModelTest
from prfmeg.validity.data import WhitenedData
from prfmeg.validity.nulls import altered_model_p
from prfmeg.validity.orientation import Orientations
from prfmeg.validity.reduced import Reduced

TRUE = {"faults": MODERATE.but(gaze_deg=0.7)}
SCALES = {f"scale {s}": {"faults": MODERATE.but(prf_scale=s)} for s in (0.5, 2)}
PARTS = {
    "flicker": {
        "true": TRUE,
        **SCALES,
        "only V1": {"areas": ["V1"]},
        "only V1 to V3": {"areas": ["V1", "V2", "V3"]},
    },
    "flash": {"true": TRUE, **SCALES},
    "twice": {
        "true": {"faults": TRUE["faults"].times(2)},
        "only V1": {"faults": MODERATE.times(2), "areas": ["V1"]},
    },
}


def whitened(head, model):
    if hasattr(head.task, "frequency_hz"):
        runs, shown = head.steady_state()
        names = model.gain.channels
        responses = ready_responses(runs, [shown] * len(runs), names, model.stimulus, 10.0)
        return whitened_flicker(responses, names)
    evokeds, covariance = head.evokeds()
    types = np.array(head.info.get_channel_types())
    whitener = covariance_whitener(covariance.data, types, np.eye(len(types)))
    data = np.stack([whitener @ evoked.data for evoked in evokeds], axis=1)
    flat = data.reshape(-1, data.shape[2])
    courses = np.linalg.eigh(flat.T @ flat)[1][:, -4:]
    return WhitenedData(data @ courses / np.median(np.abs(flat @ courses), axis=0), whitener)


def p_model(data, model, seed):
    return max(altered_model_p(data, model.prediction.values, model, seed).values())


def wrong_models(head, data, model, seed):
    """The position-blind response has the true mean field, and grows with the stimulus's size."""
    rng, gain = np.random.default_rng(seed), model.gain
    size = np.linalg.norm(gain.matrix, axis=1, keepdims=True)
    random = replace(gain, matrix=size * rng.standard_normal(gain.matrix.shape, dtype=np.float32))
    types, order = np.array(head.info.get_channel_types()), np.arange(len(gain.channels))
    for kind in set(types):
        order[types == kind] = rng.permutation(order[types == kind])
    lit = model.stimulus.apertures.mean(axis=(1, 2))[:, None]
    blind = replace(head, field=head.field.mean(axis=1, keepdims=True) * (lit / lit.mean()) ** 0.7)
    shuffled = replace(gain, matrix=gain.matrix[order])
    return {
        "p random gain": p_model(data, replace(model, gain=random), seed),
        "p shuffled sensors": p_model(data, replace(model, gain=shuffled), seed),
        "p blind to position": p_model(whitened(blind, model), model, seed),
    }


def measure(seed, part):
    """The steps of `assess_model`, with what the cases of one head share computed once."""
    model = reduced = None
    for case, options in PARTS[part].items():
        head = simulate_head(seed, task="flash" if part == "flash" else "flicker", **options)
        model = model or head.model
        data = whitened(head, model)
        reduced = reduced or Reduced.of(data, model, seed)
        reduced = reduced.with_data(data)
        found = adjust(reduced)
        test = ModelTest(adjustment=found)
        row = {"part": part, "case": case, "seed": seed} | test.summary.iloc[0, 2:11].to_dict()
        row["true_scale"] = options.get("faults", MODERATE).prf_scale
        row["true_x"], row["true_y"] = head.activity.gaze_deg
        if case in ("true", "only V1"):
            # Apertures that were stored wrongly give these same eight fits under other names.
            fits = Orientations.fit(reduced)
            row |= {"leader": fits.leader, "unbeaten": fits.unbeaten(found.errors)}
            row["p true model"] = p_model(data, model, seed)
        if case == "true" and part != "twice":
            row |= wrong_models(head, data, model, seed)
        if part != "flash":
            areas = judge_areas(
                pd.DataFrame({"area": model.sources.areas, "resolved": False}), test
            )
            true = np.radians(head.truth.phase_deg.reindex(areas.area).to_numpy())
            areas["error_rad"] = np.angle(np.exp(1j * (areas.phase_rad - true)))
            kept = ["area", "verdict", "evidence", "error_rad", "phase_se_rad"]
            row["areas"] = areas[kept].to_dict("records")
        yield row


def rates(rows):
    out = {"heads": len(rows)}
    for column in rows.filter(regex="^p ").dropna(axis=1, how="all"):
        out[f"{column} passes"] = np.mean(rows[column] < ALPHA)
    if rows.leader.notna().any():
        sound = (rows.leader == "as_given") & (rows["p true model"] < ALPHA)
        wrong = ["flip_x", "flip_y", "transpose", "flip_x+flip_y"]
        wrong += [f"transpose+{name}" for name in ("flip_x", "flip_y", "flip_x+flip_y")]
        named = [np.mean(sound & rows.unbeaten.map(lambda u, n=n: n not in u)) for n in wrong]
        out["least often named orientation"], out["mean"] = min(named), np.mean(named)
        out["false flip"] = np.mean(rows.unbeaten.map(lambda names: "as_given" not in names))
    covers = (rows.scale_low <= rows.true_scale) & (rows.true_scale <= rows.scale_high)
    span = rows.scale_high / rows.scale_low
    off = np.hypot(rows.gaze_x_deg - rows.true_x, rows.gaze_y_deg - rows.true_y).fillna(np.inf)
    out |= {"median scale": rows.scale.median(), "scale covered": covers.mean()}
    out |= {"median span": span.median(), "span under 2.5": np.mean(span < 2.5)}
    out |= {"median gaze error": off.median(), "gaze within 0.3": np.mean(off < 0.3)}
    out["gaze x covered"] = np.mean(rows.true_x.between(rows.gaze_x_low_deg, rows.gaze_x_high_deg))
    if rows.areas.notna().any():
        areas = pd.concat(dict(zip(rows.seed, map(pd.DataFrame, rows.areas), strict=True)))
        silent, reported = areas.error_rad.isna(), areas.verdict == "report"
        out["heads with a silent area reported"] = (silent & reported).groupby(level=0).any().mean()
        out["active areas reported"] = reported[~silent].mean()
        out["V1 reported"] = reported[areas.area == "V1"].mean()
        error = areas.error_rad[reported & ~silent].abs()
        out["of those, within 30 degrees"] = np.mean(error < np.radians(30))
        out["of those, covered"] = np.mean(error < 1.96 * areas.phase_se_rad[reported & ~silent])
    return pd.Series(out)


def main(action, *arguments):
    logging.disable(logging.WARNING)
    if action == "run":
        first, count, path, *parts = arguments
        for seed in range(int(first), int(first) + int(count)):
            lines = [json.dumps(row) for part in parts or PARTS for row in measure(seed, part)]
            with Path(path).open("a", encoding="utf-8") as file:
                print(*lines, sep="\n", file=file)
        return
    table = pd.read_json(arguments[0], lines=True).drop_duplicates(["part", "case", "seed"])
    table["areas"] = table.get("areas")
    for part, rows in table.groupby("part"):
        by_case = {case: rates(some) for case, some in rows.groupby("case", sort=False)}
        print(part, pd.concat(by_case, axis=1).round(2).to_string(na_rep=""), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
