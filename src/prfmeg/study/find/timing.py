"""A BOLD run's timing and acquisition, from its raw and preprocessed sidecars."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prfmeg.config.encoding import MISSING_WORDS, parse_number
from prfmeg.errors import InputError
from prfmeg.study.find.names import BidsFile, Entities
from prfmeg.study.find.search import Study

MAX_TR_S = 60
Metadata = dict[str, tuple[Any, Path]]


def read_timing(
    study: Study, source: Entities, data: Sequence[BidsFile], alike: Sequence[BidsFile]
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
    tr_s = _repetition_time([*derived, raw])
    start_time_s = None
    for value, path in _numbers([*derived, raw], "StartTime")[:1]:
        if not 0 <= value <= (tr_s or MAX_TR_S):
            raise InputError(path, f"StartTime must lie between 0 and the TR; got {value:g}.")
        start_time_s = value
    is_combined = "echo" in source and "echo" not in data[0].entities
    return {
        "tr_s": tr_s,
        "start_time_s": start_time_s,
        "field_strength_t": _optional([*derived, raw], "MagneticFieldStrength"),
        "echo_time_s": None if is_combined else _optional([*derived, raw], "EchoTime"),
    }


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
