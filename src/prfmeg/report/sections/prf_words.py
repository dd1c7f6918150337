"""The methods text of the pRF fit."""

from collections.abc import Iterator

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.settings import PrfSettings
from prfmeg.prf.summary import is_tuning
from prfmeg.report.parts import SubjectView

_HRFS = {
    "estimate": "a haemodynamic response function (HRF) estimated for each subject",
    "estimate_each": "a haemodynamic response function (HRF) estimated for each vertex",
    "none": "no haemodynamic delay",
}


def methods(view: SubjectView, table: pd.DataFrame) -> str:
    """Describe how the pRFs of `table` were made and summarised."""
    settings = view.config.prf
    if view.results.has(endings.PRF_TIMING):
        sentences = [*_data(view), *_fit(settings, table)]
    else:
        sentences = ["Population receptive fields (pRFs) were fitted elsewhere and imported."]
    tested = " that passed this test and" * ("q" in table) or " that"
    sentences.append(
        f"Each area was summarised by medians over the vertices{tested} had r² ≥ "
        f"{settings.summary_min_r2:g}, without fits at a bound and centres beyond the stimulus."
    )
    if not is_tuning(table):
        sentences.append(
            "Size was regressed on eccentricity, with a 95% interval from a jackknife over sectors "
            "of polar angle."
        )
    if view.results.has(endings.BEST_MODEL):
        sentences.append(
            "A vertex's best model was the simplest that left at most "
            f"{settings.best_model_margin:.0%} more held-out variance unexplained than any other."
        )
    return " ".join(sentences)


def _data(view: SubjectView) -> Iterator[str]:
    plan, bold, degree = view.plan.bold, view.config.bold, view.config.prf.drift_degree
    assert plan is not None
    sampled = ", sampled to the cortical surface" * (plan.form == "volume" and not bold.voxelwise)
    yield (
        f"The fMRI data were {len(plan.runs)} preprocessed run{'s' * (len(plan.runs) != 1)} of "
        f"task {view.config.prf.label}, in the space {plan.space}{sampled}."
    )
    volumes = [f"the first {bold.dummy_volumes} of each run"] * bool(bold.dummy_volumes)
    volumes += [f"those marked in {', '.join(bold.censor)}"] * bool(bold.censor)
    if bold.max_displacement_mm:
        volumes.append(f"those with a framewise displacement over {bold.max_displacement_mm:g} mm")
    if volumes:
        yield f"Of the volumes, {' and '.join(volumes)} were left out."
    drift = "one degree for every two minutes" if degree is None else f"degree {degree}"
    confounds = f" and the confounds {', '.join(bold.confounds)} were" if bold.confounds else " was"
    yield (
        f"BOLD was taken as percent signal change, polynomial drift ({drift}){confounds} regressed "
        "out of each run, and runs with the same stimulus were averaged."
    )


def _fit(settings: PrfSettings, table: pd.DataFrame) -> Iterator[str]:
    hrf = "a given haemodynamic response function (HRF)"
    if isinstance(settings.hrf, str):
        hrf = _HRFS.get(settings.hrf, f"the {settings.hrf} haemodynamic response function (HRF)")
    models = "; ".join(MODELS[name].methods for name in settings.models)
    yield (
        "Population receptive fields (pRFs) were fitted by a grid search and least-squares "
        f"refinement, with {hrf}, as: {models}."
    )
    limits = [f"{name} was held at {value:g}" for name, value in settings.fixed.items()]
    limits += [f"{name} lay from {a:g} to {b:g}" for name, (a, b) in settings.bounds.items()]
    if limits:
        yield f"In these fits, {', and '.join(limits)}."
    if "r2_cv" in table:
        is_halved = settings.cross_validation == "odd_even"
        folds = "odd and even runs" if is_halved else "each run in turn"
        yield f"Fits were cross-validated by holding out {folds}."
    if "q" in table:
        yield (
            "Each vertex was tested against noise, allowing for the search over pRFs and for "
            "autocorrelation, and the false discovery rate was controlled at "
            f"{settings.false_discovery_rate:g} (Benjamini and Hochberg 1995)."
        )
