"""Electrode positions from electrodes.tsv and its coordsystem.json."""

import logging
from collections import defaultdict
from pathlib import Path
from typing import Any, TypeGuard

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans, get_ras_to_neuromag_trans
from numpy.typing import NDArray

from prfmeg.eeg.montages import montage_of, split_name
from prfmeg.eeg.positions import place_electrodes, stored_positions
from prfmeg.errors import InputError, concerning, reading
from prfmeg.sensor_kinds import chosen_modalities, sensor_names
from prfmeg.study.files.text import read_json, read_numbers, read_table
from prfmeg.study.meg.digitisation import landmarks_in
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)

# The BIDS frames that are fixed to the head: x to the right ear, or x to the nose.
_RIGHT_FIRST = ("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab")
_NOSE_FIRST = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")
_UNSAID = ("", "n/a", "other")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_EAR_TO_EAR_M = 0.15


def locate_electrodes(info: mne.Info, run: MegRun, prefer_own: bool = False) -> None:
    """Give the electrodes of `info` their positions in head metres, in place.

    They come from the run's montage, else its electrodes.tsv, else `info`, else their names.
    With `prefer_own`, those of `info` come before the table.
    """
    names, source = sensor_names(info, ["eeg"]), run.recording
    has_own = np.isfinite(stored_positions(info, names)).any()
    if run.electrodes and not run.montage and not (prefer_own and has_own):
        points, landmarks = read_electrodes(run.electrodes, run.coordsystem, names)
        if np.isfinite(points).any():
            source = run.electrodes
            _store(info, names, points, landmarks)
    with concerning(source):
        place_electrodes(info, run.montage)
    if info["dev_head_t"] is None and "meg" not in chosen_modalities(info, run.modalities):
        info["dev_head_t"] = mne.transforms.Transform("meg", "head")


def read_electrodes(
    path: Path, coordsystem: Path | None, names: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
    """Return the positions of `names` (electrode, 3) in the head's frame, NaN where unknown.

    If there are nasion, LPA and RPA (3, 3), they come second, and all is in metres.
    """
    listed = _listed(path)
    by_electrode = _by_electrode(listed)
    found = [listed.get(n.strip().upper(), by_electrode.get(split_name(n)[0])) for n in names]
    if listed and all(point is None for point in found):
        raise InputError(
            path,
            f"gives no position for any electrode of the recording, such as {names[0]!r}. It has "
            f"names such as {next(iter(listed))!r}.",
        )
    points = np.array([np.full(3, np.nan) if point is None else point for point in found])
    if not listed:
        return points, None
    frame = read_json(coordsystem) if coordsystem else {}
    system = _said(frame, "EEGCoordinateSystem")
    with reading(coordsystem or path, "landmarks"):
        landmarks = _landmarks(frame, listed)
    if landmarks is not None:
        ears = np.linalg.norm(landmarks[1] - landmarks[2])
        unit_m = 10.0 ** -np.rint(np.log10(ears / _EAR_TO_EAR_M))
        to_head = get_ras_to_neuromag_trans(*landmarks * unit_m)
        return apply_trans(to_head, points * unit_m), apply_trans(to_head, landmarks * unit_m)
    if system in _NOSE_FIRST:
        return points[:, [1, 0, 2]] * [-1, 1, 1], None
    if system not in (*_RIGHT_FIRST, *_UNSAID):
        raise InputError(
            coordsystem or path,
            f"the electrode positions are in the coordinate frame {frame['EEGCoordinateSystem']}, "
            "not the head's. Add nasion, LPA and RPA in that frame as "
            "AnatomicalLandmarkCoordinates, or name a standard cap as meg.sensors.montage.",
        )
    if system in _UNSAID and montage_of(names) is None:
        logger.warning(
            f"{path}: no coordsystem.json names its frame or gives landmarks. The positions are "
            "taken to have x to the right ear, y to the nose and z up."
        )
    return points, None


def _listed(path: Path) -> dict[str, NDArray[np.float64]]:
    """Return the rows that have a position, by their names in capitals."""
    table = read_table(path)
    if lacking := [column for column in ("name", "x", "y", "z") if column not in table]:
        raise InputError(path, f"has no column {', '.join(lacking)}, so it gives no position.")
    points = np.column_stack([read_numbers(table, axis, path) for axis in "xyz"]).astype(float)
    placed = np.isfinite(points).all(axis=1) & points.any(axis=1) & table["name"].notna()
    listed: dict[str, NDArray[np.float64]] = {}
    for name, point in zip(table["name"][placed], points[placed], strict=True):
        if (listed.setdefault(str(name).strip().upper(), point) != point).any():
            raise InputError(path, f"gives {name} two positions.")
    return listed


def _by_electrode(listed: dict[str, NDArray]) -> dict[str, NDArray]:
    """Key the positions by name without reference. Ch-1 and Ch-2 are no electrode "Ch"."""
    places = defaultdict(list)
    for name, point in listed.items():
        places[split_name(name)[0]].append(point)
    return {name: some[0] for name, some in places.items() if not np.ptp(some, axis=0).any()}


def _said(frame: dict[str, Any], key: str) -> str:
    return str(frame.get(key) or "").strip().lower()


def _landmarks(frame: dict[str, Any], listed: dict[str, NDArray]) -> NDArray | None:
    """Return nasion, LPA and RPA in the electrodes' own frame and unit, if they are given so."""
    system, unit = (_said(frame, f"EEGCoordinate{key}") for key in ("System", "Units"))
    for kind in ("AnatomicalLandmark", "Fiducials"):
        named = frame.get(f"{kind}Coordinates")
        points = landmarks_in(named) if isinstance(named, dict) else None
        if _spans(points) and _said(frame, f"{kind}CoordinateSystem") in ("", "n/a", system):
            own = _said(frame, f"{kind}CoordinateUnits")
            return points * _METRES[own] / _METRES[unit] if {own, unit} <= set(_METRES) else points
    rows = landmarks_in({"NAS" if name == "NZ" else name: at for name, at in listed.items()})
    return rows if _spans(rows) else None


def _spans(points: NDArray | None) -> TypeGuard[NDArray]:
    return points is not None and bool(np.cross(points[1] - points[0], points[2] - points[0]).any())


def _store(info: mne.Info, names: list[str], points: NDArray, landmarks: NDArray | None) -> None:
    # A MEG recording's own digitisation stays, as its head position rests on it.
    if not sensor_names(info, ["meg"]):
        marks = {} if landmarks is None else zip(("nasion", "lpa", "rpa"), landmarks, strict=True)
        placed = {n: at for n, at in zip(names, points, strict=True) if np.isfinite(at).all()}
        montage = mne.channels.make_dig_montage(placed, coord_frame="head", **dict(marks))
        info.set_montage(montage if marks else None, on_missing="ignore", verbose="error")
    for name, point in zip(names, points, strict=True):
        channel = info["chs"][info.ch_names.index(name)]
        channel["loc"][:3], channel["coord_frame"] = point, FIFF.FIFFV_COORD_HEAD
