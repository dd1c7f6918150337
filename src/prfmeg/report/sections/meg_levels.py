"""The MEG's responses under the levels of a condition, in a subject's report."""

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.levels import of_level
from prfmeg.derivatives.results import Results
from prfmeg.report import checks, contrast_plots
from prfmeg.report.contrast_plots import ALPHA
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table

_STAGES = {
    "ssvef": ("Steady-state", endings.SSVEF_CONTRASTS, "epochs"),
    "erf": ("Evoked", endings.ERF_CONTRASTS, "trials"),
}
_CAPTION = (
    "The second level less the first, with 95% intervals. A filled dot is significant after "
    "correction for all areas and measures. Amplitude is a share of the two levels' mean, so 0.2 "
    "is 20%. Scale multiplies the pRFs' sizes, and the shifts are to the right and upwards."
)
_METHODS = (
    "{kind} responses were compared between the levels of {conditions} on shared vertices, "
    "sensors and whitening, in areas that responded in all levels together. Standard errors "
    "allowed for noise and for an ensemble of plausible models, each applied to both levels. "
    "P-values were corrected over all areas and measures by Holm's method (Holm 1979)."
)


def subject_sections(view: SubjectView) -> list[Section]:
    """A section for each task whose levels were compared."""
    results, sections = view.results, []
    for stage, (kind, ending, unit) in _STAGES.items():
        if not results.has(ending):
            continue
        table, conditions = results.table(ending), getattr(view.config, stage).conditions
        items: list[Figure | Table | str] = [
            f"The other sections on this task pool all levels of {conditions}. Where the levels "
            "differ, those results are a blend."
        ]
        if canvas := contrast_plots.draw_differences(table):
            figure = Figure(f"{stage}contrasts", f"Differences by {conditions}", _CAPTION, canvas)
            items.append(figure.made_from(results, ending))
        if len(found := contrast_plots.findings(table)):
            caption = f"n counts the {unit} of each level."
            items.append(Table("Significant differences", caption, contrast_plots.headed(found)))
        if stage == "erf":
            items += _courses(results, table)
        if len(notes := contrast_plots.notes_of(table)):
            items.append(Table("Notes", "What is left out, or needs care.", notes))
        methods = f"{kind} responses could not be compared between the levels of {conditions}."
        if table["p"].count():
            methods = _METHODS.format(kind=kind, conditions=conditions)
        title, label = f"{kind} responses by {conditions}", f"{kind} contrasts"
        headlines, good = {label: contrast_plots.headline(table)}, {label: checks.GOOD_CONTRASTS}
        status = checks.contrasts(table, title)
        sections.append(Section(title, items, headlines, methods, good, [status]))
    return sections


def group_sections(_: GroupView) -> list[Section]:
    """The group's test of these contrasts is in `groups`, with those of the other stages."""
    return []


def _courses(results: Results, contrasts: pd.DataFrame) -> list[Figure]:
    over_time = results.table(endings.ERF_TIMECONTRASTS)
    differing = over_time[over_time["p_corrected"] < ALPHA]
    shown = {*contrasts.dropna(subset="difference")["area"], *differing["area"]}
    if not (areas := [area for area in over_time["area"].unique() if area in shown]):
        return []
    labels = results.sidecar(endings.ERF_CONTRASTS)["Levels"]
    levels = {
        n: results.table(of_level(endings.ERF_TIMECOURSES, label)) for n, label in labels.items()
    }
    canvas = contrast_plots.draw_levels(levels, areas, differing)
    caption = (
        "Each area's weight in each level, with one standard error of noise. Black marks show when "
        "two levels differ, corrected over areas and times."
    )
    figure = Figure("erflevels", "Each level over time", caption, canvas)
    of_levels = of_level(endings.ERF_TIMECOURSES, "*")
    return [figure.made_from(results, endings.ERF_TIMECONTRASTS, of_levels)]
