"""`sensor_model`: from pRFs, a cortex, a stimulus and sensors to a prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.transforms import Transform
from numpy.typing import ArrayLike, NDArray

from prfmeg.chain.prfs import as_fields, own_prfs
from prfmeg.cortex.cortex import NATIVE, Cortex
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.forward.assembly import assemble
from prfmeg.forward.cortex_gain import Conductor, projected_info
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.foreign import as_recorded, gain_of_forward, gain_of_matrix, on_white
from prfmeg.forward.gain import head_to_mri
from prfmeg.forward.head_position import check_ready_made, difference
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.forward.prf_choices import OwnPrfs
from prfmeg.forward.settings import GainSettings, PredictionSettings, VertexSettings
from prfmeg.forward.sources import SourceSelector
from prfmeg.prf.fields import Fields
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.registry import get_model
from prfmeg.sensor_kinds import MODALITIES, chosen_modalities, modalities_in, sensor_names
from prfmeg.settings import Settings
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.anatomy.head import TEMPLATE_TRANS
from prfmeg.study.find.anatomy import find_vein_masks

_SECTIONS: dict[str, type[Settings]] = {
    "gain": GainSettings,
    "prediction": PredictionSettings,
    "vertices": VertexSettings,
    "model_error": ModelErrorSettings,
}
_OF_THE_WORKFLOW = ("prfs", "without_fmri", "compare")


def sensor_model(
    prfs: Any,
    cortex: Cortex | None,
    stimulus: Stimulus,
    info: mne.Info | Sequence[mne.Info] | None = None,
    trans: Transform | ArrayLike | str | PathLike[str] | None = None,
    *,
    forward: mne.Forward | Gain | ArrayLike | None = None,
    modalities: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    prf_model: str | Model | None = None,
    space: str | None = None,
    **settings: Any,
) -> SensorModel:
    """Predict each sensor's response to each aperture, from each visual area.

    Parameters
    ----------
    prfs
        "benson" for the template; a table with `hemi` and `vertex`, such as `results.prfs()`; a
        fit of all vertices, the left hemisphere first; or a `SurfaceImage` for each parameter.
    cortex
        From `read_cortex`. It may be None if `forward` is a matrix with a column for each row of
        `prfs`, as for electrodes. Nothing is then smoothed or selected.
    stimulus
        The apertures of the MEG task.
    info
        Of the data that you will fit. Its bad sensors are left out, and its projectors and CTF
        compensation are applied to the gain, and EEG gets the average reference.
        For a list of runs the gain is their mean.
    trans
        Between head and MRI: a `Transform` or `_trans.fif` in either direction, a (4, 4) array
        from head to MRI, or "fsaverage". With a template cortex it may also scale. One that was
        read with `fit_to=info` needs none.
    forward
        In place of our gain: an `mne.Forward` on the cortex's vertices, or (sensor, vertex). The
        columns of a matrix are all vertices, those in the areas, or the rows of `prfs`.
    modalities
        "meg", "eeg" or both. Default: MEG, or EEG where there is no MEG.
    channels
        The names of a matrix's rows. Default: the channels of `info`.
    prf_model, space
        The model and the mesh of a table, such as "css" and "fsaverage5". Default: told from its
        columns and its length. A table of only some vertices is taken to be on `cortex`.
    **settings
        Keys of the config's `gain`, `prediction`, `vertices` and `model_error`, such as
        `model="bem"`, `min_r2=0.15` or `border_mm=2`; or a whole section, such as `gain={...}`.

    Returns
    -------
    SensorModel
        Give it to `fit_ssvef` or `fit_erf`.
    """
    gain_settings, prediction, vertices, model_error = _sections(settings)
    if not isinstance(stimulus, Stimulus):
        raise PrfmegError(f"stimulus must be a prfmeg.Stimulus; got {type(stimulus).__name__}.")
    infos = _infos(info)
    choice: OwnPrfs | str = prfs
    if isinstance(prfs, str):
        check_choice("prfs, as a name,", prfs, ["benson"])
    if cortex is None:
        model = _without_cortex(prfs, prf_model, stimulus, forward, infos, channels)
        return replace(model, model_error=model_error)
    if not isinstance(cortex, Cortex):
        raise PrfmegError(f"cortex must come from read_cortex; got {type(cortex).__name__}.")
    if not isinstance(prfs, str):
        choice = own_prfs(prfs, as_fields(prfs, prf_model), cortex, stimulus, space)

    gain_for = None
    if forward is None:
        if cortex.head_to_mri is not None and (trans is None or _is_fsaverage(trans)):
            trans = cortex.head_to_mri
        if not infos or trans is None:
            raise PrfmegError("sensor_model needs info and trans, or else forward.")
        cortex, to_mri = _placed(cortex, trans)
        conductor = Conductor.of(cortex, gain_settings, chosen_modalities(infos[0], modalities))
        gain_for = partial(conductor.gain_for, to_mri)
        gain, sensors = gain_for(*infos)
    else:
        gain, sensors = _ready_made(forward, cortex, choice, infos, modalities, channels)

    masks = find_vein_masks(vertices.vein_mask, Path.cwd(), "")
    selector = SourceSelector(cortex, gain, stimulus, prediction, vertices, masks)
    name = choice if isinstance(choice, str) else get_model(choice.fields.model).name
    model = assemble(selector, {name: choice}, model_error=model_error).model
    return replace(model, info=sensors, gain_for=gain_for)


def _sections(options: Mapping[str, Any]) -> list[Any]:
    """Sort keywords into their sections. `vertices` is both a section and a key of `gain`."""
    given: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
    home = {key: name for name, kind in _SECTIONS.items() for key in kind.model_fields}
    for key, value in options.items():
        if key in _SECTIONS and isinstance(value, Mapping | _SECTIONS[key]):
            given[key] = dict(value) | given[key]
        else:
            check_choice("A keyword of sensor_model", key, sorted(home.keys() - _OF_THE_WORKFLOW))
            given[home[key]][key] = fspath(value) if isinstance(value, PathLike) else value
    return [kind.from_options(given[name], "sensor_model") for name, kind in _SECTIONS.items()]


def _infos(info: Any) -> list[mne.Info]:
    given = list(info) if isinstance(info, list | tuple) else [] if info is None else [info]
    infos = [getattr(item, "info", item) for item in given]
    for item in infos:
        if not isinstance(item, mne.Info):
            raise PrfmegError(f"info must be an mne.Info; got {type(item).__name__}.")
    return infos


def _is_fsaverage(trans: Any) -> bool:
    return isinstance(trans, str) and trans == "fsaverage"


def _placed(cortex: Cortex, trans: Any) -> tuple[Cortex, NDArray[np.float64]]:
    """Return the cortex and the rigid matrix from head to MRI. A template takes up any scaling."""
    if _is_fsaverage(trans):
        if not cortex.is_template:
            raise PrfmegError('trans="fsaverage" suits only fsaverage. Give the subject\'s own.')
        trans = TEMPLATE_TRANS
    matrix = head_to_mri(trans, rigid=not cortex.is_template)
    is_rigid = np.allclose(matrix[:3, :3] @ matrix[:3, :3].T, np.eye(3), atol=1e-4)
    if is_rigid or not cortex.is_template:
        return cortex, matrix
    return cortex.transformed(np.linalg.inv(matrix)), np.eye(4)


def _ready_made(
    forward: Any,
    cortex: Cortex,
    prfs: OwnPrfs | str,
    infos: Sequence[mne.Info],
    modalities: Sequence[str] | None,
    channels: Sequence[str] | None,
) -> tuple[Gain, mne.Info | None]:
    if isinstance(forward, mne.Forward):
        present = modalities_in(forward["info"])
        recorded = [name for name in present if infos and name in modalities_in(infos[0])]
        usual = (recorded or present or MODALITIES)[:1]
        asked = [modalities] if isinstance(modalities, str) else modalities
        gain = gain_of_forward(forward, cortex, asked or usual)
        if not infos:
            return gain, forward["info"]
        check_ready_made(difference(forward["info"], infos[0]))
    elif isinstance(forward, Gain):
        gain = forward
    else:
        gain = gain_of_matrix(forward, _channel_sets(infos, channels), _vertex_sets(cortex, prfs))
        gain = on_white(gain, cortex)
    return _with_sensors(gain, infos)


def _with_sensors(gain: Gain, infos: Sequence[mne.Info]) -> tuple[Gain, mne.Info | None]:
    if not infos:
        return gain, None
    gain = as_recorded(gain, infos[0])
    sensors = projected_info(infos[0], gain.channels)
    if gain.is_local:
        del sensors["projs"][len(infos[0]["projs"]) :]  # It has no average reference.
    return gain, sensors


def _channel_sets(infos: Sequence[mne.Info], channels: Sequence[str] | None) -> list[Sequence[str]]:
    if channels is not None or not infos:
        return [] if channels is None else [channels]
    info = infos[0]
    kinds = (chosen_modalities(info), MODALITIES, ["eeg"])
    sets = (*(sensor_names(info, modalities) for modalities in kinds), info.ch_names)
    return [*sets, *([name for name in names if name not in info["bads"]] for names in sets)]


def _vertex_sets(cortex: Cortex, prfs: OwnPrfs | str) -> dict[str, pd.DataFrame]:
    every = pd.concat(
        pd.DataFrame({"hemi": hemi, "vertex": np.arange(len(area)), "area": area})
        for hemi, area in cortex.areas.labels.items()
    )
    sets = {"all vertices": every}
    if isinstance(prfs, OwnPrfs) and prfs.space == NATIVE and len(prfs.fields) != len(every):
        sets["the rows of prfs"] = prfs.fields.table
    return sets | {"the vertices in the areas": every[every.area != ""]}


def _without_cortex(
    prfs: Any,
    model: str | Model | None,
    stimulus: Stimulus,
    forward: Any,
    infos: Sequence[mne.Info],
    channels: Sequence[str] | None,
) -> SensorModel:
    if isinstance(prfs, str) or forward is None or isinstance(forward, mne.Forward | Gain):
        raise PrfmegError("With no cortex, prfs must be a table or a fit, and forward a matrix.")
    fields = as_fields(prfs, model)
    places = pd.DataFrame({"hemi": "", "vertex": np.arange(len(fields))})
    gain = gain_of_matrix(forward, _channel_sets(infos, channels), {"the rows of prfs": places})
    rows = np.flatnonzero(np.isfinite(fields.table[[*fields.parameters, "gain"]]).all(axis=1))
    fitted = Fields(fields.model, fields.table.assign(area=fields.table.get("area"))).take(rows)
    gain, sensors = _with_sensors(gain, infos)
    return SensorModel(
        gain, Sources(fitted, rows, fitted.table.area.fillna("all")), stimulus, sensors
    )
