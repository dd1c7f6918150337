"""The steady-state responses and fits as files."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from prfmeg.derivatives.formats import read_arrays
from prfmeg.errors import InputError
from prfmeg.ssvef.group import SubjectFit
from prfmeg.ssvef.responses import Responses


def datasets(value: Responses | SubjectFit) -> dict[str, Any]:
    """Return the datasets of a `_responses.h5` or a `_fit.h5`."""
    return {field.name: getattr(value, field.name) for field in fields(value)}


def read_responses(
    path: Path | str, channels: tuple[str, ...] | NDArray | None = None
) -> Responses:
    """Read a `_desc-ssvef_responses.h5`, which must hold `channels` in that order, if given."""
    responses = Responses(**read_arrays(Path(path), *(f.name for f in fields(Responses))))
    if channels is not None and list(channels) != list(responses.channel):
        raise InputError(path, "holds other sensors than the gain or the prediction.")
    return responses


def read_fit(path: Path | str) -> SubjectFit:
    """Read the `_fit.h5` of the steady-state fit or of a sweep."""
    return SubjectFit(**read_arrays(Path(path), *(field.name for field in fields(SubjectFit))))
