"""Open a MEG or EEG recording of any system, with its bad sensors and where its sensors lay."""

import logging
from pathlib import Path

import mne
from mne.io.constants import FIFF

from prfmeg.errors import InputError, reading
from prfmeg.sensor_kinds import Modality, chosen_modalities, modalities_in, sensor_names
from prfmeg.study.files.edf import refuse_pauses
from prfmeg.study.files.mne_warnings import mne_warnings
from prfmeg.study.files.standard_bids import with_mne_bids
from prfmeg.study.files.text import read_table
from prfmeg.study.meg.digitisation import kit_digitisation
from prfmeg.study.meg.eeg_channels import describe_channels
from prfmeg.study.meg.electrodes import locate_electrodes
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)

_BTI_DATA = ("c,rf*", "hc,rf*", "e,rf*", "0", "*pdf*")
_OPM_COILS = range(8000, 9000)


def open_recording(run: MegRun) -> mne.io.BaseRaw:
    """Open `run` without loading its samples. Sensors marked bad anywhere are in `info["bads"]`.

    mne-bids reads those that it reads right. MNE's readers serve for the rest, such as KIT and BTi
    recordings, to which mne-bids passes no head position.
    """
    kind = "EEG" if "_eeg." in run.recording.name else "MEG"
    with reading(run.recording, f"{kind} recording"), mne_warnings(run.recording):
        direct = open_as_stored(run)
        if has_eeg := "eeg" in modalities_of(run, direct.info):
            describe_channels(direct, run)
        raw = with_mne_bids(run.recording, run.channels, direct)
    if has_eeg:
        modalities_of(run, raw.info)  # Perhaps channels.tsv left no electrode.
        # Positions have one route, since mne-bids trusts the stated unit and frame.
        for channel, own in zip(raw.info["chs"], direct.info["chs"], strict=True):
            channel["loc"], channel["coord_frame"] = own["loc"], own["coord_frame"]
    if run.channels is not None:
        raw.info["bads"] = sorted({*raw.info["bads"], *_marked_bad(run.channels, raw.ch_names)})
    if has_eeg:
        locate_electrodes(raw.info, run)
    if raw.info["dev_head_t"] is None and _is_worn(raw.info):
        logger.warning(
            f"{run.recording}: has no device-to-head transform. Its OPM positions are taken to "
            "be in head coordinates; check the figure of the head among the sensors."
        )
        raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    return raw


def modalities_of(run: MegRun, info: mne.Info) -> tuple[Modality, ...]:
    """Return the modalities to use of a file. It must hold them."""
    present = modalities_in(info)
    if not present:
        raise InputError(run.recording, "holds no MEG sensors, and no EEG electrodes.")
    for lacking in sorted(set(run.modalities) - set(present)):
        raise InputError(
            run.recording,
            f"holds no {lacking.upper()} sensors, which meg.modalities asks for. MEG and EEG are "
            "fitted together only if they are in the same files.",
        )
    return chosen_modalities(info, run.modalities)


def meg_names(info: mne.Info) -> list[str]:
    """Return the MEG sensors, good and bad, without the reference ones."""
    return sensor_names(info, ["meg"])


def same_sensor(name: str) -> str:
    """Return a key that ignores spaces, letter case and the serial number that CTF appends."""
    label, _, serial = name.rpartition("-")
    is_ctf = len(serial) >= 3 and serial.isdigit() and len(label) == 5
    return (label if is_ctf else name).replace(" ", "").upper()


def open_as_stored(run: MegRun) -> mne.io.BaseRaw:
    """Open a recording with MNE's reader of its format, and with none of its sidecars."""
    path = run.recording
    if not path.exists():
        raise FileNotFoundError
    refuse_pauses(path)
    if path.name.endswith((".fif", ".fif.gz")):
        return mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise")
    if path.suffix == ".ds":
        return mne.io.read_raw_ctf(path)
    if path.suffix in (".con", ".sqd"):
        return mne.io.read_raw_kit(path, **kit_digitisation(run.companions))
    if path.is_dir():
        return _open_bti(path)
    return mne.io.read_raw(path)


def _open_bti(folder: Path) -> mne.io.BaseRaw:
    data = next((found for name in _BTI_DATA if (found := sorted(folder.glob(name)))), [])
    if len(data) != 1:
        raise InputError(
            folder, f"a BTi folder must hold one data file, such as c,rfDC; found {len(data)}."
        )
    head_shape = folder / "hs_file"
    return mne.io.read_raw_bti(
        data[0], folder / "config", head_shape if head_shape.exists() else None
    )


def _marked_bad(path: Path, recorded: list[str]) -> list[str]:
    table = read_table(path)
    if "status" not in table:
        return []
    if "name" not in table:
        raise InputError(path, "has a status column but no name column.")
    marked = table.loc[table["status"].astype(str).str.strip().str.lower() == "bad"]
    by_key = {same_sensor(name): name for name in recorded}
    names = {str(name): by_key.get(same_sensor(str(name))) for name in marked["name"]}
    if unknown := [name for name, found in names.items() if found is None]:
        logger.warning(
            f"{path}: marks {', '.join(unknown)} as bad, but the recording has no such channel. "
            "If it has them under other names, they are still in use."
        )
    return [found for found in names.values() if found is not None]


def _is_worn(info: mne.Info) -> bool:
    sensors = (ch for ch in info["chs"] if ch["kind"] == FIFF.FIFFV_MEG_CH)
    return all(int(ch["coil_type"]) in _OPM_COILS for ch in sensors)
