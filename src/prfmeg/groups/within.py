"""The group's test of the contrasts within its subjects."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.groups.samples import FEWEST_SUBJECTS, choose, is_phase, named, unrolled, wrapped
from prfmeg.groups.values import with_verdicts
from prfmeg.plottable import with_plots
from prfmeg.stats.contrasts import contrast_table, level_name
from prfmeg.stats.ratios import percent_change
from prfmeg.validity.verdict import NONE, REPORT

logger = logging.getLogger(__name__)

_KEYS = ["area", "measure", "first", "second"]


def group_contrasts(
    contrasts: Mapping[str, pd.DataFrame], areas: Mapping[str, pd.DataFrame] | None = None
) -> pd.DataFrame:
    """Test whether the subjects' contrasts differ from 0 on average, with subjects as the unit.

    Parameters
    ----------
    contrasts
        Each subject's table of contrasts, by label.
    areas
        Each subject's table with a `verdict` for each `area`, such as that of `fit_erf`.

    Returns
    -------
    DataFrame
        The columns of a subject's table, and `verdict`. `n_first` and `n_second` count subjects.
    """
    if not isinstance(contrasts, Mapping) or not contrasts:
        raise PrfmegError("contrasts must be a dict of each subject's table of contrasts.")
    for subject, table in contrasts.items():
        if lacking := [name for name in (*_KEYS, "difference") if name not in table]:
            raise PrfmegError(f"The contrasts of {subject} have no column '{lacking[0]}'.")
    stacked = with_verdicts(_stacked(contrasts), _stacked(areas) if areas else None)
    stacked = stacked.assign(
        value=stacked["difference"].astype(float),
        verdict=stacked.get("verdict", REPORT),
        **{name: stacked[name].map(level_name) for name in ("first", "second")},
    )
    subjects = [str(label).removeprefix("sub-") for label in contrasts]
    _warn_of_lacking(stacked, subjects)
    rows = []
    for key, own in stacked.groupby(_KEYS, sort=False):
        place, chosen = dict(zip(_KEYS, key, strict=True)), choose(own, {"the study": subjects})
        row = {"verdict": chosen.verdict, "note": chosen.note or None}
        rows.append(place | row | _test(chosen.samples[0], str(place["measure"])))
    table = contrast_table(rows)
    table.insert(table.shape[1] - 1, "verdict", [row["verdict"] for row in rows])
    return with_plots(table)


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    each = [t.assign(subject=str(label).removeprefix("sub-")) for label, t in tables.items()]
    return pd.concat([table for table in each if len(table)] or each[:1], ignore_index=True)


def _warn_of_lacking(stacked: pd.DataFrame, subjects: list[str]) -> None:
    if stacked.empty:
        logger.warning("No subject has two levels, so the group has no contrasts.")
    for (first, second), rows in stacked.groupby(["first", "second"], sort=False):
        having = set(rows["subject"][rows["value"].notna()])
        if lacking := [subject for subject in subjects if subject not in having]:
            logger.warning(
                f"The group's contrast of '{second}' with '{first}' goes without {named(lacking)}: "
                "one of these levels is missing there, or has too little data."
            )


def _along_a_line(turns_rad: NDArray) -> NDArray:
    """Keep turns together that agree on about half a cycle, which lie on both sides of pi.

    Turns that are scattered round the circle have no common direction, and are cut opposite 0.
    """
    (together,) = unrolled([turns_rad])
    if np.ptp(together) >= np.pi:
        return wrapped(turns_rad)
    return together - together.mean() + wrapped(together.mean())


def _test(values: NDArray, measure: str) -> dict[str, Any]:
    """A one-sample t test. Halving and doubling are equal changes, so percentages take logs."""
    is_ratio = measure.endswith("_percent") and bool((values > -100).all())
    if is_ratio:
        values = np.log1p(values / 100)
    elif is_phase(measure) and len(values):
        values = _along_a_line(values)
    n = len(values)
    mean = values.mean() if n else np.nan
    row: dict[str, Any] = {"n_first": n, "n_second": n}
    row["difference"] = 100 * np.expm1(mean) if is_ratio else mean
    if n < FEWEST_SUBJECTS:
        return row
    if not (error := values.std(ddof=1) / np.sqrt(n)) > 1e-12 * abs(mean):
        return row | {"verdict": NONE, "note": "There is no test: the subjects do not vary."}
    if not is_ratio:
        return row | {"se": error, "df": n - 1}
    return row | percent_change(mean, error, n - 1)
