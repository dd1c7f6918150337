"""The methods text of the gain and the prediction."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from prfmeg.config.schema import Config
from prfmeg.forward.settings import LOBES, PredictionSettings, VertexSettings

_HEAD_MODELS = {
    "overlapping_spheres": "overlapping spheres (Huang et al. 1999)",
    "sphere": "a single sphere (Sarvas 1987)",
    "bem": "a one-compartment boundary-element model (Mosher et al. 1999)",
}
_STAND_INS = {
    "is_without_mri": "The subject had no MRI, so the fsaverage template stood in for the cortex, "
    "the skull and the scalp, scaled to the digitised head or the electrodes.",
    "is_template": "The fsaverage template stood in for the cortex, carried into the subject's MRI "
    "by the Talairach transform.",
}
_GUESSED = {"scalp": "scalp", "skull": "inner skull", "outer_skull": "outer skull"}
TEMPLATES = {
    "benson": "the retinotopic template of Benson et al. (2014)",
    "group": "the other subjects' average pRF maps",
}
_ROUTES = {
    "trans file": "a given head-to-MRI transform",
    "landmarks": "the anatomical landmarks",
    "head shape": "a fit of the digitised head shape to the scalp",
    "electrodes": "a fit of the electrodes to the scalp",
    "template fit": "a fit of the template to the digitised points",
}


def methods(
    config: Config,
    analysis: str,
    task: str,
    geometry: dict[str, Any],
    runs: pd.DataFrame,
    prfs: str,
) -> str:
    """Describe the head model and the prediction of one task."""
    n_sensors = {"MEG": len(geometry["sensors"]), "EEG": len(geometry.get("electrodes", ()))}
    sensors = " and ".join(f"{count} {kind}" for kind, count in n_sensors.items() if count)
    routes = " or ".join(_ROUTES.get(route, route) for route in runs["route"].unique())
    fwhm_mm = config.prediction.smoothing_fwhm_mm * (prfs != LOBES)
    smoothed = f", smoothed along the surface ({fwhm_mm:g} mm FWHM)" * bool(fwhm_mm)
    vertices: VertexSettings = getattr(config, analysis).vertices
    *rules, last_rule = _vertex_rules(vertices, prfs not in TEMPLATES)
    delay_ms = 1000 * config.meg.delay_of(task)
    sentences = [
        f"For task {task}, the data of {sensors} sensors were read with MNE-Python (Gramfort et "
        "al. 2013).",
        *[f"Onsets were shifted by {delay_ms:g} ms for the display's delay."] * bool(delay_ms),
        f"The head was placed among the sensors by {routes}.{stand_ins(geometry)}",
        f"The gain of a dipole normal to each vertex of the {config.gain.surface} surface was "
        f"computed with {_conductors(config, geometry)}.",
        f"The sensors were predicted (Kupers et al. 2021) from "
        f"{TEMPLATES.get(prfs, f'the {prfs} pRFs{smoothed}')}.",
        f"A vertex was used if {', '.join(rules)} and {last_rule}.",
        f"Areas with fewer than {vertices.min_per_area} such vertices were left out.",
        *_template_gains(config.prediction, prfs),
        *["Every pRF was given a height of 1."] * vertices.unit_height,
        *["Each vertex was weighted by its area."] * config.prediction.area_weighting,
    ]
    return " ".join(sentences)


def _template_gains(settings: PredictionSettings, prfs: str) -> Iterator[str]:
    if prfs in TEMPLATES:
        gains = settings.gains_of(prfs)
        chosen = {"equal": "the same", "group": "the other subjects' average"}.get(str(gains))
        yield f"The peak response of each area was {chosen or 'given in the settings'}."


def _vertex_rules(vertices: VertexSettings, is_own: bool) -> Iterator[str]:
    yield "it lay in a visual area"
    if is_own:
        yield f"its unsmoothed pRF had r² ≥ {vertices.min_r2:g}"
    if vertices.vein_mask:
        yield "it lay outside a mask of veins"
    if vertices.min_mean_bold and is_own:
        yield f"its mean BOLD was at least {vertices.min_mean_bold:g} times the median"
    if vertices.max_peak_ratio:
        yield f"its peak response was at most {vertices.max_peak_ratio:g} times the median"
    reach_deg = vertices.max_eccentricity_deg
    yield f"its centre lay within {f'{reach_deg:g}° of fixation' if reach_deg else 'the apertures'}"


def stand_ins(geometry: dict[str, Any]) -> str:
    """Say, in sentences that follow another, which parts of the head are not the subject's own."""
    sentences = [text for key, text in _STAND_INS.items() if geometry.get(key)][:1]
    guessed = [
        name
        for key, name in _GUESSED.items()
        if geometry.get(f"{key}_is_guessed")
        and ("layers" in geometry if key == "outer_skull" else not geometry.get("is_without_mri"))
    ]
    if guessed:
        verb = "were" if len(guessed) > 1 else "was"
        sentences.append(f"The {' and the '.join(guessed)} {verb} estimated.")
    return "".join(f" {sentence}" for sentence in sentences)


def _conductors(config: Config, geometry: dict[str, Any]) -> str:
    for_meg = _HEAD_MODELS[config.gain.model]
    if "layers" not in geometry:
        return for_meg
    brain, skull, scalp = config.gain.conductivities
    for_eeg = (
        f"a three-compartment boundary-element model (Mosher et al. 1999; brain {brain:g}, skull "
        f"{skull:g} and scalp {scalp:g} S/m) at the average reference"
    )
    return f"{for_meg} for MEG and {for_eeg} for EEG" if len(geometry["sensors"]) else for_eeg
