"""The group's page, from the group's results and the first screens of its subjects."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from prfmeg.derivatives.formats import read_sidecar
from prfmeg.derivatives.records import Record, read_records
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.contents import group_sections
from prfmeg.report.overview import Member, Overview
from prfmeg.report.page import write_page
from prfmeg.report.parts import GroupView, Section
from prfmeg.report.status import Level, Status, listed

_LABEL = "Subjects"


def write_group_page(
    out: Outputs, view: GroupView, records: Sequence[Record], left_out: Mapping[str, str]
) -> None:
    """Write `group.html`. `left_out` says, by label, why a subject is not in `view.subjects`."""
    members = [_member(out.root, label) for label in view.subjects]
    members += [
        Member.left_out(f"sub-{label}", why, read_records(out.root, f"sub-{label}"))
        for label, why in left_out.items()
    ]
    notes = [f"sub-{label} is left out. {why}" for label, why in left_out.items()]
    sections = [_attendance(members), *group_sections(view)]
    write_page(out, sections, records, notes, view.config.report.figure_format, members=members)


def _member(root: Path, label: str) -> Member:
    about = read_sidecar(root / f"sub-{label}.html")
    return Member(f"sub-{label}", Overview.from_sidecar(about), methods=about["MethodsBySection"])


def _attendance(members: Sequence[Member]) -> Section:
    included = [member.name for member in members if member.is_included]
    missing = [member.name for member in members if not member.is_included]
    items = [f"The group's results pool {', '.join(included)}."]
    methods = f"The group held {len(included)} subject{'s' * (len(included) != 1)}."
    statuses = []
    if missing:
        items.append(f"Left out, since the analysis did not finish: {', '.join(missing)}.")
        methods += f" {len(missing)} more could not be analysed ({', '.join(missing)})."
        reason = f"The group goes without {listed(missing)}, whose analysis did not finish."
        statuses.append(Status("inputs", Level.FAILED, reason))
    if len(included) > 1:
        methods += " Two numbers joined by a dash are the lowest and the highest over subjects."
    headlines = {_LABEL: f"{len(included)} of {len(members)}"}
    good = {_LABEL: "Expected: all of them. A test between subjects needs at least five."}
    return Section(_LABEL, items, headlines, methods, good, statuses)
