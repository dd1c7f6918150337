"""The evoked fit's part of the reports."""

from collections.abc import Iterator

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.erf.settings import ErfSettings
from prfmeg.report import checks
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import erf_figures as draw
from prfmeg.report.sections import erf_words as words

_TITLE = "Evoked fields"
_WHICH_LATENCY = (
    "Compare areas by their first peaks, where the verdict is report. The paper's "
    "t50 drifts toward the middle of the window as an area gets weaker; the control shows how far."
)
_CROSSES = (
    " The crosses are what t50 would be if all areas responded at once, and an open circle is an "
    "area that is significant in nobody."
)
_FLAGGED = " Flagged counts the subjects with any of the flags below."
_NO_QUARTILES = (
    "A latency exists only where an area is significant. The paper's quartiles need single trials, "
    "and these data are averages."
)
_ORDERED = {
    "first_peak_ms": "First peak",
    "latency_ms": "Main peak",
    "t50_ms": "t50",
    "control_t50_ms": "Control t50",
}
_SOURCES = {
    "erfcourses": [endings.ERF_TIMECOURSES, endings.ERF_LATENCY],
    "erflatencies": [endings.ERF_LATENCY, endings.ERF_SUMMARY, endings.ERF_LATENCIES],
    "erfweights": [endings.ERF_TIMECOURSES, endings.ERF_LATENCY],
    "erfdifferences": [endings.ERF_DIFFERENCES, endings.ERF_PAIRS],
    "erfmodel": [endings.ERF_MODEL, endings.ERF_TIMECOURSES, endings.ERF_REFITS],
    "erfvalidation": [endings.ERF_REFITS],
    "erfcrosstalk": [endings.ERF_CROSSTALK],
    "erfsweeps": [endings.ROTATION_TIMESWEEP, endings.SCALING_TIMESWEEP],
}


def subject_sections(view: SubjectView) -> list[Section]:
    """Return the section of a subject whose evoked fields were fitted."""
    results, settings = view.results, view.config.erf
    if not results.has(endings.ERF_LATENCY):
        return []
    latency, trials = results.table(endings.ERF_LATENCY), results.table(endings.ERF_TRIALS)
    used = trials[trials["used"]]
    rank = results.sidecar(endings.ERF_MODEL)["WhitenedRank"]
    sidecar = results.sidecar(endings.ERF_LATENCY)
    items: list[Figure | Table | str]
    if from_averages := sidecar.get("FromAverages", False):
        items = [
            f"{len(used)} averages, of {used['n_kept'].sum()} trials in all, were fitted in {rank} "
            "sensor dimensions.",
            *sidecar["Notes"],
            Table("Latencies", _NO_QUARTILES, words.latency_rows(latency)),
            *words.flag_meanings(latency),
            *words.reasons_and_peaks(results),
            *_figures_of_averages(results, latency, settings),
        ]
    else:
        notes = results.table(endings.ERF_VALIDATION).dropna(subset="note")
        items = [
            f"{used['n_kept'].sum()} of {trials['n_trials'].sum()} trials of {len(used)} stimuli "
            f"were fitted, in {rank} sensor dimensions.",
            Table("Latencies", _WHICH_LATENCY, words.latency_rows(latency)),
            *words.flag_meanings(latency),
            *words.reasons_and_peaks(results),
            *_subject_figures(results, latency, settings),
            *(f"Validation {row.test}. {row.note}" for row in notes.itertuples()),
        ]
    headlines = words.headlines(latency, results.table(endings.ERF_DIFFERENCES))
    has_ensemble = "filters" in results.sidecar(endings.ERF_AVERAGES)
    sentences = [
        words.trial_methods(settings, trials) * (not from_averages),
        words.methods(settings, from_averages, has_ensemble),
        words.check_methods(settings, from_averages, results.has(endings.ROTATION_TIMESWEEP)),
    ]
    statuses = [
        checks.areas_of_task("erf", latency, results, settings.task),
        checks.counted("erf", latency["significant"].sum(), len(latency), "areas are significant"),
    ]
    items, methods = sourced(items, results, _SOURCES), " ".join(filter(None, sentences))
    return [Section(_TITLE, items, headlines, methods, words.GOOD, statuses)]


def _figures_of_averages(
    results: Results, latency: pd.DataFrame, settings: ErfSettings
) -> Iterator[Figure]:
    courses = results.table(endings.ERF_TIMECOURSES)
    yield Figure(
        "erfmodel",
        "The match with the averages",
        "Both should leave the ripple around 0 while there is a response. A cosine takes each area "
        "alone, so an area that mimics another has one too.",
        draw.match(results.table(endings.ERF_MODEL), courses),
    )
    yield from _weight_figures(results, courses, latency, settings.alpha, 0)
    yield from _model_checks(results)


def _subject_figures(
    results: Results, latency: pd.DataFrame, settings: ErfSettings
) -> Iterator[Figure]:
    courses, refits = map(results.table, (endings.ERF_TIMECOURSES, endings.ERF_REFITS))
    stimulus_ms = 1000 * results.sidecar(endings.ERF_MODEL)["StimulusDuration"]
    yield Figure(
        "erfcourses",
        "The areas' time courses",
        "Held-out variance explained in colour, and unique variance in black. The bar runs from "
        "t25 to t75, the triangle marks t50, and shading the stimulus. "
        "A good area has a peak well above the "
        "ripple around it; the panels have their own scales.",
        draw.variance_courses(courses, latency, stimulus_ms),
    )
    yield Figure(
        "erflatencies",
        "Latencies",
        "The crosses are what t50 would be if all areas responded at once, as strongly as they do "
        "here. A gradient in t50 that the crosses share is no evidence of a hierarchy. An open "
        "circle marks a first peak to treat with caution, or the t50 of an area that is not "
        "significant, which may time noise or a leak.",
        draw.latencies(latency),
    )
    yield from _weight_figures(results, courses, latency, settings.alpha, stimulus_ms)
    yield Figure(
        "erfmodel",
        "The whole model",
        "A good model nears the noise ceiling, also for stimuli left out of the fit. The ridge "
        "fraction rises toward 1 while there is a response.",
        draw.model_fit(results.table(endings.ERF_MODEL), courses, refits, stimulus_ms),
    )
    if canvas := draw.validations(refits, courses["area"].iloc[0], stimulus_ms):
        yield Figure(
            "erfvalidation",
            "Validations",
            "Held-out sensors and stimuli should give curves of one shape, and an area's curve "
            "should keep its shape when other areas come and go.",
            canvas,
        )
    yield from _model_checks(results)


def _weight_figures(
    results: Results, courses: pd.DataFrame, latency: pd.DataFrame, alpha: float, stimulus_ms: float
) -> Iterator[Figure]:
    yield Figure(
        "erfweights",
        "Signed weights",
        "Weights with a 95% band for noise and model error, black where significant. "
        "The dotted line should mark the centre of the first clear peak.",
        draw.weight_courses(courses, latency, alpha, stimulus_ms),
    )
    if len(pairs := results.table(endings.ERF_DIFFERENCES)):
        yield _differences("erfdifferences", pairs, latency["area"])


def _model_checks(results: Results) -> Iterator[Figure]:
    yield Figure(
        "erfcrosstalk",
        "Cross-talk",
        "Pale cells off the diagonal mean that the areas can be told apart. The middle panel "
        "concerns variance explained and t50; the test and the latency use least squares, which "
        "has no cross-talk among the areas that it models exactly.",
        draw.crosstalk(results.table(endings.ERF_CROSSTALK)),
    )
    if results.has(endings.ROTATION_TIMESWEEP):
        tables = map(results.table, (endings.ROTATION_TIMESWEEP, endings.SCALING_TIMESWEEP))
        yield Figure(
            "erfsweeps",
            "Rotated and scaled pRFs",
            "During the response the fit should be best at no rotation and near the measured size.",
            draw.sweeps(*tables),
        )


def group_sections(view: GroupView) -> list[Section]:
    """Return the section of a group whose evoked fields were fitted."""
    results = view.results
    if not results.has(endings.ERF_SUMMARY):
        return []
    summary, order = map(results.table, (endings.ERF_SUMMARY, endings.ERF_ORDER))
    courses = {
        subject: own.table(endings.ERF_TIMECOURSES)
        for subject, own in view.subjects.items()
        if own.has(endings.ERF_TIMECOURSES)
    }
    stacked = pd.concat(courses, names=["subject"]).reset_index(level=0)
    held_out = stacked["variance_explained"].notna().any()
    items: list[Figure | Table | str] = [
        Table(
            "Latencies",
            (_WHICH_LATENCY if held_out else _NO_QUARTILES) + _FLAGGED,
            words.latency_rows(words.with_flags(summary, results.table(endings.ERF_LATENCIES))),
        ),
        *words.flag_meanings(results.table(endings.ERF_LATENCIES)),
        Figure(
            "erflatencies",
            "Latencies over subjects",
            "Means, with each subject's mark below. Intervals include the model error that "
            "subjects may share." + (_CROSSES if held_out else ""),
            draw.latencies(summary, results.table(endings.ERF_LATENCIES)),
        ),
        Table(
            "Latency along the hierarchy",
            "Kendall's tau is 1 for a perfect order. The control has no true order, so its tau "
            "shows what strength alone gives. A test between subjects needs at least five.",
            order.replace({"measure": _ORDERED})
            .round(3)
            .set_axis(
                ["Measure", "Subjects", "Tau", "p, within subjects", "p, between subjects"], axis=1
            ),
        ),
        Figure(
            "erfcourses",
            "The areas' time courses",
            "A line for each subject. They should peak together.",
            draw.group_courses(stacked, "variance_explained" if held_out else "unique_variance"),
            tuple(view.subjects[label].path(endings.ERF_TIMECOURSES) for label in courses),
        ),
    ]
    if len(pairs := results.table(endings.ERF_PAIRS)):
        items.append(_differences("erfdifferences", pairs, summary["area"]))
    tests = order.set_index("measure")
    test = tests.loc["first_peak_ms" if "first_peak_ms" in tests.index else "latency_ms"]
    verdict = f"tau {test['tau']:.2f}, p {test['p_within']:.3f} within subjects"
    headlines = {"Latency order": verdict if test["n_subjects"] else "too few areas to report"}
    headlines |= words.areas_to_report(summary)
    methods = (
        "Evoked latencies (Eickhoff et al. 2025) were averaged over subjects, with 95% intervals "
        "that include the model error that subjects may share. "
        "The order of first peaks along the hierarchy was tested with Kendall's tau in each "
        "subject, against shuffles of each subject's areas and against sign flips over subjects."
    )
    return [Section(_TITLE, sourced(items, results, _SOURCES), headlines, methods, words.GOOD)]


def _differences(name: str, pairs: pd.DataFrame, areas: pd.Series) -> Figure:
    return Figure(
        name,
        "Differences between first peaks",
        "Red means that the higher area is later. A star marks a 95% interval that excludes 0, "
        "corrected for the number of pairs. Trust it only if both areas can be reported.",
        draw.differences(pairs, areas),
    )
