"""Turns sections into one HTML page that needs no other file."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from prfmeg import __version__
from prfmeg.derivatives import endings
from prfmeg.derivatives.records import Record
from prfmeg.derivatives.writer import Outputs
from prfmeg.report import methods
from prfmeg.report.figure_files import save_figure
from prfmeg.report.notices import ranked
from prfmeg.report.overview import Member, Overview, inherited
from prfmeg.report.parts import Embedded, Figure, Section, Table
from prfmeg.report.status import STAGES, Level
from prfmeg.validity.verdict import VERDICTS

_SOFTWARE = f"Data were analysed with prfmeg {__version__}."


def write_page(
    out: Outputs,
    sections: Sequence[Section],
    records: Sequence[Record],
    notes: Sequence[str],
    figure_format: str = "png",
    *,
    members: Sequence[Member] = (),
) -> None:
    """Write the page named by `out.stem`, its figures, and its first screen as JSON.

    `members` are the subjects of a group's page.
    """
    checks = [status for section in sections for status in section.statuses]
    overview = Overview.of([*checks, *inherited(members)], records, notes)
    figures = [item for section in sections for item in section.items if isinstance(item, Figure)]
    paragraphs = _paragraphs(sections, members)
    text = "\n".join([_SOFTWARE, *paragraphs.values()])
    references = methods.references(text)
    theirs = [notice.placed(one.name) for one in members for notice in one.overview.notices]
    shown = [section for section in sections if section.items]
    page = _template("page.html").render(
        name=out.stem,
        overview=overview,
        notices=ranked([*overview.notices, *theirs]),
        members=sorted(members, key=lambda member: -member.overview.level),
        member_stages=_stages_of(members),
        sections=list(zip(_anchors(shown), shown, strict=True)),
        homes=_homes(shown),
        saved={figure.name: save_figure(out, figure, figure_format) for figure in figures},
        software=_SOFTWARE,
        paragraphs=paragraphs,
        references=references,
        records=records,
    )
    warnings = [line for notice in overview.notices for line in notice.lines]
    included = [member for member in members if member.is_included]
    if n_warned := sum(bool(member.overview.notices) for member in included):
        warnings.append(f"{n_warned} of {len(included)} subjects have warnings: see their pages.")
    path = out.file(
        endings.PAGE,
        **overview.as_sidecar(),
        Headlines={label: text for one in sections for label, text in one.headlines.items()},
        Warnings=warnings,
        Methods="\n".join([text, *(["", "References", *references] if references else [])]),
        MethodsBySection=paragraphs,
    )
    path.write_text(page, encoding="utf-8")


def _paragraphs(sections: Sequence[Section], members: Sequence[Member]) -> methods.Paragraphs:
    """The group's text opens with its subjects, and tells what was done to each before its own."""
    own = [(section.title, section.methods) for section in sections]
    each = methods.pooled({one.name: one.methods for one in members if one.is_included})
    return methods.joined([*own[:1], *each.items(), *own[1:]])


def _stages_of(members: Sequence[Member]) -> list[str]:
    found = {status.stage for member in members for status in member.overview.statuses}
    return [stage for stage in STAGES if stage in found]


def _anchors(sections: Sequence[Section]) -> list[str]:
    """Name each section after its title, so that a link to it outlasts a change of the config."""
    names = [re.sub(r"[^a-z0-9]+", "-", section.title.lower()).strip("-") for section in sections]
    return [
        f"section-{name}" + f"-{place}" * (name in names[:place])
        for place, name in enumerate(names)
    ]


def _homes(sections: Sequence[Section]) -> dict[str, str]:
    """Return the first section that judges each stage."""
    anchored = reversed(list(zip(_anchors(sections), sections, strict=True)))
    return {status.stage: anchor for anchor, section in anchored for status in section.statuses}


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals |= {"stages": STAGES, "Level": Level, "verdicts": VERDICTS}
    environment.filters["cell"] = _cell
    environment.filters["closed"] = lambda title: title if title.endswith("?") else f"{title}."
    environment.tests["figure"] = lambda item: isinstance(item, Figure)
    environment.tests["embedded"] = lambda item: isinstance(item, Embedded)
    environment.tests["table"] = lambda item: isinstance(item, Table)
    return environment.get_template(name)
