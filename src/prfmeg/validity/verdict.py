"""One verdict for each area: whether its result can be reported."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

REPORT, CAUTION, NONE = "report", "caution", "none"
VERDICTS = (REPORT, CAUTION, NONE)


def verdict(absent: str, doubts: Iterable[str] = ()) -> tuple[str, str]:
    """Return a verdict and its reason.

    `absent` says why there is no result, and each of `doubts` what is wrong with it and what to
    do. Empty texts do not count.
    """
    if absent:
        return NONE, absent
    reason = " ".join(filter(None, doubts))
    return CAUTION if reason else REPORT, reason


def verdict_columns(verdicts: Sequence[tuple[str, str]]) -> dict[str, list[Any]]:
    """Return the columns `verdict` and `verdict_reason`."""
    return {
        "verdict": [word for word, _ in verdicts],
        "verdict_reason": [reason or np.nan for _, reason in verdicts],
    }


def count_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row an `area`, with `n_report`, `n_caution` and `n_none` over the table's rows."""
    counts = {f"n_{word}": table["verdict"] == word for word in VERDICTS}
    return pd.DataFrame(counts).groupby(table["area"], sort=False).sum().reset_index()
