"""Each sensor's measured and predicted responses, and the part of the visual field that it sees."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.derivatives import endings
from prfmeg.derivatives.erf import read_averages
from prfmeg.derivatives.ssvef import read_responses
from prfmeg.forward.model import SensorModel
from prfmeg.prf.models.registry import get_model
from prfmeg.report.explorer.packing import curves, exact, extent, thumbnails
from prfmeg.report.explorer.visual_fields import Cleaning, patch_responses, visual_fields
from prfmeg.report.parts import SubjectView
from prfmeg.report.topography import Layout
from prfmeg.sensor_kinds import KINDS
from prfmeg.ssvef.fit import explained
from prfmeg.stimulus.stimulus import Stimulus

__all__ = ["evoked_data", "steady_state_data", "visual_fields"]

_MOST_EVOKED_SAMPLES = 1_500_000
_STATISTICS = ("r2", "r2_held_out", "p_corrected", "phase_rad")


def steady_state_data(view: SubjectView) -> dict[str, Any] | None:
    """Return what `sensors.js` draws of the steady-state task, if there is one."""
    results, plan = view.results, view.plan.ssvef
    if plan is None or not results.has(endings.SENSOR_FIT.format(sweep="rotation")):
        return None
    model = results.sensor_model(plan.task)
    responses = read_responses(results.path(endings.SSVEF_RESPONSES))
    cleaning = Cleaning.of_responses(responses)
    shared, factor = _task_data(model, cleaning, results.info(plan.task))
    fields = patch_responses(model, cleaning, max(extent(model.stimulus)))
    fits = results.arrays(endings.SENSOR_FIT.format(sweep="rotation"))
    stats = results.table(endings.SSVEF_STATS).astype({"channel": str}).set_index("channel")
    steps = zip(fits["observed"], fits["predicted"], strict=True)
    return shared | {
        "fields": curves(fields.sum(axis=2)),
        "columns": {name: exact(stats[name].reindex(cleaning.channels)) for name in _STATISTICS},
        "rotations": results.table(endings.ROTATION_SWEEP)["rotation_deg"].tolist(),
        "r2": exact([explained(*step) for step in steps]),
        "aperture": responses.aperture.tolist(),
        "measured": curves((fits["observed"] * factor).swapaxes(1, 2)),
        "predicted": curves((fits["predicted"] * factor).swapaxes(1, 2)),
    }


def evoked_data(view: SubjectView) -> dict[str, Any] | None:
    """Return what `sensors.js` draws of the evoked task, if there is one.

    The page weights each area's `predictors` and `fields` by its `weights` at the chosen time.
    """
    results, plan = view.results, view.plan.erf
    if plan is None or not results.has(endings.ERF_AVERAGES):
        return None
    model, info = results.sensor_model(plan.task), results.info(plan.task)
    averages = read_averages(results.path(endings.ERF_AVERAGES))
    cleaning = Cleaning.of_averages(averages, info)
    shared, factor = _task_data(model, cleaning, info)
    times = slice(None, None, -(-averages.evoked.size // _MOST_EVOKED_SAMPLES))
    courses = results.table(endings.ERF_TIMECOURSES)
    weights = courses.pivot(index="area", columns="time_ms", values="ridge_weight")
    weights = weights.reindex(model.sources.areas).fillna(0).to_numpy()[:, times]
    # Weights have no unit of their own. At most 1, they keep the rest within single precision.
    largest = np.abs(weights).max() or 1.0
    to_shown = largest * factor[:, None, None]
    predictors = cleaning.applied(model.prediction.values, model.gain.channels) * to_shown
    fields = patch_responses(model, cleaning, max(extent(model.stimulus))) * to_shown
    return shared | {
        "fields": curves(fields.swapaxes(1, 2)),
        "times": (1000 * averages.times_s[times]).round(2).tolist(),
        "aperture": averages.aperture.tolist(),
        "measured": curves(cleaning.matrix @ averages.evoked[..., times] * factor[:, None]),
        "predictors": exact(predictors[:, averages.aperture].swapaxes(0, 1)),
        "weights": exact(weights.T / largest),
    }


def _task_data(
    model: SensorModel, cleaning: Cleaning, info: mne.Info
) -> tuple[dict[str, Any], NDArray]:
    """Return what both tasks show, and each sensor's factor from SI to the unit shown."""
    channels, layout = list(cleaning.channels), Layout.of(info)
    type_of = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    kinds = [KINDS[type_of[name]] for name in channels]
    places = _spread(layout.places[channels], 0.036 * layout.heads[0].size)
    shared = {
        "channels": channels,
        "units": [kind.unit for kind in kinds],
        "isLeftOut": np.isnan(cleaning.matrix).any(axis=1).tolist(),
        "places": exact([places.real, places.imag]),
        "heads": [head._asdict() for head in layout.heads],
        "extent": extent(model.stimulus),
        "apertures": thumbnails(model.stimulus),
        "prfModel": get_model(model.sources.fields.model).name,
        "addsUp": _adds_up(model),
    }
    return shared, np.array([kind.per_si for kind in kinds])


def _adds_up(model: SensorModel) -> bool:
    """Tell whether the pRFs respond to a stimulus as to the sum of its parts."""
    whole = np.ones((16, 16), np.float32)
    parts = np.stack([np.triu(whole), np.tril(whole, -1), whole])
    response = model.sources.fields.respond(Stimulus(parts, model.stimulus.radius_deg))
    return bool(np.abs(response @ [1, 1, -1]).sum() <= 1e-3 * np.abs(response[:, 2]).sum())


def _spread(places: pd.Series, distance: float) -> NDArray[np.complex128]:
    """Move sensors that share a place a little apart, so that each can be picked."""
    sharing = places.groupby(places.to_numpy())
    count = sharing.transform("size")
    offset = distance * np.exp(2j * np.pi * sharing.cumcount() / count) * (count > 1)
    return (places + offset).to_numpy()
