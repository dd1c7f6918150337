"""Opens a recording with mne-bids, if it is one that mne-bids reads right.

mne-bids stops at sidecars that we accept, and lets others overrule the recording. So the choice is
made beforehand, by the rule in `why_not_mne_bids`, and both routes give the same result.
"""

import json
import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
from mne.io.constants import FIFF

logger = logging.getLogger(__name__)

_PATH = re.compile(
    r"(?P<root>.*/|)sub-(?P<subject>[^\W_]+)/(ses-(?P<session>[^\W_]+)/)?(?P<datatype>meg|i?eeg)/"
    r"sub-(?P=subject)(?(session)_ses-(?P=session))_task-(?P<task>[^\W_]+)"
    r"(_acq-(?P<acquisition>[^\W_]+))?(_run-(?P<run>\d+))?(_proc-(?P<processing>[^\W_]+))?"
    r"_(?P<suffix>(?P=datatype))(?P<extension>(?<=meg)\.fif|(?<=eeg)\.(vhdr|edf)"
    r"|(?<=_eeg)\.(bdf|set))",
    re.ASCII,
)
_MAX_BYTES = 10_000_000
_CELL = re.compile(r'[^\s"]([^"\r]*[^\s"])?')
_ANY, _NEVER, _NUMBER = ".+", "(?!)", r"\d{1,6}(\.\d+)?"
# What each column must match, if it is there. Those in capitals must be there, in lower case.
_COLUMNS = {
    "channels": {"NAME": _ANY, "TYPE": "[A-Z]+", "UNITS": _ANY, "status": "good|bad|n/a"},
    "events": {"ONSET": f"-?{_NUMBER}", "DURATION": f"{_NUMBER}|n/a", "TRIAL_TYPE": "(?!n/a$).+"}
    | dict.fromkeys(("description", "ch_names", "hed", "hed_string"), _NEVER),
    "electrodes": {"NAME": _ANY} | dict.fromkeys("XYZ", f"-?{_NUMBER}"),
    "scans": {"FILENAME": _ANY, "acq_time": r"n/a|(19|20)\d\d-\d\d-\d\dT[\d:.]+Z?"},
    "participants": {"PARTICIPANT_ID": _ANY, "age": r"n/a|\d\d?(\.\d+)?"}
    | dict.fromkeys(("id", "his_id", "birthday"), _NEVER),
}
_VOLTS = "(n/a|NA|[muµ]?V)"
# The type and the unit in channels.tsv that leave a channel of a MEG recording as it is.
_LISTED_AS = {
    "mag": "MEG(MAG|GRADAXIAL) T",
    "grad": "MEGGRADPLANAR T/m",
    "ref_meg": "MEGREF(MAG|GRADAXIAL) T",
    "stim": f"TRIG {_VOLTS}",
    "eog": f"[VH]?EOG {_VOLTS}",
} | {kind: f"{kind.upper()} {_VOLTS}" for kind in ("eeg", "ecg", "emg", "misc")}


def with_mne_bids(path: Path, channels: Path | None, direct: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return the recording as mne-bids reads it, or else `direct`, which MNE's reader opened."""
    if reason := why_not_mne_bids(path, channels, direct):
        logger.debug(f"{path}: read without mne-bids, because {reason}.")
        return direct
    from mne_bids import BIDSPath, read_raw_bids

    parts = _parts(path)
    options = {"allow_maxshield": "yes"} if parts["datatype"] == "meg" else {}
    raw = read_raw_bids(BIDSPath(**parts), options, verbose="error")
    # It replaces the file's own bad channels, marks, date and subject by those of the sidecars.
    raw.info["bads"] = sorted({*raw.info["bads"], *direct.info["bads"]})
    raw.info["subject_info"] = direct.info["subject_info"]
    raw.set_meas_date(direct.info["meas_date"])
    marks = direct.annotations.copy()
    if marks.orig_time is None:
        marks.onset -= direct.first_time  # MNE adds it again.
    return raw.set_annotations(marks, verbose="error")


def why_not_mne_bids(path: Path, channels: Path | None, direct: mne.io.BaseRaw) -> str | None:
    """Return the first thing that mne-bids would refuse or read differently, if there is any."""
    return next(_obstacles(path, channels, direct), None)


def _obstacles(path: Path, channels: Path | None, direct: mne.io.BaseRaw) -> Iterator[str]:
    """Each check relies on those before it, so only the first answer may be taken."""
    if find_spec("filelock"):
        yield "with filelock installed it would write lock files into the study"
    parts = _parts(path)
    if not parts or len(direct.filenames) > 1 or path.resolve().suffix != path.suffix:
        yield "it is no single FIF, BrainVision, EDF, BDF or EEGLAB file with a standard path"
    stem = path.name.rpartition("_")[0]
    own = [path.with_name(f"{stem}_{name}.tsv") for name in ("channels", "events")]
    if channels != own[0] or not all(map(Path.is_file, [*own, path.with_suffix(".json")])):
        yield "a sidecar is inherited or missing"
    folders = path.absolute().parents[: 4 if parts["session"] else 3]

    def nearby(*endings: str) -> list[Path]:
        return [file for folder in folders for end in endings for file in folder.glob(f"*{end}")]

    tables = {
        file: _plain_table(file)
        for file in (*own, *nearby("participants.tsv", "scans.tsv", "electrodes.tsv"))
    }
    sidecars = {
        file: _plain_json(file)
        for file in (path.with_suffix(".json"), *nearby("events.json", "coordsystem.json"))
    }
    for file, content in (*tables.items(), *sidecars.items()):
        if not content:
            yield f"{file.name} is not in the standard's plain form"
    listed = tables[own[0]]
    if listed["name"] != direct.ch_names or not _keeps_channels(listed, direct.info, parts):
        yield "channels.tsv and the recording differ in their channels"
    if not _keeps_header(sidecars[path.with_suffix(".json")], direct.info, parts):
        yield "the JSON sidecar would change the recording's header"
    positions = [table for file, table in tables.items() if file.stem.endswith("electrodes")]
    frames = [each for file, each in sidecars.items() if file.stem.endswith("coordsystem")]
    if positions and (parts["datatype"] == "meg" or not _are_placed(listed, positions, frames)):
        yield "it would apply electrode positions that are incomplete, or not needed"


def _parts(path: Path) -> dict[str, Any]:
    found = _PATH.fullmatch(path.absolute().as_posix())
    return found.groupdict() if found else {}


def _plain_text(path: Path) -> str:
    """Return the text of a UTF-8 file, and nothing for any other file."""
    if not (path.is_file() and os.access(path, os.R_OK)) or path.stat().st_size > _MAX_BYTES:
        return ""
    text = path.read_bytes().decode(errors="replace")
    return "" if re.search("[\ufffd\0]", text) else text


def _plain_table(path: Path) -> dict[str, list[str]]:
    text = _plain_text(path).removeprefix("\ufeff")  # mne-bids takes this mark in tables alone.
    header, *rows = (line.split("\t") for line in re.split("\r?\n", text.rstrip("\r\n")))
    if not rows or any(len(row) != len(set(header)) for row in (header, *rows)):
        return {}
    table = {name: list(cells) for name, *cells in zip(header, *rows, strict=True)}
    rules = _COLUMNS.get(path.stem.rpartition("_")[2], {"UNKNOWN": _NEVER})
    patterns = {name.lower(): pattern for name, pattern in rules.items()}
    is_plain = all(name.lower() in table for name in rules if name.isupper()) and all(
        all(map(_CELL.fullmatch, {name, *cells}))
        and (name.lower() not in patterns or name.islower())
        and _all_match(patterns.get(name, _ANY), cells)
        for name, cells in table.items()
    )
    return table if is_plain else {}


def _plain_json(path: Path) -> dict[str, Any]:
    text = _plain_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) and '"HED"' not in text else {}


def _all_match(pattern: str, cells: Iterable[str]) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in set(cells))


def _keeps_channels(listed: Mapping[str, list[str]], info: mne.Info, parts: Mapping) -> bool:
    known = (FIFF.FIFF_UNIT_T, FIFF.FIFF_UNIT_T_M, FIFF.FIFF_UNIT_V, FIFF.FIFF_UNIT_NONE)
    if any(channel["unit"] not in known for channel in info["chs"]):
        return False
    if parts["datatype"] == "ieeg":  # These formats hold no types that could differ.
        return _all_match("ECOG|SEEG|DBS|EEG|[VH]?EOG|ECG|EMG|TRIG|MISC", listed["type"])
    channels = zip(info.get_channel_types(), listed["type"], listed["units"], strict=True)
    return all(
        re.fullmatch(_LISTED_AS.get(kind, _NEVER), f"{listed_kind} {unit}")
        for kind, listed_kind, unit in channels
    )


def _keeps_header(sidecar: Mapping[str, Any], info: mne.Info, parts: Mapping) -> bool:
    # Electrode formats have no line frequency, and none is taken from their header.
    lines_hz = (info["line_freq"],) if parts["datatype"] == "meg" else (50, 60)
    return (
        sidecar.get("RecordingType") != "epoched"
        and sidecar.get("PowerLineFrequency") in (None, "n/a", *lines_hz)
        and not sidecar.get("ContinuousHeadLocalization")
        and not ("ContinuousHeadLocalization" in sidecar and info["hpi_meas"])
    )


def _are_placed(listed: Mapping[str, list[str]], positions: list[dict], frames: list[dict]) -> bool:
    channels = zip(listed["name"], listed["type"], strict=True)
    electrodes = sorted(name for name, kind in channels if kind in ("ECOG", "SEEG", "DBS", "EEG"))
    return all(sorted(table["name"]) == electrodes for table in positions) and all(
        (
            frame.get("iEEGCoordinateSystem") in ("ACPC", "fsaverage", "Other")
            or frame.get("EEGCoordinateSystem") == "CapTrak"
        )
        and frame.get("iEEGCoordinateUnits", frame.get("EEGCoordinateUnits")) in ("m", "cm", "mm")
        for frame in frames
    )
