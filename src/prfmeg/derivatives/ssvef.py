"""The steady-state responses and fits as files."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import open_arrays, read_arrays, read_table
from prfmeg.derivatives.levels import level_labels, of_level
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import concerning
from prfmeg.ssvef.analysis import SsvefFit
from prfmeg.ssvef.group import SubjectFit
from prfmeg.ssvef.responses import Responses

SWEEP_ENDINGS = {
    "rotation": endings.ROTATION_SWEEP,
    "scaling": endings.SCALING_SWEEP,
    "fixedpeak": endings.FIXEDPEAK_SWEEP,
}


def datasets(value: Responses | SubjectFit) -> dict[str, Any]:
    """Return the datasets of a `_responses.h5` or a `_sensorfit.h5`."""
    named = {field.name: getattr(value, field.name) for field in fields(value)}
    return {name: values for name, values in named.items() if values is not None}


def write_levels(out: Outputs, fit: SsvefFit) -> None:
    """Write the contrasts, and each level's own tables."""
    labels = level_labels(list(fit.levels))
    out.table(endings.SSVEF_CONTRASTS, fit.contrasts, Levels=labels)
    for level, own in fit.levels.items():
        for ending, table in (
            (endings.SSVEF_STATS, own.table),
            (endings.SSVEF_AREAS, own.areas),
            (endings.SSVEF_SUMMARY, own.summary),
            (endings.MODEL_SUMMARY, own.model_summary),
        ):
            out.table(of_level(ending, labels[level]), table, Level=level)


def read_responses(
    path: Path | str, channels: tuple[str, ...] | NDArray | None = None
) -> Responses:
    """Read a `_desc-ssvef_responses.h5`, with its sensors in the order of `channels`, if given."""
    with open_arrays(Path(path)) as file:
        names = [f.name for f in fields(Responses) if f.default is MISSING or f.name in file]
    responses = Responses(**read_arrays(Path(path), *names))
    with concerning(path):
        return responses if channels is None else responses.in_order(channels)


def read_reliability(path: Path | str, channels: NDArray) -> NDArray:
    """Read the split-half reliability of `channels` from a `_desc-ssvef_quality.tsv`."""
    table = read_table(Path(path)).astype({"channel": str})
    return table.set_index("channel")["reliability"].reindex(channels).to_numpy()


def read_fit(path: Path | str) -> SubjectFit:
    """Read the `_sensorfit.h5` of the steady-state fit or of a sweep."""
    return SubjectFit(**read_arrays(Path(path), *(field.name for field in fields(SubjectFit))))
