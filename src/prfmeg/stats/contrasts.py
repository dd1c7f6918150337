"""What the contrasts of every stage share: the levels, the table and its correction.

A condition, such as attention, has levels, such as attended and ignored. A contrast is a measure
in the second level of a pair, less that in the first.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from prfmeg.stats.ranks import holm

ALL_AREAS = "all"
"""The `area` of a measure that all areas share."""
_TEXTS = ("area", "measure", "first", "second")
_NUMBERS = ("difference", "low", "high", "p_corrected", "p", "se", "n_first", "n_second")
COLUMNS = (*_TEXTS, *_NUMBERS, "note")


def column_name(name: object) -> str:
    """Spell a column's name as the tables of a study are read."""
    return "_".join(str(name).lower().split())


def level_name(value: object) -> str | None:
    """Return a cell of a table as the name of a level, or None if it is empty. 1.0 is "1"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = "" if pd.isna(value) else str(value).strip()
    return None if text.lower() in ("", "n/a", "nan") else text


def levels_in(table: pd.DataFrame, column: str | None) -> list[str]:
    """Return each row's level, or "" if it has none. A table may lack the column."""
    if column is None or column not in table:
        return [""] * len(table)
    return [level_name(value) or "" for value in table[column]]


def ordered_levels(values: Iterable[object]) -> list[str]:
    """Return the distinct levels in the order of the alphabet, with numbers by their value.

    The order does not depend on which came first, so a difference has one sign in all subjects.
    """

    def place(name: str) -> tuple[Any, ...]:
        if re.fullmatch(r"[-+]?\d*\.?\d+", name):
            return ["", float(name), ""], name
        parts = re.split(r"(\d+)", name.lower())
        return [float(part) if index % 2 else part for index, part in enumerate(parts)], name

    return sorted({name for value in set(values) if (name := level_name(value))}, key=place)


def contrast_table(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Return the table of contrasts, with p corrected over all of its rows by Holm's method.

    A row has area, measure, first and second, and any other of `COLUMNS`. Where it gives no `low`,
    `high` or `p`, they follow from `difference` and `se`, by a t distribution with the row's `df`,
    or else a normal one. A row with no difference is no test, and its `note` says why.
    """
    table = pd.DataFrame(list(rows), columns=[*COLUMNS, "df"])
    table = table.astype(dict.fromkeys((*_NUMBERS, "df"), float))
    df, se = table.pop("df").fillna(np.inf), table["se"].where(table["se"] > 0)
    reach = se * scipy.stats.t.ppf(0.975, df)
    p = pd.Series(2 * scipy.stats.t.sf((table["difference"] / se).abs(), df), index=table.index)
    p = table["p"].fillna(p)
    return table.assign(
        low=table["low"].fillna(table["difference"] - reach),
        high=table["high"].fillna(table["difference"] + reach),
        p=p,
        p_corrected=holm(p),
    )
