"""Does the fit hold for other sensors, other stimuli and other sets of areas?"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.compiled import with_progress
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.splits import Moments, Projections, Splits
from prfmeg.erf.variance import Scores, score, share_of
from prfmeg.sensor_kinds import KINDS


@dataclass(eq=False)
class Validations:
    """Refitted time courses of variance explained, and a summary row for each."""

    times_s: NDArray[np.float64]
    _curves: list[pd.DataFrame] = field(default_factory=list)
    _rows: list[tuple] = field(default_factory=list)

    def add(self, test: str, name: str, curve: NDArray, reference: NDArray) -> None:
        """Record a time course, with its peak and its correlation with `reference`."""
        columns = {"time_ms": 1000 * self.times_s, "variance_explained": curve}
        self._curves.append(pd.DataFrame({"test": test, "name": name, **columns}))
        with np.errstate(invalid="ignore", divide="ignore"):
            r = pd.Series(curve).corr(pd.Series(reference))
        self._rows.append((test, name, pd.Series(curve).max(), r, ""))

    def skip(self, test: str, why: str) -> None:
        """Record that a test does not apply."""
        self._rows.append((test, "", np.nan, np.nan, f"Does not apply: {why}."))

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each test, name and time."""
        empty = pd.DataFrame(columns=["test", "name", "time_ms", "variance_explained"])
        return pd.concat(self._curves or [empty], ignore_index=True)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each time course, or for each test that does not apply."""
        return pd.DataFrame(self._rows, columns=["test", "name", "peak", "r", "note"])


def validate(
    projections: Projections,
    prediction: NDArray,
    areas: Sequence[str],
    splits: Splits,
    scores: Scores,
    settings: ErfSettings,
) -> Validations:
    """Run the paper's validations and leave-one-stimulus-out. `scores` are the main fit's."""
    found = Validations(projections.bundles.times_s)
    moments = projections.moments(splits)
    full = scores.full.mean(axis=0)
    _across_sensor_types(found, projections, prediction, splits, full, settings)
    _across_groups(found, projections, splits, full, settings)
    _across_stimuli(found, projections, splits, moments, full, settings)
    _across_areas(found, moments, areas, scores.by_area.mean(axis=0), settings)
    return found


def _across_sensor_types(
    found: Validations,
    projections: Projections,
    prediction: NDArray,
    splits: Splits,
    full: NDArray,
    settings: ErfSettings,
) -> None:
    bundles = projections.bundles
    live = projections.whitener.any(axis=0)
    types = np.unique(bundles.sensors.types[live]).tolist()
    if len(types) > 2:
        types = sorted({KINDS[name].modality for name in types})
    if len(types) != 2:
        return found.skip("sensor_type", "there is a single sensor type")
    of_type = [
        Projections.of(bundles, bundles.whitener(settings, name), prediction).moments(splits)
        for name in types
    ]
    curves = [
        score(of_type[1 - i], settings.fractions, of_type[i], settings.solver).full.mean(0)
        for i in (0, 1)
    ]
    _add_held_out(found, "sensor_type", types, curves, full)


def _across_groups(
    found: Validations,
    projections: Projections,
    splits: Splits,
    full: NDArray,
    settings: ErfSettings,
) -> None:
    group = projections.bundles.group
    names = np.unique(group[group != ""]).tolist()
    if len(names) < 2 or len(names) == len(group):
        return found.skip("stimulus_group", "trial_type does not sort the stimuli into groups")
    curves = []
    for name in names:
        train = projections.moments(splits, np.flatnonzero((group != name) & (group != "")))
        test = projections.moments(splits, np.flatnonzero(group == name))
        curves.append(score(train, settings.fractions, test, settings.solver).full.mean(axis=0))
    _add_held_out(found, "stimulus_group", names, curves, full)


def _add_held_out(
    found: Validations, test: str, names: list[str], curves: list[NDArray], full: NDArray
) -> None:
    """Two curves are compared with each other, as in the paper; more, with the main fit."""
    references = curves[::-1] if len(curves) == 2 else [full] * len(curves)
    for name, curve, reference in zip(names, curves, references, strict=True):
        found.add(test, name, curve, reference)


def _across_stimuli(
    found: Validations,
    projections: Projections,
    splits: Splits,
    moments: Moments,
    full: NDArray,
    settings: ErfSettings,
) -> None:
    if len(splits) < 2:
        return found.skip("stimulus_left_out", "there is a single stimulus")
    error = np.zeros_like(moments.energy)
    for stimulus in with_progress(range(len(splits)), "Held-out stimuli", len(splits)):
        left_out = projections.moments(splits, np.array([stimulus]))
        error += score(moments - left_out, settings.fractions, left_out, settings.solver).error
    found.add("stimulus_left_out", "all", 1 - share_of(error, moments.energy).mean(axis=0), full)


def _across_areas(
    found: Validations,
    moments: Moments,
    areas: Sequence[str],
    by_area: NDArray,
    settings: ErfSettings,
) -> None:
    if len(areas) < 2:
        found.skip("areas_added", "there is a single area")
        return found.skip("first_area_dropped", "there is a single area")
    alone = None
    for n_areas, added in enumerate(areas, start=1):
        some = moments.of_areas(np.arange(n_areas))
        curve = score(some, settings.fractions, solver=settings.solver).by_area[..., 0].mean(axis=0)
        alone = curve if alone is None else alone
        found.add("areas_added", added, curve, alone)
    others = np.arange(1, len(areas))
    without_first = score(
        moments.of_areas(others), settings.fractions, solver=settings.solver
    ).by_area.mean(axis=0)
    for area, curve in enumerate(without_first.T, start=1):
        found.add("first_area_dropped", areas[area], curve, by_area[:, area])
