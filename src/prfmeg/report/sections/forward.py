"""The head among the sensors, and the vertices that predict them."""

from typing import Any

import pandas as pd

from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.forward.settings import LOBES
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table
from prfmeg.report.sections import forward_figures as draw

_RUNS, _COUNTS = endings.COREGISTRATION_RUNS, endings.SELECTION_COUNTS
_HEADINGS = {
    "nearest_sensor_mm": "Nearest sensor (mm)",
    "median_sensor_mm": "Median sensor (mm)",
    "head_shape_mm": "Head shape off scalp (mm)",
    "electrodes_mm": "Electrodes off scalp (mm)",
    "displacement_mm": "Moved from first run (mm)",
    "n_vertices": "Vertices",
    "n_fitted": "Fitted",
    "n_above_min_r2": "High enough r²",
    "n_off_veins": "Off veins",
    "n_not_outlying": "No outlier",
    "n_in_view": "Inside the aperture",
}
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
_TEMPLATES = {
    "benson": "the retinotopic template of Benson et al. (2014)",
    "group": "the other subjects' average pRF maps",
}


def subject_sections(view: SubjectView) -> list[Section]:
    """Return a section for each MEG task."""
    return [
        _subject_section(view.results, view.config, analysis, task)
        for analysis, task in _tasks(view.config)
        if view.results.has(_COUNTS, task) and view.results.has(_RUNS, task)
    ]


def group_sections(view: GroupView) -> list[Section]:
    """Return, for each MEG task, every subject's coregistration and usable vertices."""
    return [
        _group_section(view.results, task)
        for _, task in _tasks(view.config)
        if view.results.has(_COUNTS, task)
    ]


def _tasks(config: Config) -> list[tuple[str, str]]:
    return [(name, task) for name, task in config.tasks.items() if name in ("ssvef", "erf")]


def _subject_section(results: Results, config: Config, analysis: str, task: str) -> Section:
    runs, counts = results.table(_RUNS, task), results.table(_COUNTS, task)
    geometry = results.arrays(endings.COREGISTRATION_GEOMETRY, task)
    left_out = results.sidecar(endings.SENSORS_INFO, task)["LeftOut"]
    n_sensors = len(geometry["sensors"]) + len(geometry.get("electrodes", ()))
    stand_ins = _stand_ins(geometry)
    prfs = counts.prfs.iloc[0]
    items: list[Figure | Table | str] = [
        f"{n_sensors} sensors are used; left out: {', '.join(left_out) or 'none'}. "
        f"The pRFs come from {_TEMPLATES.get(prfs, f'the {prfs} fit')}.{stand_ins}",
        Figure(
            f"head{analysis}",
            "The head among the sensors",
            "A slice through the head in the first run, with the sensors and digitised points "
            f"within {draw.SLAB_MM} mm of it in full colour. MEG sensors should wrap the scalp at "
            "2 to 5 cm, and electrodes and digitised points should lie on it.",
            draw.head(geometry),
        ),
        Table(
            "Coregistration",
            "Distances are from the scalp.",
            _with_headings(runs.dropna(axis=1, how="all")),
        ),
        Figure(
            f"vertices{analysis}",
            "Vertices that predict the sensors",
            "Left: each area's usable vertices among all. Right: their smoothed pRF centres, "
            "which should fill the aperture.",
            draw.vertices(counts, results.table(f"_task-{task}{endings.SOURCES}")),
        ),
        Table(
            "Selection",
            "Each column counts the vertices that pass its criterion and all before it.",
            _with_headings(counts.drop(columns="prfs")),
        ),
    ]
    usable = f"{counts.n_in_view[counts.used].sum()} in {counts.used.sum()} areas"
    return Section(
        f"Gain and prediction: {task}",
        items,
        {f"Vertices ({task})": usable + (f" ({prfs})" if prfs in _TEMPLATES else "")}
        | ({"Anatomy": "fsaverage (no MRI)"} if geometry.get("is_without_mri") else {}),
        _methods(config, analysis, task, prfs, geometry) + stand_ins,
    )


def _group_section(results: Results, task: str) -> Section:
    runs, counts = results.table(_RUNS, task), results.table(_COUNTS, task)
    worst = {name: "max" for name in runs if name.endswith("_mm")} | {"nearest_sensor_mm": "min"}
    heads = runs.groupby("subject").agg({"route": "first", **worst}).reset_index()
    usable = counts.assign(usable=counts.n_in_view.where(counts.used, 0)).pivot_table(
        "usable", ["subject", "prfs"], "area", aggfunc="sum", sort=False, fill_value=0
    )
    usable = usable.rename_axis(["Subject", "pRFs"])
    return Section(
        f"Gain and prediction: {task}",
        [
            Table("Coregistration", "The worst of each subject's runs.", _with_headings(heads)),
            Table("Vertices in the prediction", "0: the area is left out.", usable.reset_index()),
        ],
    )


def _stand_ins(geometry: dict[str, Any]) -> str:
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


def _methods(config: Config, analysis: str, task: str, prfs: str, geometry: dict[str, Any]) -> str:
    vertices, fwhm_mm = getattr(config, analysis).vertices, config.prediction.smoothing_fwhm_mm
    smoothed = f", smoothed along the surface ({fwhm_mm:g} mm FWHM)," if fwhm_mm else ""
    smoothed = "" if prfs == LOBES else smoothed
    fields = _TEMPLATES.get(prfs, f"the {prfs} pRFs{smoothed} with r² ≥ {vertices.min_r2:g}")
    return (
        f"For task {task}, the gain of a dipole normal to each vertex of the "
        f"{config.gain.surface} surface was computed with {_conductors(config, geometry)}, and "
        f"the sensors were predicted from {fields} (Kupers et al. 2021)."
        + " Each vertex was weighted by its area."
        * config.prediction.area_weighting
    )


def _with_headings(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(1).rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
