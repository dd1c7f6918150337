"""Each sensor's measured and predicted responses, and the part of the visual field that it sees."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.derivatives import endings
from prfmeg.derivatives.forward import read_gain, read_prediction, read_sources
from prfmeg.derivatives.results import Results
from prfmeg.forward.prediction import predict_sensors
from prfmeg.report.explorer.packing import curves, exact, extent, thumbnails
from prfmeg.report.parts import SubjectView
from prfmeg.report.topography import Layout
from prfmeg.sensor_kinds import KINDS
from prfmeg.ssvef.fit import explained
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.meg.task import MegTask
from prfmeg.study.plan import MegPlan

_PATCHES_ACROSS = 24
_PIXELS_PER_PATCH = 4
_MOST_EVOKED_SAMPLES = 1_500_000


def steady_state_data(view: SubjectView) -> dict[str, Any] | None:
    """Return what `sensors.js` draws of the steady-state task, if there is one."""
    results = view.results
    if view.plan.ssvef is None or not results.has(endings.SENSOR_FIT.format(sweep="rotation")):
        return None
    shared, factor = _task_data(view, view.plan.ssvef)
    fits, stats = (
        results.arrays(endings.SENSOR_FIT.format(sweep="rotation")),
        results.table(endings.SSVEF_STATS),
    )
    columns = ("r2", "r2_held_out", "p_corrected", "phase_rad")
    return shared | {
        "columns": {name: exact(stats[name]) for name in columns},
        "rotations": results.table(endings.ROTATION_SWEEP)["rotation_deg"].tolist(),
        "r2": exact(
            [explained(*step) for step in zip(fits["observed"], fits["predicted"], strict=True)]
        ),
        "aperture": results.arrays(endings.SSVEF_RESPONSES)["aperture"].tolist(),
        "measured": curves((fits["observed"] * factor).swapaxes(1, 2)),
        "predicted": curves((fits["predicted"] * factor).swapaxes(1, 2)),
    }


def evoked_data(view: SubjectView) -> dict[str, Any] | None:
    """Return what `sensors.js` draws of the evoked task, if there is one."""
    results, plan = view.results, view.plan.erf
    if plan is None or not results.has(endings.ERF_AVERAGES):
        return None
    shared, factor = _task_data(view, plan)
    averages = results.arrays(endings.ERF_AVERAGES)
    prediction = read_prediction(results.path(endings.PREDICTION, plan.task))
    courses = results.table(endings.ERF_TIMECOURSES)
    weights = courses.pivot(index="area", columns="time_ms", values="ridge_weight")
    weights = weights.reindex(prediction.areas).fillna(0)
    times = slice(None, None, -(-averages["evoked"].size // _MOST_EVOKED_SAMPLES))
    predictors = prediction.values[:, averages["aperture"]].swapaxes(0, 1)
    return shared | {
        "times": (1000 * averages["times_s"][times]).round(2).tolist(),
        "aperture": averages["aperture"].tolist(),
        "measured": curves(averages["evoked"][..., times] * factor[:, None]),
        "predicted": curves(predictors @ weights.to_numpy()[:, times] * factor[:, None]),
    }


def _task_data(view: SubjectView, plan: MegPlan) -> tuple[dict[str, Any], NDArray]:
    """Return what both tasks show, and each sensor's factor from SI to the unit shown."""
    info, stimulus = view.results.info(plan.task), MegTask(plan, view.config).stimulus
    kinds = [KINDS[name] for name in info.get_channel_types()]
    places = _spread(Layout.of(info, apart=False).places[info["ch_names"]])
    shared = {
        "task": plan.task,
        "channels": info["ch_names"],
        "units": [kind.unit for kind in kinds],
        "places": exact([places.real, places.imag]),
        "extent": extent(stimulus),
        "apertures": thumbnails(stimulus),
        "fields": curves(visual_fields(view.results, plan.task, max(extent(stimulus)))),
    }
    return shared, np.array([kind.per_si for kind in kinds])


def _spread(places: pd.Series) -> NDArray[np.complex128]:
    """Move sensors that share a place a little apart, so that each can be picked."""
    sharing = places.groupby(places.to_numpy())
    count = sharing.transform("size")
    offset = 0.032 * np.exp(2j * np.pi * sharing.cumcount() / count) * (count > 1)
    return (places + offset).to_numpy()


def visual_fields(results: Results, task: str, radius_deg: float) -> NDArray[np.float64]:
    """Return each sensor's predicted response to small patches, (sensor, row x column)."""
    patches = np.eye(_PATCHES_ACROSS**2, dtype=np.float32).reshape(-1, *[_PATCHES_ACROSS] * 2)
    probes = Stimulus(patches.repeat(_PIXELS_PER_PATCH, 1).repeat(_PIXELS_PER_PATCH, 2), radius_deg)
    sources = read_sources(results.path(f"task-{task}{endings.SOURCES}"))
    return predict_sensors(read_gain(results.path(endings.GAIN, task)), sources, probes).sum(axis=2)
