"""Responses that a lab has already reduced to channels x positions."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.ephys.filters import Array
from prfmeg.ephys.fit import Responses
from prfmeg.ephys.settings import RecordingSettings
from prfmeg.errors import InputError, reading
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.ephys.electrodes import label_electrodes
from prfmeg.study.files.matlab import matlab_variables
from prfmeg.study.files.text import read_cells, read_numbers, read_table
from prfmeg.study.plan import EphysPlan
from prfmeg.study.stimuli.reader import StimulusReader

_LABELS = ("name", "channel", "array", "group", "area")


def read_reduced(
    plan: EphysPlan, stimulus: StimulusSettings, settings: RecordingSettings
) -> Responses:
    """Read every signal's files. They must hold the same channels in the same order."""
    reader = StimulusReader(stimulus)
    stack = Stimulus(reader.stack(plan.stimulus).apertures, reader.radius_deg)
    paths = [path for files in plan.responses.values() for path in files]
    read = {path: _read(path, len(stack.apertures)) for path in paths}
    first = next((path for path in paths if "name" in read[path][1]), paths[0])
    n_channels, labels = read[first][0].shape[1], read[first][1]
    for path, (values, own) in read.items():
        if values.shape[1] != n_channels or own.get("name") not in (None, labels.get("name")):
            raise InputError(path, f"does not hold the same {n_channels} channels as {first.name}.")
    names = labels.get("name") or _names(plan.electrodes, n_channels, first)
    if len(set(names)) < len(names):
        raise InputError(first, "each channel needs a name of its own.")
    values_of = {
        signal: np.concatenate([read[path][0] for path in files])
        for signal, files in plan.responses.items()
    }
    return Responses(values_of, stack, label_electrodes(names, plan.electrodes, labels, settings))


def _names(tables: Sequence[Path], n_channels: int, path: Path) -> list[str]:
    if not tables:
        return [str(number + 1) for number in range(n_channels)]
    names = read_cells(tables[0])[1].get("name", [])
    if len(names) != n_channels:
        raise InputError(
            path,
            f"has {n_channels} channels, but {tables[0].name} lists {len(names)}. Give a row for "
            "each electrode, in that order, or use a table with the column `name`.",
        )
    return names


def _read(path: Path, n_positions: int) -> tuple[Array, dict[str, list[str]]]:
    """Return (run, channel, position), and any columns that label the channels."""
    labels: dict[str, list[str]] = {}
    with reading(path, "responses"):
        if path.suffix.lower() == ".npy":
            values = np.load(path, allow_pickle=False)
        elif path.suffix.lower() == ".mat":
            values = _only_matrix(path, n_positions)
        else:
            values, labels = _table(path)
    if (
        values.ndim not in (2, 3)
        or not values.size
        or values.shape[-1] != n_positions
        or values.dtype.kind not in "fiu"
    ):
        raise InputError(
            path,
            f"must hold numbers, channels x {n_positions} positions (one for each aperture), or "
            f"runs x channels x positions; got {values.dtype} of shape {values.shape}.",
        )
    return values.astype(float).reshape(-1, *values.shape[-2:]), labels


def _only_matrix(path: Path, n_positions: int) -> Array:
    with matlab_variables(path) as variables:
        fitting = [v for v in variables if len(v.shape) > 1 and v.shape[-1] == n_positions]
        if len(fitting) != 1:
            listed = ", ".join(f"{v.name} {v.shape}" for v in variables[:8])
            cause = f"must hold one array of channels x {n_positions} positions; it has {listed}."
            raise InputError(path, cause)
        return np.asarray(fitting[0].load())


def _table(path: Path) -> tuple[Array, dict[str, list[str]]]:
    table, cells = read_table(path), read_cells(path)[1]
    numbers = {name: read_numbers(table, name, path) for name in table if name not in _LABELS}
    spellings = {"channel": "name", "group": "array"}
    labels = {spellings.get(name, name): cells[name] for name in _LABELS if name in cells}
    if "name" not in labels:
        raise InputError(path, "needs a first row of column names, with `name` for the channels.")
    counted = [int(found[0]) for name in numbers if (found := re.search(r"\d+$", name))]
    stems = {name.rstrip("0123456789") for name in numbers}
    if len(stems) == 1 and counted != sorted(counted):
        raise InputError(path, "its columns must be in the order of the apertures; sort them.")
    return pd.DataFrame(numbers).to_numpy(), labels
