"""The subjects' tables, gathered for the group."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from prfmeg.derivatives.formats import read_table


def read_tables(by_subject: Mapping[str, Path]) -> pd.DataFrame:
    """Stack one table of each subject, with `subject` as the first column."""
    tables = {subject: read_table(path) for subject, path in by_subject.items()}
    return pd.concat(tables, names=["subject"]).reset_index(level=0).reset_index(drop=True)
