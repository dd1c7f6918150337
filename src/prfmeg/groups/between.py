"""The comparison of groups that every stage shares."""

import logging
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError, check_choice
from prfmeg.groups.samples import FEWEST_SUBJECTS, choose, is_phase, named, unrolled, wrapped
from prfmeg.groups.values import DETAILS, long_values
from prfmeg.plottable import with_plots
from prfmeg.stats.contrasts import contrast_table, level_name, ordered_levels
from prfmeg.stats.ranks import holm
from prfmeg.validity.verdict import NONE

logger = logging.getLogger(__name__)


def compare_groups(
    table: pd.DataFrame, groups: "Mapping[str, Any] | pd.Series", measures: str | Sequence[str]
) -> pd.DataFrame:
    """Compare each pair of groups in each area and measure, with subjects as the unit.

    Parameters
    ----------
    table
        A row a `subject` and `area`, such as the subjects' tables of latencies one after another.
        Its `verdict` is respected, if it has one.
    groups
        Each subject's group, by label.
    measures
        The columns to compare. One whose name ends in `_rad` is a phase.

    Returns
    -------
    DataFrame
        `area`, `measure`, `first`, `second`, `difference` (second less first), `low`, `high`,
        `p_corrected` (over all rows), each group's size and mean, `verdict` and `note`.
    """
    measures = [measures] if isinstance(measures, str) else list(measures)
    for name in measures:
        check_choice("Each of measures", name, table.select_dtypes("number").columns)
    values = long_values(table, measures, [name for name in DETAILS if name in table])
    return with_plots(compare_values(assign_groups(values, groups)))


def assign_groups(values: pd.DataFrame, groups: "Mapping[str, Any] | pd.Series") -> pd.DataFrame:
    """Put each subject's `group` beside its label, and warn of what cannot be compared."""
    names = {str(label).removeprefix("sub-"): level_name(name) for label, name in groups.items()}
    values = values.copy()
    values.insert(1, "group", values["subject"].map(names).astype(object))
    if len(left_out := values["subject"][values["group"].isna()].unique()):
        logger.warning(f"No group is given for {named(list(left_out))}, so the groups go without.")
    members = _members(values)
    if len(members) < 2 and len(values):
        held = f"only the group '{next(iter(members))}'" if members else "no group"
        logger.warning(f"The subjects who have these results form {held}, so none are compared.")
        return values
    for name, own in members.items():
        if len(own) < FEWEST_SUBJECTS:
            logger.warning(
                f"The group '{name}' has only {named(own)}. Its differences are given without an "
                "interval or a test, since one subject does not show how subjects vary."
            )
    return values


def compare_values(values: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `compare_groups`, from a row a subject, area and measure."""
    keys = ["area", "measure", *(name for name in DETAILS if name in values)]
    if (twice := values.duplicated(["subject", *keys])).any():
        subject, area = values.loc[twice, ["subject", "area"]].iloc[0]
        raise PrfmegError(
            f"sub-{subject} has several rows for the area {area}. Each subject counts once."
        )
    members, rows = _members(values), []
    for pair in combinations(members, 2):
        for key, own in values.groupby(keys, sort=False, dropna=False):
            place = dict(zip(keys, key, strict=True))
            chosen = choose(own, {f"the group '{name}'": members[name] for name in pair})
            row: dict[str, Any] = {"first": pair[0], "second": pair[1], "verdict": chosen.verdict}
            row |= {"note": chosen.note or None} | _test(chosen.samples, str(place["measure"]))
            rows.append(place | row)
    further = pd.DataFrame(rows, columns=[*keys[2:], "mean_first", "mean_second", "verdict"])
    table = contrast_table(rows).join(further)
    if "levels" in table:  # Conditions should not cost the plain comparison its power.
        table["p_corrected"] = table.groupby(table["levels"].isna())["p"].transform(holm)
    first = [*keys, "first", "second"]
    return table[[*first, *table.columns.drop([*first, "note"]), "note"]]


def _members(values: pd.DataFrame) -> dict[str, list[str]]:
    subjects = values.drop_duplicates("subject")
    return {
        name: subjects["subject"][subjects["group"] == name].tolist()
        for name in ordered_levels(subjects["group"])
    }


def _test(samples: list[NDArray], measure: str) -> dict[str, Any]:
    samples = unrolled(samples) if is_phase(measure) else samples
    n = np.array([len(sample) for sample in samples])
    means = np.array([sample.mean() if len(sample) else np.nan for sample in samples])
    row = {"n_first": n[0], "n_second": n[1], "difference": means[1] - means[0]}
    if is_phase(measure):
        means, row["difference"] = wrapped(means), wrapped(row["difference"]).item()
    row |= {"mean_first": means[0], "mean_second": means[1]}
    if n.min() < FEWEST_SUBJECTS:
        return row
    squared_errors = np.array([sample.var(ddof=1) for sample in samples]) / n
    if not squared_errors.sum() > (1e-12 * np.abs(means).max()) ** 2:
        return row | {"verdict": NONE, "note": "There is no test: the subjects do not vary."}
    # Welch's degrees of freedom are too many when a small group happens to agree. They are
    # therefore held to what groups of these sizes would have if their variances were equal.
    freedom = min(each.sum() ** 2 / np.sum(each**2 / (n - 1)) for each in (squared_errors, 1 / n))
    return row | {"se": np.sqrt(squared_errors.sum()), "df": freedom}
