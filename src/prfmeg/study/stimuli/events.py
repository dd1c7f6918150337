"""The schedule of a run, from its events.tsv."""

import logging
import posixpath
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prfmeg.config.encoding import parse_number
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, concerning
from prfmeg.stats.contrasts import levels_in
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.files.text import read_cells, read_numbers, read_table
from prfmeg.study.plan import StimulusFiles

IMAGE_ENDINGS = (".png", ".bmp", ".gif", ".jpg", ".jpeg", ".tif", ".tiff", ".pgm", ".webp")
_SOUND_ENDINGS = (".wav", ".mp3", ".ogg", ".flac", ".aif", ".aiff", ".m4a")
_MAX_INDEX = 10**9

logger = logging.getLogger(__name__)


def read_schedule(
    files: StimulusFiles, settings: StimulusSettings, conditions: str | None = None
) -> Schedule | None:
    """Return a run's events in order of onset, or None when they name no apertures.

    With images and no stack, `stim_file` indexes `list(files.images)`. Otherwise `stim_file_index`
    counts from 1 into the stack. Blanks are `BLANK`. Blinks are dropped, and so are events that
    name no aperture, such as sounds and key presses. Groups are the trial types, in lower case.
    Levels come from the column `conditions`, if the table has it.
    """
    path = files.events
    if path is None:
        return None
    events = read_table(path)
    events = events[~_has_type(events, settings.blink)]
    blank = _has_type(events, settings.blank)
    if files.images and files.apertures is None:
        aperture = _image_numbers(events[~blank], list(files.images), path)
    else:
        aperture = _frame_numbers(events[~blank], path)
    if aperture.empty:
        return None
    shown = blank | events.index.isin(aperture.index)
    _warn_of_unshown(events[~shown], settings, path)
    events = events[shown]
    onset, duration = _times(events, settings, path)
    with concerning(path):
        schedule = Schedule(
            onset,
            duration,
            aperture.reindex(events.index, fill_value=BLANK),
            _trial_types(events).to_numpy(dtype=str),
            levels_in(events, conditions),
        )
    return schedule[schedule.onset_s.argsort(kind="stable")]


@dataclass(frozen=True)
class EventsSummary:
    """What the events that are neither blanks nor blinks refer to."""

    files: tuple[str, ...] = ()
    has_index: bool = False
    lacks_duration: bool = False


def summarise_events(path: Path, settings: StimulusSettings) -> EventsSummary:
    """Look over a table quickly. The index does this for every run of a study."""
    lines, columns = read_cells(path)
    wanted = ("trial_type", "stim_file", "stim_file_index", "duration")
    skipped = (settings.blank.casefold(), settings.blink.casefold())
    events = dict.fromkeys(
        zip(*(columns.get(name, [""] * len(lines)) for name in wanted), strict=True)
    )
    shown = [
        (file, index, duration)
        for trial_type, file, index, duration in events
        if (file or index) and not _is_sound(file) and trial_type.casefold() not in skipped
    ]
    return EventsSummary(
        files=tuple(dict.fromkeys(_file_name(file) for file, _, _ in shown if file)),
        has_index=any(index for _, index, _ in shown),
        lacks_duration=any(not duration or parse_number(duration) == 0 for _, _, duration in shown),
    )


def _file_name(written: str) -> str:
    return posixpath.normpath(written.replace("\\", "/"))


def _is_sound(name: str) -> bool:
    return name.lower().endswith(_SOUND_ENDINGS)


def _trial_types(events: pd.DataFrame) -> pd.Series:
    types = events["trial_type"] if "trial_type" in events else [""] * len(events)
    return pd.Series(
        [name.casefold() if isinstance(name, str) else "" for name in types], events.index, object
    )


def _has_type(events: pd.DataFrame, trial_type: str) -> pd.Series:
    return _trial_types(events) == trial_type.casefold()


def _image_numbers(events: pd.DataFrame, images: list[str], path: Path) -> pd.Series:
    if "stim_file" not in events:
        return pd.Series([], dtype=int)
    names = events["stim_file"].dropna().map(_file_name)
    names = names.loc[[not _is_sound(name) for name in names]]
    numbers = names.map({name: number for number, name in enumerate(images)})
    for line in names.index[numbers.isna()][:1]:
        raise InputError(path, f"line {line}: stim_file '{names[line]}' is not among the images.")
    return numbers.astype(int)


def _frame_numbers(events: pd.DataFrame, path: Path) -> pd.Series:
    if "stim_file_index" not in events:
        return pd.Series([], dtype=int)
    numbers = read_numbers(events, "stim_file_index", path).dropna()
    for line in numbers.index[~numbers.between(1, _MAX_INDEX) | (numbers % 1 != 0)][:1]:
        raise InputError(
            path,
            f"line {line}: stim_file_index must be a whole number, counted from 1; "
            f"got {numbers[line]:g}.",
        )
    return numbers.astype(int) - 1


def _times(
    events: pd.DataFrame, settings: StimulusSettings, path: Path
) -> tuple[pd.Series, pd.Series]:
    onset = read_numbers(events, "onset", path)
    duration = read_numbers(events, "duration", path)
    for line in events.index[onset.isna()][:1]:
        raise InputError(path, f"line {line}: the event has no onset.")
    for line in events.index[duration < 0][:1]:
        raise InputError(path, f"line {line}: duration must be 0 or more; got {duration[line]:g}.")
    return onset, duration.where(duration > 0, settings.frame_duration_s or 0.0)


def _warn_of_unshown(events: pd.DataFrame, settings: StimulusSettings, path: Path) -> None:
    if len(events):
        types = sorted({name or "n/a" for name in _trial_types(events)})
        logger.warning(
            f"{path}: {len(events)} events name no aperture and are left out (trial_type "
            f"{', '.join(types[:5])}). Only '{settings.blank}' counts as a blank."
        )
