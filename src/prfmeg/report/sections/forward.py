"""The head among the sensors, and the vertices that predict them."""

import pandas as pd

from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import forward_figures as draw
from prfmeg.report.sections import forward_words as words
from prfmeg.report.status import Level, Status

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
        _group_section(view, task)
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
    stand_ins = words.stand_ins(geometry)
    prfs = counts.prfs.iloc[0]
    items: list[Figure | Table | str] = [
        f"{n_sensors} sensors are used; left out: {', '.join(left_out) or 'none'}. "
        f"The pRFs come from {words.TEMPLATES.get(prfs, f'the {prfs} fit')}.{stand_ins}",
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
        *_gains({"": results}, config, task),
    ]
    n_used = counts.n_in_view[counts.used].sum()
    usable = f"{n_used} in {counts.used.sum()} areas"
    headlines = {f"Vertices ({task})": usable + f" ({prfs})" * (prfs in words.TEMPLATES)}
    good = dict.fromkeys(headlines, "Expected: hundreds or more, and no area is left out.")
    if geometry.get("is_without_mri"):
        headlines["Anatomy"], good["Anatomy"] = "fsaverage (no MRI)", "Best: the subject's own MRI."
    shown = {
        f"head{analysis}": [endings.COREGISTRATION_GEOMETRY, _RUNS],
        f"vertices{analysis}": [_COUNTS, f"_task-{task}{endings.SOURCES}"],
    }
    return Section(
        f"Gain and prediction: {task}",
        sourced(items, results, shown, task),
        headlines,
        words.methods(config, analysis, task, geometry, runs, prfs),
        good,
        [
            Status(
                "sensors",
                Level.FINE,
                f"Task {task}: {n_used:,} vertices predict {n_sensors} sensors.",
            )
        ],
    )


def _group_section(view: GroupView, task: str) -> Section:
    results = view.results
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
            *_gains(view.subjects, view.config, task),
        ],
        methods="Each subject had a gain and a prediction of their own.",
    )


def _gains(subjects: dict[str, Results], config: Config, task: str) -> list[Figure]:
    """The gain hardly differs between tasks, so only the last one's is drawn."""
    having = {label: own for label, own in subjects.items() if own.has(endings.GAIN, task)}
    if task != _tasks(config)[-1][1] or not having:
        return []
    tables = [draw.stored_gains(own, task).assign(subject=label) for label, own in having.items()]
    table = pd.concat(tables) if any(having) else tables[0].drop(columns="subject")
    caption = (
        "The absolute gain, averaged over the sensors and over each area's usable vertices. If the "
        "areas are alike here, a stronger response of one is not due to its depth in the head."
    )
    figure = Figure("gain", "How strongly the sensors see each area", caption, draw.gain(table))
    for own in having.values():
        figure = figure.made_from(own, endings.GAIN, f"_task-{task}{endings.SOURCES}", task=task)
    return [figure]


def _with_headings(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(1).rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
