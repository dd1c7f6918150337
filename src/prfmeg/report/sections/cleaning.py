"""What was removed from the recordings, and what was done about gaze and timing."""

import pandas as pd

from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.meg.artefacts.line_noise import listed_hz
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table
from prfmeg.report.sections import cleaning_figures as draw
from prfmeg.sensor_kinds import KINDS
from prfmeg.study.plan import BoldPlan, MegPlan

_PATTERNS = {
    "projection": "the principal components of their average (Uusitalo and Ilmoniemi 1997)",
    "ica": "the independent components (FastICA) that followed them",
}


def subject_sections(view: SubjectView) -> list[Section]:
    sections = []
    for name in ("prf", "ssvef", "erf"):
        part, task = (
            getattr(view.plan, "bold" if name == "prf" else name),
            getattr(view.config, name).task,
        )
        if part is None or task not in view.config.stimuli:
            continue
        items: list[Figure | Table | str] = []
        sentences = _gaze_methods(view.config, task, part)
        if isinstance(part, MegPlan) and part.fitted == part.runs:
            items = _items(view.results, task, name)
            sentences = _methods(view.results, view.config, task, name) + sentences
        if text := " ".join(sentences):
            title, methods = (
                f"Cleaning of task {task}",
                f"In task {task}, {text[0].lower()}{text[1:]}",
            )
            sections.append(Section(title, [text, *items], methods=methods))
    return sections


def group_sections(view: GroupView) -> list[Section]:
    return []


def _items(results: Results, task: str, analysis: str) -> list[Figure | Table | str]:
    items: list[Figure | Table | str] = []
    if results.has(endings.ARTEFACTS, task):
        rows = results.table(endings.ARTEFACTS, task).groupby("artefact", as_index=False)
        summary = rows.agg(
            Count=("count", "sum"),
            Rate=("per_minute", "mean"),
            Source=("found_in", lambda names: ", ".join(names.dropna().unique())),
        )
        names = {"artefact": "Artefact", "Rate": "Per minute", "Source": "Found in"}
        caption = "People blink some 5 to 25 times a minute, and a heart beats 50 to 100 times."
        items.append(Table("Artefacts", caption, summary.rename(columns=names)))
    if results.has(endings.CLEANING_CHANGES, task):
        changes = results.table(endings.CLEANING_CHANGES, task)
        for artefact, rows in changes.groupby("artefact", sort=False):
            figure = _before_and_after(rows, str(artefact), analysis)
            items.append(figure.made_from(results, endings.CLEANING_CHANGES, task=task))
    if results.has(endings.CLEANING, task) and (
        moved := results.arrays(endings.CLEANING, task)["movement"]
    ):
        canvas = draw.movement(moved)
        caption = (
            "How far the back of the brain lay from where the gain has it, a line a run. "
            "Compensation adds noise beyond a centimetre or two."
        )
        figure = Figure(f"{analysis}movement", "Head movement", caption, canvas)
        items.append(figure.made_from(results, endings.CLEANING, task=task))
    return items


def _before_and_after(changes: pd.DataFrame, artefact: str, analysis: str) -> Figure:
    is_hum = artefact == "line noise"
    canvas = draw.before_and_after(changes, is_hum)
    caption = (
        "The spectrum of the first minute. The peaks of the mains should be gone."
        if is_hum
        else "The average artefact, as the root mean square over the sensors. Afterwards it "
        "should be flat."
    )
    label = analysis + artefact.replace(" ", "")
    return Figure(label, f"{artefact.capitalize()}, before and after", caption, canvas)


def _methods(results: Results, config: Config, task: str, analysis: str) -> list[str]:
    meg, sentences = config.meg, []
    stored = results.arrays(endings.CLEANING, task) if results.has(endings.CLEANING, task) else {}
    if meg.sensors.maxwell_filter:
        further = (
            [f"its temporal extension in windows of {meg.sensors.tsss_s:g} s"]
            if meg.sensors.tsss_s
            else []
        )
        further += ["movement compensation"] * bool(stored.get("movement"))
        sentences.append(
            "MEG recordings that had not been Maxwell-filtered underwent signal-space separation "
            f"(Taulu and Kajola 2005){', with ' * bool(further)}{' and '.join(further)}."
        )
    for artefact in ("blinks", "heartbeat"):
        named = [name.split("-")[1] for name in stored.get("projectors", ()) if artefact in name]
        what = "Blinks" if artefact == "blinks" else "Heartbeats"
        if named:
            counts = ", ".join(
                f"{named.count(kind)} for {KINDS[kind].label}" for kind in sorted(set(named))
            )
            sentences.append(
                f"{what} were removed by projecting {_PATTERNS[meg.artefacts.method]} out of the "
                f"data and the gain ({counts}), after the response to the stimuli had been "
                "subtracted for finding them."
            )
        elif stored and getattr(meg.artefacts, artefact):
            sentences.append(f"{what} had no pattern above the noise, and none was removed.")
    if results.has(endings.CLEANING_CHANGES, task):
        about = results.sidecar(endings.CLEANING_CHANGES, task)
        if notched := about["NotchedHz"]:
            sentences.append(f"Line noise was notched at {listed_hz(notched)}.")
        rate_hz = config.ssvef.frequency_hz if analysis == "ssvef" else None
        if rate_hz and (
            shared := [hz for hz in notched if abs(hz / rate_hz - round(hz / rate_hz)) < 0.02]
        ):
            sentences.append(
                f"That also removed the flicker's unfitted harmonics at {listed_hz(shared)}."
            )
        if spared := about["SparedHz"]:
            sentences.append(
                f"Line noise at {listed_hz(spared)} was left, as a fitted response lies there."
            )
    if stored and not sentences:
        sentences.append("The search for artefacts led to no change of the recordings.")
    if task in meg.photodiode:
        sentences.append("Onsets were taken from a photodiode.")
    return sentences


def _gaze_methods(config: Config, task: str, part: BoldPlan | MegPlan) -> list[str]:
    gaze, sentences = config.stimuli[task].gaze, []
    if not (n_tracked := sum(bool(run.stimulus.gaze) for run in part.runs)):
        return []
    is_bold = isinstance(part, BoldPlan)
    centre = ", relative to each run's median" * gaze.recentre
    sentences.append(f"Gaze was recorded in {n_tracked} of {len(part.runs)} runs{centre}.")
    if gaze.max_deviation_deg and (isinstance(part, BoldPlan) or part.fitted == part.runs):
        when = (
            "in the {:g} to {:g} s before them".format(*gaze.bold_lag_s)
            if is_bold
            else "during them"
        )
        sentences.append(
            f"{'Volumes' if is_bold else 'Trials'} were left out if, {when}, it lay over "
            f"{gaze.max_deviation_deg:g}° from fixation for more than a tenth of the time or was "
            f"missing for more than {gaze.max_missing:.0%}."
        )
    if gaze.move_apertures:
        sentences.append(
            "Each aperture was moved to where it fell on the retina"
            + ("." if is_bold else ", and averaged over its trials.")
        )
    return sentences
