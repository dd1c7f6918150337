"""How well own areas are drawn: `python -m tests.benchmarks.validate_areas CHECK [FIRST LAST]`.

CHECK is a mesh, such as fsaverage5, for simulated cortex; `real` for 20 people's maps under
PRFMEG_REFERENCE_DATA; or `leak` or `reversals` for simulated heads. FIRST and LAST are seeds, or
people.
"""

import os
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import prfmeg
from prfmeg.simulate.meg import femtotesla
from tests.areas.displaced import (
    EARLY,
    RADIUS_DEG,
    dice,
    displaced,
    magnification,
    on_border,
    real_person,
)

_BLOCK_M = 0.015


def simulated(space, seeds):
    cortex = prfmeg.read_cortex(space)
    for seed in seeds:
        truth, prfs = displaced(cortex, seed)
        start = time.process_time()
        own = prfmeg.draw_areas(prfs, cortex, radius_deg=RADIUS_DEG)
        row = {"cpu_s": time.process_time() - start}
        row |= dict(zip(EARLY, dice(truth, own.table["area"]), strict=True))
        prfs = displaced(cortex, seed, magnified=True)[1]
        own = prfmeg.draw_areas(prfs, cortex, radius_deg=RADIUS_DEG)
        curve = prfmeg.measure_areas(prfs, own.cortex, radius_deg=RADIUS_DEG).magnification
        _, at, found = curve.query("area == 'V1' and 1 <= eccentricity <= 7").to_numpy().T
        row["magnification_error"] = max(found / magnification(at) - 1, key=abs)
        unmoved = displaced(cortex, seed, off_mm=0)[0]["area"]
        yield row | {f"template_{a}": d for a, d in zip(EARLY, dice(truth, unmoved), strict=True)}


def real(people):
    maps = dict(np.load(Path(os.environ["PRFMEG_REFERENCE_DATA"]) / "hcp_maps" / "maps.npz"))
    cortex = prfmeg.read_cortex("fsaverage6")
    points = np.concatenate([sphere.points for sphere in cortex.surfaces("sphere.reg").values()])
    held_out = np.floor(points / _BLOCK_M).sum(axis=1) % 2 == 0
    for person in people:
        prfs = real_person(maps, person)
        template = prfs[["hemi", "vertex"]].merge(cortex.benson(), "left")
        position = prfs["x"] + 1j * prfs["y"]
        good = (prfs["r2"] >= 0.2) & np.abs(position).between(0.5, 8)
        half = prfmeg.draw_areas(prfs.assign(r2=prfs["r2"].mask(held_out)), cortex, radius_deg=8)
        whole = prfmeg.draw_areas(prfs, cortex, radius_deg=8)
        tested = good & held_out & (template["template_area"] <= 3)
        row = {"warped": whole.hemispheres["warped"].sum(), "r": whole.hemispheres["angle_r"].min()}
        for name, table in (("template", template), ("own", half.table)):
            error = np.abs(np.angle((table["x"] + 1j * table["y"]) * np.conj(position), deg=True))
            row[f"angle_{name}"] = np.median(np.nan_to_num(error[tested], nan=90))
        off_vertical = np.abs(np.abs(np.angle(position, deg=True)) - 90)
        for name, drawn, where in (
            ("atlas", cortex, good),
            ("own", whole.cortex, good),
            ("atlas_held", cortex, good & held_out),
            ("own_held", half.cortex, good & held_out),
        ):
            row[f"border_{name}"] = np.median(off_vertical[on_border(drawn) & where])
        yield row | {
            "angle_better": row["angle_own"] < row["angle_template"],
            "border_better": row["border_own"] < row["border_atlas"],
            "held_better": row["border_own_held"] < row["border_atlas_held"],
        }


def leak(seeds):
    """V2 is silent. Its leak is the share of V1's and V3's clean field that a fit credits to it."""
    from prfmeg.simulate import heads
    from prfmeg.simulate.faults import MODERATE

    for seed in seeds:
        row = {}
        for border_mm in (3, 7):
            faults = MODERATE.but(border_mm=border_mm)
            with mock.patch.object(heads, "true_activity", wraps=heads.true_activity) as spy:
                head = heads.simulate_head(seed, faults, areas=["V1", "V3"])
            halves = spy.call_args.args[0].groupby("hemi")
            labels = {hemi: rows["area"].to_numpy(str) for hemi, rows in halves}
            true = head.cortex.with_areas(replace(head.cortex.areas, labels=labels))
            own = prfmeg.draw_areas(head.prfs, head.cortex)
            for name, cortex in (("atlas", head.cortex), ("own", own.cortex), ("true", true)):
                model = replace(head, cortex=cortex).model
                row[f"{name}_{border_mm}mm"] = _credited_to_v2(head, model.prediction)
            row[f"less_{border_mm}mm"] = row[f"own_{border_mm}mm"] < row[f"atlas_{border_mm}mm"]
        yield row


def leak_at_reversals(seeds):
    """The same, on heads whose true V1 to V3 end where their maps reverse, as real ones do."""
    from prfmeg.simulate import heads, retinotopy

    def maps(anatomy, folder):
        table = retinotopy.atlas_maps(anatomy, folder)
        number = table[["hemi", "vertex"]].merge(prfmeg.read_cortex(folder).benson(), "left")
        early = number["template_area"].map(dict(enumerate(EARLY, 1))).to_numpy()
        rest = table["area"].mask(table["area"].isin(EARLY), "")
        return table.assign(area=np.where(pd.isna(early), rest, early))

    with mock.patch.object(heads, "atlas_maps", maps):
        yield from leak(seeds)


def _credited_to_v2(head, prediction):
    rows = [head.info.ch_names.index(name) for name in prediction.channels]
    unit = femtotesla(head.info)[rows, None, None]
    design = (prediction.values / unit).reshape(-1, len(prediction.areas))
    design /= np.linalg.norm(design, axis=0)
    fields = (head.field[rows, :, :2] / unit).reshape(-1, 2)
    weights = np.linalg.lstsq(design, fields)[0][list(prediction.areas).index("V2")]
    return np.linalg.norm(weights) / np.linalg.norm(fields)


def main(check, first=0, last=19):
    numbers = range(int(first), int(last) + 1)
    checks = {"real": real, "leak": leak, "reversals": leak_at_reversals}
    rows = checks[check](numbers) if check in checks else simulated(check, numbers)
    table = pd.DataFrame(rows, numbers).astype(float)
    print(pd.concat([table, table.agg(["min", "median", "mean", "max"])]).round(3).to_string())
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
