"""What a section of a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.config.schema import Config
from prfmeg.derivatives.results import Results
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
    An item that is a string is a paragraph.
    """

    title: str
    items: Sequence[Figure | Table | Embedded | str]
    headlines: dict[str, str] = field(default_factory=dict)
    methods: str = ""
