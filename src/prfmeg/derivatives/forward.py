"""The gain matrix, the sources and the prediction as files."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import reading
from prfmeg.forward.prediction import Gain, Prediction, Sources
from prfmeg.prf.fields import Fields


def gain_arrays(gain: Gain) -> dict[str, NDArray]:
    """Return the datasets of a `_gain.h5`."""
    return {
        "gain": gain.matrix,
        "channel": np.array(gain.channels),
        "hemi": gain.hemi,
        "vertex": gain.vertex,
    }


def read_gain(path: Path | str) -> Gain:
    """Read a `_gain.h5`."""
    with reading(path, "gain matrix"), h5py.File(path) as file:
        hemi = np.array(_names(file, "hemi"))
        return Gain(file["gain"][()], _names(file, "channel"), hemi, file["vertex"][()])


def sources_table(sources: Sources) -> pd.DataFrame:
    """Return the rows of a `_sources.tsv`."""
    fields = sources.fields
    place = [name for name in ("hemi", "vertex") if name in fields.table]
    table = fields.table.assign(
        area=sources.area, column=sources.column, weight=sources.weight, model=fields.model
    )
    first = [*place, "area", "column", "weight", "model"]
    return table[[*first, *(name for name in table if name not in first)]]


def read_sources(path: Path | str) -> Sources:
    """Read a `_sources.tsv`. Its `hemi` and `vertex` stay in the fields' table."""
    with reading(path, "table of sources"):
        table = pd.read_csv(
            path, sep="\t", dtype={"area": str}, na_values="n/a", keep_default_na=False
        )
        fields = Fields(table["model"].iloc[0], table.drop(columns=["column", "weight", "model"]))
        return Sources(fields, table["column"], table["area"], table["weight"])


def prediction_arrays(prediction: Prediction) -> dict[str, NDArray]:
    """Return the datasets of a `_prediction.h5`."""
    return {
        "prediction": prediction.values,
        "channel": np.array(prediction.channels),
        "area": np.array(prediction.areas),
    }


def read_prediction(path: Path | str) -> Prediction:
    """Read a `_prediction.h5`."""
    with reading(path, "prediction"), h5py.File(path) as file:
        return Prediction(file["prediction"][()], _names(file, "channel"), _names(file, "area"))


def _names(file: h5py.File, dataset: str) -> tuple[str, ...]:
    return tuple(file[dataset].asstr("utf-8")[()])
