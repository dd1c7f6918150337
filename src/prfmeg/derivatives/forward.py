"""The gain matrix, the sources and the prediction as files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays, read_sidecar, read_table, write_arrays
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import reading
from prfmeg.forward.assembly import Assembled
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Prediction, Sources
from prfmeg.forward.settings import TEMPLATES
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

SOURCES_ENDING = endings.SOURCES
_GEOMETRY = ("points", "normals", "head_positions")


def gain_arrays(gain: Gain) -> dict[str, NDArray]:
    """Return the datasets of a `_gain.h5`."""
    channel = np.array(gain.channels)
    arrays = {"gain": gain.matrix, "channel": channel, "hemi": gain.hemi, "vertex": gain.vertex}
    return arrays | {n: values for n in _GEOMETRY if (values := getattr(gain, n)) is not None}


def read_gain(path: Path | str) -> Gain:
    """Read a `_gain.h5`."""
    arrays = read_arrays(Path(path))
    with reading(path, "gain"):
        named = tuple(arrays["channel"].tolist()), arrays["hemi"], arrays["vertex"]
        return Gain(arrays["gain"], *named, *map(arrays.get, _GEOMETRY))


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
    """Read a `_sources.tsv`. Its `hemi`, `vertex` and `area` stay in the fields' table."""
    table = read_table(Path(path))
    with reading(path, "table of sources"):
        fields = Fields(table["model"].iloc[0], table.drop(columns=["column", "weight", "model"]))
        return Sources(fields, table["column"], table["area"], table["weight"])


def read_compared_sources(path: Path | str) -> dict[str, Sources]:
    """Read a `_sources.tsv` and the alternatives beside it, by name. The main one comes first."""
    path = Path(path)
    sidecar = read_sidecar(path)
    stem = path.name.removesuffix(SOURCES_ENDING)
    paths = {sidecar["Prfs"]: path} | {
        name: path.with_name(stem + endings.COMPARED_SOURCES.format(name=name))
        for name in sidecar["Compared"]
    }
    return {name: read_sources(file) for name, file in paths.items()}


def prediction_arrays(prediction: Prediction, images: Sequence[str] = ()) -> dict[str, NDArray]:
    """Return the datasets of a `_prediction.h5`. `images` name the apertures."""
    channel, area = np.array(prediction.channels), np.array(prediction.areas)
    named = {"stim_file": np.array(images)} if images else {}
    return {"prediction": prediction.values, "channel": channel, "area": area, **named}


def read_prediction(path: Path | str) -> Prediction:
    """Read a `_prediction.h5`."""
    arrays = read_arrays(Path(path), "prediction", "channel", "area")
    channels, areas = (tuple(arrays[name].tolist()) for name in ("channel", "area"))
    return Prediction(arrays["prediction"], channels, areas)


def write_stimulus(out: Outputs, stimulus: Stimulus, images: Sequence[str] = ()) -> None:
    """Save a MEG task's apertures, so that later jobs need not open the study."""
    named = {"stim_file": np.array(images)} if images else {}
    path = out.file(endings.STIMULUS, ["apertures", *named], radius_deg=stimulus.radius_deg)
    write_arrays(path, named, {"radius_deg": stimulus.radius_deg})
    with h5py.File(path, "a") as file:
        file.create_dataset("apertures", data=stimulus.apertures, compression="gzip")


def read_saved_stimulus(path: Path) -> tuple[Stimulus, tuple[str, ...]]:
    """Read a `_stimulus.h5`: the apertures, and their images if the events name any."""
    arrays = read_arrays(path)
    images = tuple(map(str, arrays.get("stim_file", ())))
    return Stimulus(arrays["apertures"], float(arrays["radius_deg"])), images


def read_info(path: Path) -> mne.Info:
    """Read a `_desc-sensors_info.fif`."""
    read_sidecar(path)
    with reading(path, "FIF file"):
        return mne.io.read_info(path, verbose="error")


def read_model(files: Sequence[Path]) -> SensorModel:
    """Read a task's sensor model from its files, in the order of `endings.SENSOR_MODEL`."""
    gain, sources, stimulus_file, info, counts = files
    stimulus, images = read_saved_stimulus(stimulus_file)
    return SensorModel(
        read_gain(gain),
        read_sources(sources),
        stimulus,
        read_info(info),
        images,
        read_table(counts),
        **read_model_error(sources),
    )


def read_model_error(sources: Path) -> dict[str, Any]:
    """Return the keywords of `SensorModel` that say how wrong the model of these sources may be."""
    sidecar = read_sidecar(sources)
    return {
        "model_error": ModelErrorSettings(**sidecar.get("ModelError", {})),
        "template_prfs": sidecar["Prfs"] in TEMPLATES,
        "template_anatomy": sidecar.get("TemplateAnatomy", False),
    }


def write_prediction(out: Outputs, assembled: Assembled, images: Sequence[str] = ()) -> None:
    """Write the model's prediction, stimulus and sources, and the sources of its rivals."""
    model, (name, *rivals) = assembled.model, assembled.chosen
    out.arrays(endings.PREDICTION, prediction_arrays(model.prediction, images), prfs=name)
    write_stimulus(out, model.stimulus, images)
    out.table(endings.SELECTION_COUNTS, assembled.chosen[name].counts.assign(prfs=name))
    out.table(
        endings.SOURCES,
        sources_table(model.sources),
        Prfs=name,
        Compared=rivals,
        ModelError=model.model_error.model_dump(),
        TemplateAnatomy=model.template_anatomy,
    )
    for rival in rivals:
        table = sources_table(assembled.chosen[rival].sources)
        out.table(endings.COMPARED_SOURCES.format(name=rival), table, Prfs=rival)
    for chosen in assembled.chosen.values():
        if chosen.maps is not None:
            out.table(endings.OTHERS_MAPS, chosen.maps, AreaPeaks=chosen.area_peaks)
