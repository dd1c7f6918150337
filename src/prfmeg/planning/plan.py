"""`plan_experiment`: from candidate apertures to what they can resolve."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.chain.sensor_model import sensor_model
from prfmeg.erf.evokeds import checked_covariance
from prfmeg.erf.subaverages import first_of_equal_apertures
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.forward.model import SensorModel
from prfmeg.planning.choice import choose_apertures
from prfmeg.planning.noise import TrialNoise
from prfmeg.planning.rehearsal import Rehearsal
from prfmeg.planning.responses import Responses
from prfmeg.planning.result import ExperimentPlan
from prfmeg.planning.seating import Seating, seat
from prfmeg.planning.settings import USUAL_APERTURES, PlanSettings
from prfmeg.stimulus.schedule import BLANK
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.validity.nulls import MIN_STIMULI

_MOST_CANDIDATES = 1000
_USUAL_AREAS = 3
_FIRST_COLUMNS = [
    "area",
    "n_trials",
    "minutes",
    "chance_found",
    "chance_wrong_peak",
    "spread_ms",
    "bias_ms",
]


def plan_experiment(
    candidates: Stimulus,
    anatomy: Any = "fsaverage",
    prfs: Any = "benson",
    sensors: Any = "neuromag",
    trans: Any = None,
    *,
    noise_cov: mne.Covariance | str | Path | None = None,
    **settings: Any,
) -> ExperimentPlan:
    """Choose apertures for an evoked experiment, and predict how well it will time each area.

    Parameters
    ----------
    candidates
        The apertures that could be shown. Empty and repeated ones are passed over.
    anatomy
        "fsaverage", a FreeSurfer subject's folder, or what `read_cortex` returns.
    prfs
        "benson" for the template, or pRFs in any form that `sensor_model` takes.
    sensors
        A system ("neuromag", "ctf", "kit", "opm", "eeg", or one of the first three with "+eeg"),
        into which the head is placed. Or a recording's `mne.Info`, or its file.
    trans
        Between a recording's head and the anatomy. Without it, fsaverage is fitted to the
        recording's head shape.
    noise_cov
        The covariance of single trials, or its file. Default: the noise of `prfmeg simulate`.
    **settings
        Such as `areas=["V1", "V2"]`, `n_apertures=12`, `trials=[20, 80]` or `noise=1.5`. The
        manual's page on planning lists them all.

    Returns
    -------
    ExperimentPlan
        Print its `summary`, or `save` it to a folder.
    """
    if isinstance(settings.get("areas"), str):
        settings["areas"] = [settings["areas"]]
    if isinstance(settings.get("trials"), int):
        settings["trials"] = [settings["trials"]]
    chosen = PlanSettings.from_options(settings, "plan_experiment")
    if not isinstance(candidates, Stimulus):
        raise PrfmegError(f"candidates must be a prfmeg.Stimulus; got {type(candidates).__name__}.")
    distinct, of_frame = candidates.distinct()
    check_candidates(len(distinct), chosen)
    covariance = None if noise_cov is None else checked_covariance(noise_cov)

    seating = seat(anatomy, sensors, trans, chosen.modalities)
    model = _model(seating, prfs, Stimulus(distinct, candidates.radius_deg), chosen)
    areas = _named_areas(model, chosen)
    # The fit drops an aperture that no pRF sees, and pools those that predict the same.
    usable = np.setdiff1d(first_of_equal_apertures(model.prediction.values), [BLANK])
    check_candidates(len(usable), chosen)
    noise = TrialNoise.of(seating, model, covariance, chosen, np.random.default_rng(chosen.seed))
    responses = Responses.of(model, chosen, noise.times_s)

    n_usable, count = len(usable), chosen.n_apertures or USUAL_APERTURES
    if count < n_usable:
        offered, n_trials = _showing(model, usable), chosen.middle_count
        best = choose_apertures(offered, noise, responses, areas, count, n_trials, chosen.seed + 2)
        usable = usable[best]
    model = _showing(model, usable)
    rehearsal = Rehearsal(model, noise, responses, chosen.n_experiments, chosen.seed)
    tables = zip(*map(rehearsal.tables, chosen.trial_counts), strict=True)
    precision, crosstalk = (pd.concat(parts, ignore_index=True) for parts in tables)
    precision["minutes"] = precision["n_trials"] * len(usable) * chosen.trial_s / 60
    return ExperimentPlan(
        precision=precision[[*_FIRST_COLUMNS, *precision.columns.drop(_FIRST_COLUMNS)]],
        crosstalk=crosstalk,
        apertures=_aperture_table(model.stimulus, np.argmax(of_frame == usable[:, None], axis=1)),
        stimulus=model.stimulus,
        areas=areas,
        n_candidates=n_usable,
        inputs={
            "anatomy": _named(anatomy, "the given cortex"),
            "prfs": _named(prfs, getattr(prfs, "attrs", {}).get("file", "the given ones")),
            "sensors": _named(sensors, "the given recording's"),
            "trans": None if trans is None else _named(trans, "the given one"),
            "noise_cov": None if noise_cov is None else _named(noise_cov, "the given one"),
        },
        settings=chosen,
        sensor_model=model,
    )


def check_candidates(count: int, settings: PlanSettings) -> None:
    """Refuse too few or too many distinct apertures."""
    there = f"there are only {count} that differ and evoke a response"
    if count < MIN_STIMULI:
        raise PrfmegError(
            f"A latency can be reported from {MIN_STIMULI} apertures on, but {there}."
        )
    if count < (settings.n_apertures or 0):
        raise PrfmegError(f"{settings.n_apertures} apertures are to be chosen, but {there}.")
    if count > _MOST_CANDIDATES:
        raise PrfmegError(
            f"There are {count} distinct apertures, and a plan takes at most {_MOST_CANDIDATES}. "
            "Keep every second or third."
        )


def _model(seating: Seating, prfs: Any, stimulus: Stimulus, settings: PlanSettings) -> SensorModel:
    model = sensor_model(
        prfs,
        seating.cortex,
        stimulus,
        seating.info,
        seating.to_mri,
        modalities=seating.modalities,
        area_weighting=True,
        gain=settings.gain,
        vertices=settings.vertices,
        model_error=settings.model_error,
    )
    if isinstance(prfs, str):
        # The template has no gains. As assumed, all its pRFs respond alike when wholly covered.
        fields = model.sources.fields
        model = model.with_fields(fields.with_values({"gain": fields.table["sigma"] ** -2}))
    # A template only stands in here. What counts is what the subjects will have.
    return replace(
        model, template_prfs=not settings.with_fmri, template_anatomy=not settings.with_mri
    )


def _named_areas(model: SensorModel, settings: PlanSettings) -> tuple[str, ...]:
    silent = {name for name, area in settings.responses.items() if not area.strength}
    active = [name for name in model.sources.areas if name not in silent]
    if not active:
        raise PrfmegError("responses gives every area a strength of 0.")
    for name in settings.areas or ():
        check_choice("Each of areas, which must respond and have usable vertices,", name, active)
    return tuple(dict.fromkeys(settings.areas or active[:_USUAL_AREAS]))


def _showing(model: SensorModel, apertures: Sequence[int] | NDArray) -> SensorModel:
    stimulus = model.stimulus
    return replace(model, stimulus=Stimulus(stimulus.apertures[apertures], stimulus.radius_deg))


def _aperture_table(stimulus: Stimulus, frames: NDArray) -> pd.DataFrame:
    pixels = stimulus.apertures.sum(axis=(1, 2), dtype=float)
    return pd.DataFrame(
        {
            "aperture": np.arange(1, len(frames) + 1),
            "candidate": frames + 1,
            "x_deg": stimulus.apertures.sum(axis=1) @ stimulus.x_deg / pixels,
            "y_deg": stimulus.apertures.sum(axis=2) @ stimulus.y_deg / pixels,
            "size_deg2": pixels * stimulus.pixel_deg**2,
        }
    )


def _named(given: Any, otherwise: str) -> str:
    return str(given) if isinstance(given, str | PathLike) else otherwise
