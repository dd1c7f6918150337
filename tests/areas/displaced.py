"""Cortex whose maps and borders lie off the template, and the measured maps of real people."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from prfmeg.cortex.surface import directed_edges, unit_vectors
from prfmeg.simulate.smooth_maps import smooth_maps
from prfmeg.study.anatomy.atlas import read_benson
from prfmeg.study.anatomy.fsaverage import template_surface

EARLY = ("V1", "V2", "V3")
RADIUS_DEG = 10


@cache
def _template(hemi):
    sphere = template_surface("fsaverage", hemi, "sphere.reg").points
    rows = read_benson(None, "fsaverage").query("hemi == @hemi").set_index("vertex")
    return KDTree(sphere), rows.reindex(range(len(sphere)))


def displaced(cortex, seed, off_mm=7.0, noise=1.0, magnified=False):
    """Return the truth and its noisy pRFs. V1 to V3 lie `off_mm` (RMS, on the white surface) off.

    Centres are off by 0.2 degrees and 10% of their eccentricity on each axis. A tenth of the fits
    fail, a twentieth are wild with a good r2, and beyond the stimulus all fail.
    If `magnified`, V1 follows `magnification`.
    """
    rng, parts = np.random.default_rng(seed), []
    for hemi, sphere in cortex.surfaces("sphere.reg").items():
        tree, maps = _template(hemi)
        early = maps["template_area"].to_numpy()[tree.query(sphere.points)[1]] <= 3
        step = smooth_maps(1000 * sphere.points, 3, 150.0, rng).T
        step -= sphere.normals * np.sum(step * sphere.normals, axis=1, keepdims=True)
        white = cortex.surfaces()[hemi]
        stretch = np.sqrt(sphere.vertex_areas[early].sum() / white.vertex_areas[early].sum())
        step *= stretch * off_mm / 1000 / np.sqrt(np.mean(np.sum(step[early] ** 2, axis=1)))
        rows = maps.iloc[tree.query(0.1 * unit_vectors(sphere.points + step))[1]]
        parts.append(rows.assign(hemi=hemi, vertex=np.arange(len(rows))))
    truth = pd.concat(parts, ignore_index=True)
    truth["area"] = truth["template_area"].map(dict(enumerate(EARLY, 1))).fillna("")
    if magnified:
        _magnify(truth, cortex)
    truth["eccentricity"] = eccentricity = np.hypot(truth["x"], truth["y"])
    n = len(truth)
    error = noise * (0.2 + 0.1 * eccentricity.to_numpy()) * rng.standard_normal((2, n))
    good = (eccentricity <= RADIUS_DEG) & (rng.random(n) > 0.1 * noise)
    right = good & (rng.random(n) > 0.05 * noise)
    wild = rng.uniform(-RADIUS_DEG, RADIUS_DEG, (2, n))
    prfs = truth[["hemi", "vertex"]].assign(
        x=np.where(right, truth["x"] + error[0], wild[0]),
        y=np.where(right, truth["y"] + error[1], wild[1]),
        sigma=truth["sigma"].fillna(1.0),
        r2=np.where(good, rng.uniform(0.2, 0.7, n), rng.uniform(0, 0.08, n)),
    )
    return truth, prfs


def magnification(eccentricity):
    """Horton and Hoyt's (1991) law at a scale that fits on fsaverage's V1, in mm a degree."""
    return 14 / (eccentricity + 0.75)


def _magnify(truth, cortex):
    """Move each eccentricity to where the law has used up as much of V1."""
    steps = np.linspace(0, 200, 200_001)
    half_field_mm2 = np.cumsum(np.pi * steps * magnification(steps) ** 2) * steps[1]
    for hemi, white in cortex.surfaces().items():
        rows = truth["hemi"] == hemi
        old = np.hypot(truth["x"], truth["y"])[rows].to_numpy()
        v1 = np.flatnonzero(truth["area"][rows] == "V1")
        v1 = v1[np.argsort(old[v1])]
        mm2 = 1e6 * white.vertex_areas[v1]
        new = np.interp(old, old[v1], np.interp(np.cumsum(mm2) - mm2 / 2, half_field_mm2, steps))
        truth.loc[rows, ["x", "y"]] *= (new / np.maximum(old, 1e-9))[:, None]


def dice(truth, area):
    """Return the overlap of V1, V2 and V3 with the truth, without what lies past the stimulus."""
    within = ~(truth["eccentricity"] > RADIUS_DEG).to_numpy()
    pairs = [(truth["area"][within] == name, np.asarray(area)[within] == name) for name in EARLY]
    return np.array([2 * np.sum(a & b) / (a.sum() + b.sum()) for a, b in pairs])


def labels_of(cortex):
    return np.concatenate(list(cortex.areas.labels.values()))


def real_person(maps, person):
    """Return one person of the Human Connectome Project on fsaverage6."""
    parts = []
    for hemi in "LR":
        column = maps[f"{hemi}_fsaverage6_column"]
        angle, eccentricity, r2 = (
            maps[f"{hemi}_{name}"][person, column].astype(float)
            for name in ("angle", "eccentricity", "r2_percent")
        )
        position = eccentricity * np.exp(1j * np.radians(angle))
        rows = pd.DataFrame({"x": position.real, "y": position.imag, "r2": r2 / 100})
        rows = rows.set_index(maps[f"{hemi}_fsaverage6_vertex"]).reindex(range(40_962))
        parts.append(rows.rename_axis("vertex").reset_index().assign(hemi=hemi))
    return pd.concat(parts, ignore_index=True)


def on_border(cortex, one="V1", other="V2"):
    """Mark the vertices on either side of a border, the left hemisphere first."""
    marks = []
    for hemi, area in cortex.areas.labels.items():
        start, end, _ = directed_edges(cortex.surfaces()[hemi].faces).T
        crosses = (area[start] == one) & (area[end] == other)
        marks.append(np.isin(np.arange(len(area)), [start[crosses], end[crosses]]))
    return np.concatenate(marks)
