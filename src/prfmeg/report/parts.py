"""What a section of a report is made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.config.schema import Config
from prfmeg.derivatives.results import Results
from prfmeg.report.status import Status
from prfmeg.study.plan import SubjectPlan


@dataclass(frozen=True)
class SubjectView:
    """What a subject's sections are drawn from."""

    results: Results
    config: Config
    plan: SubjectPlan


@dataclass(frozen=True)
class GroupView:
    """What the group's sections are drawn from."""

    results: Results
    config: Config
    subjects: dict[str, Results]


@dataclass(frozen=True)
class Figure:
    """A figure. `name` is a label of letters and digits; `caption` says what good looks like."""

    name: str
    title: str
    caption: str
    canvas: Canvas
    sources: tuple[Path, ...] = ()

    def made_from(self, results: Results, *endings: str, task: str | None = None) -> "Figure":
        """Add the files with these endings to the results that it shows. The page links to them."""
        found = [path for ending in endings for path in results.matching(ending, task)]
        return replace(self, sources=tuple(dict.fromkeys([*self.sources, *found])))


@dataclass(frozen=True)
class Table:
    """A small table, with headings as the reader should see them."""

    title: str
    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Embedded:
    """HTML that goes into the page as it is. It must hold no label of the user's as text."""

    html: str


@dataclass(frozen=True)
class Section:
    """One stage's part of a page.

    `headlines` are its one to three main numbers, such as {"Subjects": "9 of 10"}; they also
    close a run in the terminal. `methods` says what was done, for a paper, citing author and year.
    A section with no items only adds to the methods.
    An item that is a string is a paragraph. `good` says, under each headline's label, what a good
    value is. `statuses` are what the section's tables say of its stage.
    """

    title: str
    items: Sequence[Figure | Table | Embedded | str]
    headlines: dict[str, str] = field(default_factory=dict)
    methods: str = ""
    good: dict[str, str] = field(default_factory=dict)
    statuses: Sequence[Status] = ()


def sourced(
    items: Iterable[Figure | Table | str],
    results: Results,
    endings: Mapping[str, Sequence[str]],
    task: str | None = None,
) -> list[Figure | Table | str]:
    """Give each figure the results that it shows, whose `endings` stand under its name."""
    return [
        item.made_from(results, *endings.get(item.name, ()), task=task)
        if isinstance(item, Figure)
        else item
        for item in items
    ]
