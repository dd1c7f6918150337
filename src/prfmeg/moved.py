"""Keeps released names importable from where they were.

`MOVED` is the one table. A key is a module below `prfmeg`, or `module:name` for one of its members,
and its value is the present home.
"""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    "bayes.sensors": "bayes.propagation",
    "erf.bundles": "erf.subaverages",
    "erf.metadata": "meg.metadata",
    "erf.sensors": "erf.sensor_space",
    "prf.lanes": "prf.simd",
    "prf.shown": "prf.run_apertures",
    "report.explorer.sensors": "report.explorer.sensor_view",
    "simulate.sensors": "simulate.sensor_arrays",
    "ssvef.choices": "ssvef.self_calibration",
    "study.anatomy": "study.anatomy.surfaces",
    "study.apertures": "study.stimuli.apertures",
    "study.atlas": "study.anatomy.atlas",
    "study.bad_spans": "study.meg.bad_spans",
    "study.blackrock": "study.ephys.blackrock",
    "study.bold": "study.bold.task",
    "study.bold_cifti": "study.bold.cifti",
    "study.bold_source": "study.bold.source",
    "study.bold_surface": "study.bold.surface",
    "study.bold_timing": "study.bold.timing",
    "study.bold_voxels": "study.bold.voxels",
    "study.confounds": "study.bold.confounds",
    "study.coordinates": "study.anatomy.coordinates",
    "study.coregistration": "study.meg.coregistration",
    "study.digitisation": "study.meg.digitisation",
    "study.electrodes": "study.ephys.electrodes",
    "study.ephys": "study.ephys.task",
    "study.ephys_runs": "study.ephys.runs",
    "study.events": "study.stimuli.events",
    "study.evoked": "study.meg.evoked",
    "study.features": "study.stimuli.features",
    "study.fsaverage": "study.anatomy.fsaverage",
    "study.head": "study.anatomy.head",
    "study.image_files": "study.files.images",
    "study.imported": "study.anatomy.imported_prfs",
    "study.labels": "study.anatomy.labels",
    "study.matlab": "study.files.matlab",
    "study.matlab5": "study.files.matlab5",
    "study.meg": "study.meg.task",
    "study.nwb": "study.ephys.nwb",
    "study.orientation": "study.anatomy.orientation",
    "study.placement": "study.meg.placement",
    "study.recordings": "study.meg.recordings",
    "study.reduced": "study.ephys.response_files",
    "study.sensors": "study.meg.shared_sensors",
    "study.sources": "legacy.plans",
    "study.sources:carry": "study.anatomy.surfaces",
    "study.task_gain": "legacy.plans",
    "study.stimuli": "study.stimuli.reader",
    "study.surface_files": "study.files.vertex_maps",
    "study.text": "study.files.text",
    "study.thin_bars": "study.ephys.thin_bars",
    "study.triggers": "study.meg.triggers",
    "study.voltage": "study.ephys.voltage",
    "study.volumes": "study.files.volumes",
    "bayes.comparison:Selection": "bayes.comparison:ModelFrequencies",
    "bayes.reduction:Gaussian": "bayes.reduction:Normal",
    "bayes.regions:over_subjects": "bayes.group",
    "bayes.sensors:interval": "bayes.sensor_intervals",
    "bayes.sensors:latency_table": "bayes.sensor_intervals",
    "bayes.sensors:r2_with_resampling": "bayes.sensor_intervals",
    "derivatives.bayes:clean_data": "bayes.bold_inversion:clean_data",
    "derivatives.bayes:inversion_of": "bayes.bold_inversion:inversion_of",
    "derivatives.bold:ENDING": "derivatives.endings:PREPARED_BOLD",
    "derivatives.microprobe:MAPS_ENDING": "derivatives.endings:MICROPROBE_MAPS",
    "derivatives.microprobe:probed_rows": "microprobing.subject:probed_rows",
    "ephys.classic:Sweep": "ephys.classic:BarSweep",
    "ephys.slopes:mixed_line": "ephys.size_lines",
    "ephys.trials:Trials": "ephys.trials:TrialWindows",
    "erf.fit:trials_of_epochs": "erf.epochs",
    "erf.weights:Design": "erf.weights:LeastSquares",
    "microprobing.counting:Counter": "microprobing.counting:ClusterCounter",
    "microprobing.kmeans:mixture": "microprobing.mixture",
    "report.sections.ssvef:METHOD_TITLES": "report.sections.ssvef_figures:METHOD_TITLES",
    "report.sections.ssvef_quality:sensor_unit": "report.sections.ssvef_figures:sensor_unit",
    "simulate.designs:Design": "simulate.designs:ApertureSet",
    "simulate.electrodes:Timeline": "simulate.electrodes:EventDrive",
    "ssvef.collect:Recording": "ssvef.collect:ContinuousRun",
    "study.voltage:Recording": "study.ephys.voltage:VoltageFile",
}

# Public names stay good at their first address, so these give no warning.
_PUBLIC = {"study.apertures:read_stimulus"}
_FORMER_HOMES = {f"prfmeg.{key.partition(':')[0]}" for key in MOVED}


def _look_up(module: str, name: str) -> Any:
    """Stand in as the `__getattr__` of a module that has lost members, or that is gone."""
    key = f"{module}:{name}"
    home, _, new_name = MOVED.get(key, MOVED.get(module, "")).partition(":")
    if name == "__all__" and home:
        renamed = [old.partition(":")[2] for old in MOVED if old.startswith(f"{module}:")]
        return [*(n for n in vars(import_module(f"prfmeg.{home}")) if n[0] != "_"), *renamed]
    new_name = new_name or name
    if not home or name.startswith("__") or not hasattr(import_module(f"prfmeg.{home}"), new_name):
        raise AttributeError(f"module 'prfmeg.{module}' has no attribute {name!r}")
    if key not in _PUBLIC:
        message = f"prfmeg.{module}.{name} has moved to prfmeg.{home}.{new_name}."
        warnings.warn(message, DeprecationWarning, stacklevel=2)
    return getattr(import_module(f"prfmeg.{home}"), new_name)


def _forward(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_look_up, module.__name__.removeprefix("prfmeg."))


class _RemainingModule(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _GoneModule:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        _forward(module)
        old = module.__name__.removeprefix("prfmeg.")
        if old in MOVED and not any(key.startswith(f"{old}:") for key in _PUBLIC):
            message = f"prfmeg.{old} has moved to prfmeg.{MOVED[old]}."
            warnings.warn(message, DeprecationWarning, stacklevel=2)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _FORMER_HOMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _GoneModule())  # type: ignore[arg-type]
        spec.loader = _RemainingModule(name, spec.origin)
        return spec


def keep_old_names() -> None:
    """Let Python's import system find what `MOVED` lists."""
    sys.meta_path.insert(0, _Finder())
