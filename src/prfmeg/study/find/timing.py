"""A BOLD run's timing and acquisition, from its raw and preprocessed sidecars."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from prfmeg.config.encoding import MISSING_WORDS, parse_number
from prfmeg.errors import InputError
from prfmeg.study.find.names import BidsFile, Entities
from prfmeg.study.find.search import Study

MAX_TR_S = 60
# Slices that span more than this leave some vertices over a second from the middle.
_LONG_ACQUISITION_S = 2.0
Metadata = dict[str, tuple[Any, Path]]


def read_timing(
    study: Study,
    source: Entities,
    data: Sequence[BidsFile],
    alike: Sequence[BidsFile],
    notes: list[str] | None = None,
) -> dict[str, Any]:
    """Return the fields of `BoldRun` that come from sidecars.

    `data` are the files to fit, `alike` the same run in every space, and `source` the raw run.
    Surface files often lack sidecars, but slice-time correction holds for all spaces alike.
    """
    raw = study.raw.metadata(source, "func", "bold")
    derived: list[Metadata] = []
    for file in (*data, *alike):
        if not any("StartTime" in metadata for metadata in derived) or file in data:
            derived.append(study.fmriprep.metadata(file.entities, "func", "bold"))
    sidecars, notes = [*derived, raw], [] if notes is None else notes
    tr_s, onsets_s = _repetition_time(sidecars), _volume_onsets(sidecars, notes)
    if onsets_s:
        tr_s = float(np.round(np.quantile(np.diff(onsets_s), 0.5, method="lower"), 6))
    start_time_s = middle_s = None
    for value, path in _numbers(sidecars, "StartTime")[:1]:
        if not 0 <= value <= (tr_s or MAX_TR_S):
            raise InputError(path, f"StartTime must lie between 0 and the TR; got {value:g}.")
        start_time_s = value
    if start_time_s is None and study.config.bold.start_time_s is None:
        middle_s = _acquisition_middle(sidecars, tr_s or study.config.bold.tr_s, notes)
    is_combined = "echo" in source and "echo" not in data[0].entities
    return {
        "tr_s": tr_s,
        "start_time_s": start_time_s,
        "acquisition_middle_s": middle_s,
        "volume_onsets_s": onsets_s,
        "field_strength_t": _optional(sidecars, "MagneticFieldStrength"),
        "echo_time_s": None if is_combined else _optional(sidecars, "EchoTime"),
    }


def _volume_onsets(sidecars: Sequence[Metadata], notes: list[str]) -> tuple[float, ...]:
    """Return VolumeTiming from the first volume, which is where BIDS starts the events' clock."""
    for times, path in _lists(sidecars, "VolumeTiming")[:1]:
        if not 0 < np.diff(times).min() <= MAX_TR_S:
            raise InputError(path, "VolumeTiming must rise from volume to volume, in seconds.")
        if times[0]:
            notes.append(
                f"{path.name}: VolumeTiming starts at {times[0]:g} s. The stimulus is timed from "
                "the start of the first volume, as BIDS has it."
            )
        return tuple((times - times[0]).tolist())
    return ()


def _acquisition_middle(
    sidecars: Sequence[Metadata], tr_s: float | None, notes: list[str]
) -> float | None:
    """Return the middle of the time in which a volume's slices were taken, unless that is TR / 2.

    Realignment mixes slices, so a vertex has no slice time of its own. SliceTiming comes first,
    since the DelayTime that fMRIPrep derives from it is a slice too long for multiband scans.
    """
    spans = []
    for times, path in _lists(sidecars, "SliceTiming"):
        if len(slices := np.unique(times)) > 1:
            end_s = slices[-1] + np.median(np.diff(slices))
            spans.append((slices[0], end_s, slices[-1], "SliceTiming", path))
    for key in ("FrameAcquisitionDuration", "AcquisitionDuration"):
        # Beside a TR, converters write the length of the whole scan here.
        found = _numbers(sidecars, key) if _lists(sidecars, "VolumeTiming") else []
        spans += [(0, value, value, key, path) for value, path in found]
    for value, path in _numbers(sidecars, "DelayTime"):
        if tr_s is None:
            raise InputError(path, "has a DelayTime but no RepetitionTime. Add that.")
        spans.append((0, tr_s - value, tr_s - value, "DelayTime", path))
    if not spans:
        return None
    first_s, end_s, last_s, key, path = spans[0]
    if not 0 <= first_s < last_s <= 1.01 * (tr_s or MAX_TR_S):
        raise InputError(
            path,
            f"{key} must be in seconds and lie within the TR. Correct it, or say when a volume is "
            "read with bold.start_time_s.",
        )
    corrected = [m["SliceTimingCorrected"][0] for m in sidecars if "SliceTimingCorrected" in m]
    if corrected[:1] == [False] and end_s - first_s > _LONG_ACQUISITION_S:
        notes.append(
            f"Slice times were not corrected, so a vertex was taken up to "
            f"{(end_s - first_s) / 2:.2g} s before or after the middle of its volume, where it is "
            "read. Let fMRIPrep correct them, or set prf.hrf to estimate_each."
        )
    middle_s = float(first_s + end_s) / 2
    return None if tr_s and math.isclose(middle_s, tr_s / 2, abs_tol=0.01) else round(middle_s, 6)


def _lists(sidecars: Sequence[Metadata], key: str) -> list[tuple[np.ndarray, Path]]:
    """Return the lists of two or more numbers that the sidecars give for `key`."""
    found = []
    for value, path in (metadata[key] for metadata in sidecars if key in metadata):
        if isinstance(value, list) and len(value) > 1:
            times = np.array([parse_number(str(item)) for item in value], dtype=float)
            if not np.isfinite(times).all():
                raise InputError(path, f"{key} must be a list of numbers.")
            found.append((times, path))
    return found


def _repetition_time(sidecars: Sequence[Metadata]) -> float | None:
    found = _numbers(sidecars, "RepetitionTime")
    for value, path in found:
        if not 0 < value <= MAX_TR_S:
            raise InputError(path, f"RepetitionTime must be in seconds, above 0; got {value:g}.")
        if not math.isclose(value, found[0][0], rel_tol=1e-3):
            raise InputError(
                path,
                f"RepetitionTime is {value:g} s, but {found[0][0]:g} s in {found[0][1]}. "
                "Correct the one that is wrong.",
            )
    return found[0][0] if found else None


def _numbers(sidecars: Sequence[Metadata], key: str) -> list[tuple[float, Path]]:
    found = []
    for value, path in (metadata[key] for metadata in sidecars if key in metadata):
        if value is not None and (text := str(value).strip()).lower() not in MISSING_WORDS:
            if (number := parse_number(text)) is None:
                raise InputError(path, f"{key} must be a number; got {text[:40]!r}.")
            found.append((number, path))
    return found


def _optional(sidecars: Sequence[Metadata], key: str) -> float | None:
    """Only the Bayesian fit needs these, and it asks for what it lacks."""
    numbers = (parse_number(str(metadata[key][0])) for metadata in sidecars if key in metadata)
    return next((number for number in numbers if number and 0 < number < math.inf), None)
