"""What to regress out of a run, and which of its volumes to leave out."""

import logging
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.mri import BoldSettings
from prfmeg.errors import InputError, did_you_mean
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.plan import BoldRun

logger = logging.getLogger(__name__)

_FEWEST_VOLUMES = 10


def read_confounds(
    run: BoldRun, n_volumes: int, settings: BoldSettings
) -> tuple[NDArray[np.float64] | None, NDArray[np.bool_]]:
    """Return the regressors (volume, confound) or None, and which volumes are censored."""
    regressors, censored = None, np.arange(n_volumes) < settings.dummy_volumes
    if settings.confounds or settings.censor or settings.max_displacement_mm:
        path, table = _read_table(run, n_volumes)
        censored |= (_columns(table, settings.censor, path).fillna(0) != 0).to_numpy().any(axis=1)
        if settings.max_displacement_mm:
            displacement = read_numbers(table, "framewise_displacement", path).to_numpy()
            censored |= displacement > settings.max_displacement_mm
        chosen = _columns(table, settings.confounds, path)
        if chosen.size:
            # A derivative has no value in the first volume.
            regressors = chosen.fillna(chosen.mean()).fillna(0).to_numpy(dtype=float)
        elif settings.confounds:
            logger.warning(f"{path}: no column matches bold.confounds, so none is regressed out.")
    n_kept = n_volumes - int(censored.sum())
    if n_kept < _FEWEST_VOLUMES:
        raise InputError(
            run.data[0],
            f"only {n_kept} of its {n_volumes} volumes are usable. Censor less, or leave the run "
            "out with bold.entities.",
        )
    if n_kept < 0.75 * n_volumes:
        logger.warning(f"{run.name}: {n_volumes - n_kept} of {n_volumes} volumes are left out.")
    return regressors, censored


def _read_table(run: BoldRun, n_volumes: int) -> tuple[Path, pd.DataFrame]:
    if run.confounds is None:
        raise InputError(
            run.data[0],
            "has no _desc-confounds_timeseries.tsv, which bold.confounds, bold.censor and "
            "bold.max_displacement_mm need.",
        )
    table = read_table(run.confounds)
    if len(table) != n_volumes:
        raise InputError(
            run.confounds, f"has {len(table)} rows, but {run.data[0]} has {n_volumes} volumes."
        )
    return run.confounds, table


def _columns(table: pd.DataFrame, patterns: Sequence[str], path: Path) -> pd.DataFrame:
    """A pattern with `*` may match nothing: a run with no outliers has no such columns."""
    for pattern in patterns:
        if "*" not in pattern and pattern.lower() not in table:
            raise InputError(path, f"has no column '{pattern}'.{did_you_mean(pattern, table)}")
    names = [name for name in table if any(fnmatchcase(name, p.lower()) for p in patterns)]
    return pd.DataFrame({name: read_numbers(table, name, path) for name in names}, table.index)
