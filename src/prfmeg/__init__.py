"""Population receptive fields from fMRI, carried to the MEG sensors."""

from importlib import import_module
from typing import Any

from prfmeg.moved import keep_old_names

__version__ = "0.1.0"

keep_old_names()

# Imported on first use, so that the command line and the Snakefile start quickly.
_HOMES = {
    "BayesianFit": "bayes.inversion",
    "Cortex": "cortex.cortex",
    "EphysSettings": "ephys.settings",
    "Fields": "prf.fields",
    "Gaze": "stimulus.gaze",
    "LineStimulus": "prf.line",
    "Microprobes": "microprobing.fit",
    "Model": "prf.models.base",
    "OwnAreas": "areas.own",
    "Parameter": "prf.models.base",
    "Prediction": "forward.prediction",
    "PrfFit": "prf.fit",
    "PrfmegError": "errors",
    "Responses": "ephys.fit",
    "Results": "derivatives.results",
    "Schedule": "stimulus.schedule",
    "SensorModel": "forward.model",
    "SsvefFit": "ssvef.analysis",
    "Stimulus": "stimulus.stimulus",
    "Surface": "cortex.surface",
    "average_over_gaze": "stimulus.retina",
    "compare_groups": "groups.between",
    "compute_gain": "forward.gain",
    "draw_areas": "chain.own_areas",
    "find_artefacts": "meg.artefacts.recordings",
    "fit_bayesian_prf": "bayes.fit",
    "fit_electrodes": "ephys.fit",
    "fit_erf": "erf.fit",
    "fit_prf": "prf.fit",
    "fit_ssvef": "ssvef.from_runs",
    "follow_gaze": "stimulus.retina",
    "group_contrasts": "groups.within",
    "measure_areas": "chain.own_areas",
    "microprobe": "microprobing.fit",
    "photodiode_onsets": "meg.photodiode",
    "plan_experiment": "planning.plan",
    "plot_table": "report.plots.tables",
    "read_cortex": "study.anatomy.cortex",
    "read_gaze": "study.gaze.reader",
    "read_results": "derivatives.results",
    "read_stimulus": "study.stimuli.apertures",
    "remove_line_noise": "meg.artefacts.line_noise",
    "sensor_model": "chain.sensor_model",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'prfmeg' has no attribute {name!r}")
    return getattr(import_module(f"prfmeg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
