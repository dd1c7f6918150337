"""Every subject's verdict of every area, on the group's page."""

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.report import checks
from prfmeg.report.parts import GroupView, Section, SubjectView, Table
from prfmeg.report.status import Level, Status
from prfmeg.validity.verdict import REPORT

_MEANING = (
    "An area with the verdict report may be published. With caution there is a response, but also "
    "a doubt, which the subject's page explains. With none there is no result."
)


def subject_sections(_: SubjectView) -> list[Section]:
    """A subject's verdicts stand with the fits."""
    return []


def group_sections(view: GroupView) -> list[Section]:
    """A table of subjects by areas, for each MEG task."""
    results = view.results
    tables: list[Table] = []
    statuses: list[Status] = []
    if results.has(endings.SSVEF_AREAS):
        areas = results.table(endings.SSVEF_AREAS)
        counts = (areas["verdict"] == REPORT).groupby(areas["area"], sort=False).agg(_share)
        caption = "Each subject's phases are judged on their own."
        tables.append(Table("Steady-state phases", caption, _grid(areas, {"To report": counts})))
        found = ", ".join(f"{area} in {share}" for area, share in counts.items() if share[0] != "0")
        level = Level.FINE if found else Level.LOOK
        statuses.append(Status("ssvef", level, f"Phases to report: {found or 'none'}."))
    if results.has(endings.ERF_SUMMARY):
        summary, areas = map(results.table, (endings.ERF_SUMMARY, endings.ERF_LATENCIES))
        statuses.append(checks.verdicts("erf", summary))
        if "verdict" in summary:
            flagged = areas["flag"].notna().groupby(areas["area"], sort=False).agg(_share)
            above = {"The group": summary.set_index("area")["verdict"], "Flagged": flagged}
            caption = (
                "The group's mean can be reported if at least half of the subjects' can, and at "
                "least two. A verdict concerns the first peak. Flagged counts the subjects with a "
                "doubt about the main peak or t50, so read their flags before you report those."
            )
            tables.append(Table("Evoked latencies", caption, _grid(areas, above)))
    return [Section("Verdicts", [_MEANING, *tables], statuses=statuses)] if statuses else []


def _share(is_so: pd.Series) -> str:
    return f"{is_so.sum()} of {len(is_so)}"


def _grid(areas: pd.DataFrame, above: dict[str, pd.Series]) -> pd.DataFrame:
    """Return a column an area: first the rows `above`, and then a row a subject."""
    each = {
        f"sub-{label}": rows.set_index("area")["verdict"]
        for label, rows in areas.groupby("subject")
    }
    grid = pd.DataFrame(above | each).reindex(areas["area"].unique()).T
    return grid.rename_axis(index="", columns=None).reset_index()
