"""The tests over subjects in the group's report: of contrasts between levels, and of groups."""

from pathlib import Path

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.records import entity
from prfmeg.report import checks, contrast_plots
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table

_NAMES = {
    "prf": "pRFs",
    "areas": "Areas",
    "model": "Model test",
    "ssvef": "Steady-state responses",
    "erf": "Evoked responses",
    "bayes": "Bayesian pRFs",
    "ephys": "Electrodes",
}
_WITHIN = {
    "prf": endings.PRF_CONTRASTS,
    "ssvef": endings.SSVEF_CONTRASTS,
    "erf": endings.ERF_CONTRASTS,
}
_DOTS = "Lines are 95% intervals. A filled dot is significant after correction for many tests."
_WITHIN_METHODS = (
    "Contrasts between levels were tested over subjects by one-sample t tests, with percentages as "
    "logarithms, and corrected within each analysis by Holm's method (Holm 1979)."
)
_BETWEEN_METHODS = (
    "Groups were compared with subjects as the unit by Welch's t test, with its degrees of freedom "
    "limited to those that equal variances would give it, and corrected within each analysis by "
    "Holm's method (Holm 1979). Where areas have verdicts, those that could be reported were used."
)


def subject_sections(_: SubjectView) -> list[Section]:
    """A subject's page has no test over subjects."""
    return []


def group_sections(view: GroupView) -> list[Section]:
    """A section for the contrasts within subjects, and one for the groups."""
    return [*_within(view), *_between(view)]


def _within(view: GroupView) -> list[Section]:
    items, headlines, statuses = [], {}, []
    for stage, ending in _WITHIN.items():
        if not view.results.has(ending):
            continue
        table = view.results.table(ending)
        own = [
            results.table(ending).assign(subject=label)
            for label, results in view.subjects.items()
            if results.has(ending)
        ]
        subjects = pd.concat([each for each in own if len(each)] or [table])
        caption = f"The mean over subjects, with each subject's mark below it. {_DOTS}"
        paths = [
            path for one in (view.results, *view.subjects.values()) for path in one.matching(ending)
        ]
        items += _items(f"{stage}within", _NAMES[stage], caption, table, paths, subjects)
        statuses.append(checks.contrasts(table, f"{_NAMES[stage]} by level"))
        headlines[f"{_NAMES[stage]} by level"] = contrast_plots.headline(table)
    good = dict.fromkeys(headlines, checks.GOOD_CONTRASTS)
    section = Section("Conditions over subjects", items, headlines, _WITHIN_METHODS, good, statuses)
    return [section] * bool(items)


def _between(view: GroupView) -> list[Section]:
    items: list[Figure | Table | str] = []
    tables, members = [], []
    for stage, name in _NAMES.items():
        for path in view.results.matching(endings.GROUP_DIFFERENCES.format(stage=stage)):
            task, table = _task(path), read_table(path)
            title = f"{name}, task {task}" if stage == "model" else name
            label = f"{stage}{task.replace('+', '') * (stage == 'model')}groups"
            items += _items(label, title, f"The groups' difference. {_DOTS}", table, [path])
            values = view.results.table(endings.GROUP_VALUES.format(stage=stage), task)
            tables.append(table)
            members.append(values[["subject", "group"]])
    if not tables:
        return []
    subjects = pd.concat(members).drop_duplicates().fillna({"group": "(none)"})
    listed = subjects.groupby("group")["subject"].agg(["count", ", ".join]).reset_index()
    caption = (
        f"From the column {view.config.group_column} of participants.tsv. Each analysis below is "
        "corrected by itself, so name beforehand the one that answers your question."
    )
    who = Table("The groups", caption, listed.set_axis(["Group", "n", "Subjects"], axis=1))
    whole = pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
    headlines = {"Groups": contrast_plots.headline(whole)}
    sizes = ", ".join(f"{name} (n = {n})" for name, n in listed[["group", "count"]].to_numpy())
    return [
        Section(
            "Differences between groups",
            [who, *items],
            headlines,
            f"The subjects were grouped by {view.config.group_column}: {sizes}. {_BETWEEN_METHODS}",
            {"Groups": checks.GOOD_CONTRASTS},
            [checks.contrasts(whole, "Between groups")],
        )
    ]


def _task(path: Path) -> str:
    return entity(path.name, "task") or ""


def _items(
    label: str,
    title: str,
    caption: str,
    table: pd.DataFrame,
    sources: list[Path],
    subjects: pd.DataFrame | None = None,
) -> list[Figure | Table | str]:
    items: list[Figure | Table | str] = [f"{title}: {contrast_plots.headline(table)}."]
    if canvas := contrast_plots.draw_differences(table, subjects):
        items.append(Figure(label, title, caption, canvas, tuple(sources)))
    if len(found := contrast_plots.findings(table)):
        caption = "The second less the first. n counts subjects."
        items.append(Table(f"{title}: significant", caption, contrast_plots.headed(found)))
    if len(notes := contrast_plots.notes_of(table)):
        items.append(Table(f"{title}: notes", "Who is left out, and what has no test.", notes))
    return items
