"""A task's sensor model, from a subject's results."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from prfmeg.config.load import load_config
from prfmeg.cortex.surface import Surface
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays, read_sidecar, read_table
from prfmeg.derivatives.forward import (
    read_gain,
    read_info,
    read_model,
    read_model_error,
    read_prediction,
    read_sources,
)
from prfmeg.derivatives.records import LOG_FOLDER
from prfmeg.errors import InputError, PrfmegError
from prfmeg.forward.cortex_gain import Conductor, Dipoles
from prfmeg.forward.model import SensorModel
from prfmeg.forward.settings import GainSettings
from prfmeg.sensor_kinds import modalities_in
from prfmeg.stimulus.stimulus import Stimulus


def stored_model(gain_path: Path, stimulus: Stimulus | None = None) -> SensorModel:
    """Read the model whose gain is this file. `stimulus` replaces the task's own."""
    stem = str(gain_path).removesuffix(endings.GAIN)
    if Path(stem + endings.STIMULUS).exists():
        model = read_model([Path(stem + ending) for ending in endings.SENSOR_MODEL])
        model = model if stimulus is None else replace(model, stimulus=stimulus, images=())
    else:
        model = _without_saved_stimulus(stem, stimulus)
    gain = model.gain
    if gain.points is None or gain.normals is None:
        return model
    geometry = read_arrays(Path(stem + endings.COREGISTRATION_GEOMETRY))
    conductor = Conductor(
        Dipoles(gain.hemi, gain.vertex, gain.points, gain.normals),
        Surface(**geometry["inner_skull"]),
        GainSettings(**read_sidecar(gain_path)["Settings"]["gain"]),
        [Surface(**shell) for shell in geometry.get("layers", {}).values()],
        ("meg",) if model.info is None else modalities_in(model.info),
    )
    return replace(model, gain_for=partial(conductor.gain_for, geometry["head_to_mri"]))


def _without_saved_stimulus(stem: str, stimulus: Stimulus | None) -> SensorModel:
    """Release 0.1 did not save the stimulus. The study's counts if it gives the same prediction."""
    path = Path(stem + endings.PREDICTION)
    model: Callable[..., SensorModel] = partial(
        SensorModel,
        read_gain(stem + endings.GAIN),
        read_sources(stem + endings.SOURCES),
        info=read_info(Path(stem + endings.SENSORS_INFO)),
        counts=read_table(Path(stem + endings.SELECTION_COUNTS)),
        **read_model_error(Path(stem + endings.SOURCES)),
    )
    if stimulus is not None:
        return model(stimulus)
    advice = "was saved without its stimulus, and {}. Give it as stimulus=, or run prfmeg again."
    try:
        stimulus, images = _stimulus_of_study(path)
    except PrfmegError as error:
        raise InputError(path, advice.format(f"the study cannot be read ({error})")) from error
    found, stored = model(stimulus, images=images), read_prediction(path).values
    values = found.prediction.values
    if values.shape != stored.shape or np.abs(values - stored).max() > 1e-4 * np.abs(stored).max():
        raise InputError(path, advice.format("the study's stimulus has changed since"))
    return found


def _stimulus_of_study(prediction: Path) -> tuple[Stimulus, tuple[str, ...]]:
    from prfmeg.study.index import index_study
    from prfmeg.study.meg.task import MegTask

    subject = prediction.name.split("_")[0]
    root = next(folder.parent for folder in prediction.parents if folder.name == subject)
    for saved in sorted((root / LOG_FOLDER).glob("runs/*/config.yaml"), reverse=True):
        label = subject.removeprefix("sub-")
        config = load_config([saved], {"subjects": [label]})
        plan = index_study(config)[label]
        for part in filter(None, (plan.ssvef, plan.erf)):
            if root / (part.stem + endings.PREDICTION) == prediction:
                task = MegTask(part, config.for_subject(label))
                return task.stimulus, tuple(task.images)
    raise PrfmegError("no saved config names this task")
