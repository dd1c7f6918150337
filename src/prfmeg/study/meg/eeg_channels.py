"""What the sidecars say of EEG channels: their types and their reference."""

import re
from typing import Any

import mne

from prfmeg.eeg.reference import NOT_COMMON
from prfmeg.errors import InputError
from prfmeg.sensor_kinds import sensor_names
from prfmeg.study.files.text import read_json, read_table
from prfmeg.study.plan import MegRun

_TYPES = {"EEG": "eeg", "ECG": "ecg", "EMG": "emg", "TRIG": "stim"}
_TYPES |= dict.fromkeys(("EOG", "VEOG", "HEOG"), "eog")
_BY_NAME = {"eog": r"[VH]?EOG", "ecg": r"E[CK]G", "emg": r"EMG", "misc": r"EXG\d"}


def describe_channels(raw: mne.io.BaseRaw, run: MegRun) -> None:
    """Set the types and the line frequency, which EEG formats do not hold, from the sidecars."""
    listed = _column(run, "type")
    types = {}
    for name in sensor_names(raw.info, ["eeg"]):
        if (given := listed.get(name.upper())) is not None:
            types[name] = _TYPES.get(given, "misc")
        else:
            fitting = (kind for kind, word in _BY_NAME.items() if re.search(word, name.upper()))
            types[name] = next(fitting, "eeg")
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
    line_hz = _sidecar(run).get("PowerLineFrequency")
    if raw.info["line_freq"] is None and isinstance(line_hz, int | float) and line_hz > 0:
        raw.info["line_freq"] = float(line_hz)


def check_common_reference(run: MegRun, electrodes: list[str]) -> None:
    """Refuse electrodes that channels.tsv refers to different things."""
    listed = _column(run, "reference")
    references = {listed[name.upper()] for name in electrodes if name.upper() in listed}
    if run.channels and (len(references) > 1 or "BIPOLAR" in references):
        named = ", ".join(sorted(references)[:4])
        raise InputError(
            run.channels, f"the EEG is bipolar or has several references ({named}). {NOT_COMMON}"
        )


def reference_words(run: MegRun) -> list[str]:
    """Return the words of the sidecar's EEGReference, in capitals."""
    return re.findall(r"[A-Z0-9]+", str(_sidecar(run).get("EEGReference", "")).upper())


def _column(run: MegRun, column: str) -> dict[str, str]:
    """Return what a column of channels.tsv says of each channel, both in capitals."""
    if run.channels is None or not {"name", column} <= set(table := read_table(run.channels)):
        return {}
    rows = table[["name", column]].dropna().astype(str).to_numpy()
    return {name.strip().upper(): value.strip().upper() for name, value in rows}


def _sidecar(run: MegRun) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for path in run.companions:
        if path.name.endswith(("eeg.json", "meg.json")) and path.stat().st_size:
            merged |= read_json(path)
    return merged
