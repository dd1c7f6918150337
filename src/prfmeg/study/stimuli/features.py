"""One-dimensional stimuli, such as numerosity or sound frequency, from a column of events.tsv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, PrfmegError, concerning
from prfmeg.prf.line import LineStimulus
from prfmeg.stimulus.limits import check_aperture_size
from prfmeg.stimulus.schedule import Schedule
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.plan import StimulusFiles


def read_line_stimuli(
    files: Sequence[StimulusFiles], settings: StimulusSettings
) -> list[LineStimulus]:
    """Return each run's stimulus, on the one axis of every value that any run shows."""
    paths = [run.events for run in files if run.events]
    if len(paths) < len(files):
        raise PrfmegError(f"Every run needs an events.tsv with the column '{settings.feature}'.")
    runs = [_read_events(path, settings) for path in paths]
    values = np.unique(np.concatenate([events["value"] for events in runs]))
    with concerning(paths[0]):
        check_aperture_size(len(values), 1, len(values))
    strengths = np.eye(len(values), dtype=np.float32)
    stimuli = []
    for path, events in zip(paths, runs, strict=True):
        with concerning(path):
            shown = np.searchsorted(values, events["value"])
            schedule = Schedule(events["onset"], events["duration"], shown)
            stimuli.append(
                LineStimulus(strengths, values, settings.feature_scale, schedule=schedule)
            )
    return stimuli


def _read_events(path: Path, settings: StimulusSettings) -> pd.DataFrame:
    """Return onset, duration and value of the events that show something."""
    table = read_table(path)
    if "trial_type" in table:
        unshown = [settings.blank.casefold(), settings.blink.casefold()]
        table = table[~table["trial_type"].map(str).str.casefold().isin(unshown)]
    columns = {"onset": "onset", "duration": "duration", "value": str(settings.feature).lower()}
    events = pd.DataFrame({key: read_numbers(table, name, path) for key, name in columns.items()})
    events = events.dropna(subset="value").sort_values("onset", kind="stable")
    if events.empty:
        raise InputError(path, f"no event has a value in the column '{settings.feature}'.")
    lacking = events["duration"].fillna(0) == 0
    return events.assign(duration=events["duration"].mask(lacking, settings.frame_duration_s or 0))
