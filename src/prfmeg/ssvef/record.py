"""The record of what cleaning dropped or repaired, and why."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.ssvef.cleaning import CleanRun
from prfmeg.ssvef.matching import Matching

logger = logging.getLogger(__name__)

_NOTABLE_LOSS = 0.2


def cleaning_record(
    runs: Sequence[CleanRun],
    unusable: dict[str, str],
    dropped_sensors: NDArray[np.bool_],
    names: NDArray[np.str_],
    matching: Matching,
) -> pd.DataFrame:
    """List every loss, and warn of those that a user must know."""
    rows: list[tuple] = [("run", "dropped", run, None, None, why) for run, why in unusable.items()]
    bad_share = np.concatenate([run.bad for run in runs]).mean(axis=0)
    for name, share in zip(names[dropped_sensors], bad_share[dropped_sensors], strict=True):
        rows.append(("sensor", "dropped", None, None, name, f"bad in {share:.0%} of the epochs"))
    for run, matched in zip(runs, matching.row, strict=True):
        causes, kept = run.dropped.copy(), np.flatnonzero(run.kept)
        causes[kept[np.setdiff1d(np.arange(len(kept)), matched)]] = "not in both halves of the runs"
        for event in np.flatnonzero(causes != ""):
            rows.append(
                ("epoch", "dropped", run.name, run.events.onset_s[event], None, causes[event])
            )
        for epoch, sensor in np.argwhere(run.bad & ~dropped_sensors):
            onset_s, cause = run.events.onset_s[kept[epoch]], "flat, not finite or extreme variance"
            rows.append(("window", "repaired", run.name, onset_s, names[sensor], cause))
    record = pd.DataFrame(rows, columns=["what", "action", "run", "onset_s", "channel", "reason"])

    if dropped_sensors.any():
        logger.warning(
            "These sensors are bad in many steady-state epochs and were left out: "
            f"{', '.join(names[dropped_sensors])}."
        )
    lost, n_planned = record[record["what"] == "epoch"], sum(len(run.events) for run in runs)
    if len(lost) > _NOTABLE_LOSS * n_planned:
        logger.warning(
            f"{len(lost)} of {n_planned} steady-state epochs were left out. "
            f"The most common cause: {lost['reason'].mode()[0]}."
        )
    return record.astype({"onset_s": float})


def warn_of_unmatched(n_unmatched: int, n_epochs: int) -> None:
    """Warn if many ready responses were left out for want of a repeat."""
    if n_unmatched > _NOTABLE_LOSS * n_epochs:
        logger.warning(
            f"{n_unmatched} of {n_epochs} steady-state epochs were left out, as they are not in "
            "both halves of the runs."
        )
