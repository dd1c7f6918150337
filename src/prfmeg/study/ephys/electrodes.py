"""Which channels of a recording are electrodes, and their arrays and areas."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from prfmeg.ephys.filters import Array
from prfmeg.ephys.fit import UNLABELLED
from prfmeg.ephys.pulses import pulse_times
from prfmeg.ephys.settings import RecordingSettings
from prfmeg.ephys.stream import Voltage
from prfmeg.errors import InputError, did_you_mean
from prfmeg.study.ephys.blackrock import open_blackrock
from prfmeg.study.ephys.nwb import open_nwb
from prfmeg.study.ephys.voltage import VoltageFile, guarded, open_with_mne
from prfmeg.study.files.text import read_cells
from prfmeg.study.plan import EphysSystem

logger = logging.getLogger(__name__)

_USUAL_COLUMNS = {"array": ("array", "group"), "area": ("area", "location", "region", "roi")}
_DIGITAL = "digital"


@dataclass(frozen=True)
class System:
    """An open recording.

    `electrodes` has `channel`, `array`, `area` and `marked_bad`, indexed by the row in the file.
    """

    path: Path
    recording: VoltageFile
    electrodes: pd.DataFrame
    sync_channel: str | None

    @property
    def voltage(self) -> Voltage:
        """The electrodes that are not marked as bad."""
        rows = self.electrodes.index[~self.electrodes.marked_bad]
        return self.recording.voltage.of_channels(list(rows))

    def pulses(self) -> Array:
        """Return the times of the pulses that the systems share."""
        names, name = self.recording.names, self.sync_channel
        if name in names:
            row = names.index(str(name))
            return pulse_times(self.recording.for_channels([row], self.path).voltage, row)
        if name == _DIGITAL and self.recording.digital_pulses:
            return self.recording.digital_pulses()
        if name:
            cause = f"has no channel '{name}', which ephys.sync_channel names."
            raise InputError(self.path, cause + did_you_mean(name, names))
        raise InputError(
            self.path,
            "shares its events with another recording system. Set ephys.sync_channel to the "
            "channel with their common pulses, or give each its own events.tsv.",
        )


@contextmanager
def open_system(files: EphysSystem, settings: RecordingSettings) -> Iterator[System]:
    """Open a recording with its tables."""
    path = files.recording
    if path.suffix.lower() == ".nwb":
        opening = open_nwb(path, settings.nwb_series)
    else:
        is_blackrock = path.suffix.lower().startswith(".ns")
        opening = open_blackrock(path) if is_blackrock else open_with_mne(path, files.channels)
    with opening as recording:
        yield _with_tables(guarded(recording, path), files, settings)


def _with_tables(recording: VoltageFile, files: EphysSystem, settings: RecordingSettings) -> System:
    listed = _by_name(files.channels) if files.channels else pd.DataFrame()
    is_by_order = not recording.is_named and set(listed.index) != set(recording.names)
    if is_by_order and len(listed) == len(recording.names):
        recording = replace(recording, names=list(listed.index))
    names = pd.Index(recording.names)
    if names.has_duplicates:
        raise InputError(files.recording, f"has two channels {names[names.duplicated()][0]}.")
    is_electrode = ~names.isin([*recording.auxiliary, settings.sync_channel])
    own = listed.reindex(names, columns=["type", "status"]).astype(object).fillna("").astype(str)
    types = own["type"].str.upper()
    if files.channels and "type" in listed:
        _check_listed(names[is_electrode], listed.index, files.channels)
        is_electrode = types.isin([kind.upper() for kind in settings.channel_types]).to_numpy()
        is_electrode = is_electrode & (names != settings.sync_channel)
    marked_bad = (own["status"].str.lower() == "bad").to_numpy() | names.isin(recording.bad)
    if not is_electrode.any():
        raise InputError(
            files.channels or files.recording,
            f"has no electrodes, only channels of type {', '.join(sorted(set(types)))}. "
            "Set ephys.channel_types.",
        )
    tables = [path for path in (files.channels, *files.electrodes) if path]
    electrodes = label_electrodes(recording.names, tables, recording.labels, settings)
    triggers = list(names[types == "TRIG"])
    sync_channel = settings.sync_channel or (triggers[0] if len(triggers) == 1 else None)
    electrodes = electrodes.assign(marked_bad=marked_bad)[is_electrode]
    used = list(electrodes.index[~electrodes.marked_bad])
    recording = recording.for_channels(used, files.recording)
    return System(files.recording, recording, electrodes, sync_channel)


def _check_listed(recorded: pd.Index, listed: pd.Index, path: Path) -> None:
    missing = recorded.difference(listed, sort=False)
    if len(missing) and len(missing) == len(recorded):
        raise InputError(path, f"names none of the recording's channels, such as {missing[0]}.")
    if len(missing):
        logger.warning(f"{path}: does not list {', '.join(missing[:8])}, which are left out.")


def label_electrodes(
    names: Sequence[str],
    tables: Sequence[Path],
    own_labels: Mapping[str, Sequence[str]],
    settings: RecordingSettings,
) -> pd.DataFrame:
    """Return `channel`, `array` and `area`, from the first table or else the file that has them."""
    rows = [_by_name(path).reindex(names) for path in tables]
    labelled = pd.DataFrame({"channel": list(names)})
    for label, chosen in (("array", settings.array_column), ("area", settings.area_column)):
        columns = [chosen.lower()] if chosen else _USUAL_COLUMNS[label]
        sources = [list(table[name]) for name in columns for table in rows if name in table]
        if chosen and not sources:
            where = tables[0] if tables else f"ephys.{label}_column"
            raise InputError(where, f"no channels or electrodes table has the column '{chosen}'.")
        sources += [list(own_labels.get(label, [""] * len(names)))]
        labelled[label] = [
            next((cell for cell in cells if isinstance(cell, str) and cell), UNLABELLED)
            for cells in zip(*sources, strict=True)
        ]
    return labelled


def _by_name(path: Path) -> pd.DataFrame:
    table = pd.DataFrame(read_cells(path)[1], dtype=object)
    if "name" not in table:
        raise InputError(path, "has no column 'name'.")
    for name in table["name"][table["name"].duplicated()][:1]:
        raise InputError(path, f"lists {name} twice.")
    return table.set_index("name")
