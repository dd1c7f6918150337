"""What the sidecars and the samples say of EEG channels: types, reference and dead electrodes."""

import logging
import re
from typing import Any

import mne
import numpy as np

from prfmeg.eeg.montages import TEN_FIVE, montage_positions, split_name
from prfmeg.eeg.reference import NOT_COMMON
from prfmeg.errors import InputError, reading
from prfmeg.sensor_kinds import sensor_names
from prfmeg.study.files.text import read_json, read_table
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)

_TYPES = {"EEG": "eeg", "ECG": "ecg", "EMG": "emg", "TRIG": "stim"}
_TYPES |= dict.fromkeys(("EOG", "VEOG", "HEOG"), "eog")
_BY_NAME = {"eog": r"[VH]?EOG", "ecg": r"E[CK]G", "emg": r"EMG", "misc": r"EXG\d"}
_PROBES, _PROBE_SAMPLES = 5, 200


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


def dead_electrodes(raw: mne.io.BaseRaw, run: MegRun, electrodes: list[str]) -> list[str]:
    """Name the electrodes that are flat, but for the reference, which rightly reads 0.

    They must be found here: at the average reference a dead electrode no longer looks flat.
    """
    starts = np.linspace(0, max(raw.n_times - _PROBE_SAMPLES, 0), _PROBES + 2)[1:-1].astype(int)
    with reading(run.recording, "EEG recording"):
        probes = [raw.get_data(electrodes, at, at + _PROBE_SAMPLES) for at in starts.tolist()]
    spread = np.ptp(np.hstack(probes), axis=1)
    flat = [name for name, size in zip(electrodes, spread, strict=True) if size == 0]
    # Simulations without noise are flat between their responses.
    if not flat or len(flat) == len(electrodes):
        return []
    words = re.findall(r"[A-Z0-9]+", str(_sidecar(run).get("EEGReference", "")).upper())
    references = [name for name in flat if split_name(name)[0] in words]
    named = np.array(words)[np.isfinite(montage_positions(words, TEN_FIVE)[:, 0])]
    is_unrecorded = len(named) and not set(named) & {split_name(n)[0] for n in raw.ch_names}
    if len(flat) == 1 and not references and not is_unrecorded:
        logger.warning(
            f"{run.recording}: {flat[0]} is flat, and is taken to be the reference. If it is a "
            "dead electrode, mark it as bad."
        )
        return []
    if dead := [name for name in flat if name not in references]:
        logger.warning(
            f"{run.recording}: {', '.join(dead)}: flat, and not named as the EEGReference, so left "
            "out."
        )
    return dead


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
