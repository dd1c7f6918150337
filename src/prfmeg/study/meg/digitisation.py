"""Digitised points that lie beside a MEG recording rather than in it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.errors import InputError, PrfmegError, reading
from prfmeg.study.files.text import read_json

_LANDMARKS = {"nas": 0, "nasion": 0, "lpa": 1, "rpa": 2}
_KIT_POINTS = 8
# A head spans about 0.2 m, so its size tells the unit, which these files do not state.
_HEAD_SPAN_M = 0.2
_UNITS_M = np.array([1, 1e-2, 1e-3])


def kit_digitisation(companions: Sequence[Path]) -> dict[str, Any]:
    """Return the `mrk`, `elp` and `hsp` of `mne.io.read_raw_kit`, or nothing if some are missing.

    Markers from before and after a run are averaged.
    """
    markers = [path for path in companions if "_markers." in path.name]
    shapes = [path for path in companions if "_headshape." in path.name]
    stylus = next((path for path in shapes if _is_stylus(path)), None)
    scan = next((path for path in shapes if not _is_stylus(path)), None)
    if not markers:
        return {}
    if stylus is not None:
        points = read_points(stylus, with_landmarks=True)
        if len(points) != _KIT_POINTS:
            raise InputError(
                stylus, f"must hold nasion, LPA, RPA and five coils; found {len(points)} points."
            )
    elif (listed := _listed_coils(companions)) is not None:
        # Those are in the head's frame, and a scan in the digitiser's: they cannot be combined.
        points, scan = listed, None
    else:
        return {}
    shape = read_points(scan) if scan is not None else np.empty((0, 3))
    return {"mrk": markers, "elp": points, "hsp": shape}


def digitised_head(info: mne.Info, companions: Sequence[Path]) -> tuple[NDArray | None, NDArray]:
    """Return nasion, LPA and RPA (3, 3) or None, and the head shape (point, 3), in head metres.

    A CTF recording holds only its coils, which may sit centimetres from the landmarks that were
    marked on the MRI. So the landmarks and the head shape beside it are read too.
    """
    points = info["dig"] or []
    landmarks = landmarks_of(points)
    extra = [point["r"] for point in points if point["kind"] == FIFF.FIFFV_POINT_EXTRA]
    shape = np.array(extra, dtype=float).reshape(-1, 3)
    if (from_ctf := info["ctf_head_t"]) is not None:
        listed = _listed_points(companions, "AnatomicalLandmarkCoordinates")[0]
        # In CTF's frame the nose lies along x. Converters also write "CTF" above other frames.
        if listed is not None and listed[0, 0] > abs(listed[0, 1]):
            landmarks = apply_trans(from_ctf, _in_metres(listed))
        scans = [path for path in companions if path.name.endswith("_headshape.pos")]
        if scans and not len(shape):
            shape = apply_trans(from_ctf, read_points(scans[0]))
    return landmarks, shape[np.isfinite(shape).all(axis=1)]


def read_points(path: Path, *, with_landmarks: bool = False) -> NDArray[np.float64]:
    """Read a Polhemus text file as (point, 3) in metres, whatever its name ends in."""
    number = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
    start = r"(?:%F|\d+)?" if with_landmarks else r"(?:\d+)?"
    row = re.compile(rf"\s*?{start}(?:^|\s+){number}\s+{number}\s+{number}\s*")
    with reading(path, "digitised points"):
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        points = [found.groups() for line in lines if (found := row.fullmatch(line))]
        return _in_metres(np.array(points, dtype=float)) if points else np.empty((0, 3))


def landmarks_in(named: Mapping[str, Any], session: str | None = None) -> NDArray | None:
    """Return nasion, LPA and RPA (3, 3) from a BIDS sidecar's coordinates, or None.

    A name may end in a label, as in `NAS_ses-meg`. That of `session` wins over a plain name.
    """
    by_label: dict[str, NDArray] = {}
    for key, position in named.items():
        name, _, label = key.lower().partition("_")
        if name in _LANDMARKS:
            points = by_label.setdefault(label.removeprefix("ses-"), np.full((3, 3), np.nan))
            points[_LANDMARKS[name]] = position
    complete = {label: points for label, points in by_label.items() if np.isfinite(points).all()}
    for label in ((session or "").lower(), ""):
        if label in complete:
            return complete[label]
    if len(complete) > 1:
        raise PrfmegError(
            f"has landmarks labelled {', '.join(complete)}, and none for this MEG session. "
            "Label them as NAS_ses-<label>, or give a _trans.fif."
        )
    return next(iter(complete.values()), None)


def landmarks_of(digitised: Sequence[Mapping[str, Any]]) -> NDArray | None:
    """Return nasion, LPA and RPA (3, 3) from the points of `info["dig"]`, or None."""
    cardinal = {p["ident"]: p["r"] for p in digitised if p["kind"] == FIFF.FIFFV_POINT_CARDINAL}
    wanted = (FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_RPA)
    points = np.array([cardinal.get(ident, [np.nan] * 3) for ident in wanted], dtype=float)
    return points if np.isfinite(points).all() and points.any() else None


def _is_stylus(path: Path) -> bool:
    return "acq-elp" in path.name.lower() or path.suffix == ".elp"


def _listed_points(companions: Sequence[Path], key: str) -> tuple[NDArray | None, NDArray]:
    """Return the landmarks and the other points under `key` in the coordsystem.json."""
    path = next((path for path in companions if path.name.endswith("_coordsystem.json")), None)
    if path is None:
        return None, np.empty((0, 3))
    with reading(path, "coordinate system"):
        named = read_json(path).get(key)
        named = named if isinstance(named, dict) else {}
        others = [named[name] for name in sorted(named) if name.lower() not in _LANDMARKS]
        return landmarks_in(named), np.array(others, dtype=float).reshape(-1, 3)


def _listed_coils(companions: Sequence[Path]) -> NDArray[np.float64] | None:
    landmarks, coils = _listed_points(companions, "HeadCoilCoordinates")
    if landmarks is None:
        landmarks = _listed_points(companions, "AnatomicalLandmarkCoordinates")[0]
    if landmarks is None or len(coils) + 3 != _KIT_POINTS:
        return None
    return _in_metres(np.vstack([landmarks, coils]))


def _in_metres(points: NDArray[np.float64]) -> NDArray[np.float64]:
    span = np.ptp(points, axis=0).max()
    if not 0 < span < np.inf:
        raise PrfmegError("The digitised points all lie in one place.")
    return points * _UNITS_M[np.argmin(np.abs(np.log(span * _UNITS_M / _HEAD_SPAN_M)))]
