"""The files that describe a whole simulated study, and the config that analyses it."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from prfmeg import __version__
from prfmeg.errors import PrfmegError, reading
from prfmeg.resources import STUDY_CONFIG
from prfmeg.simulate.bids import write_json, write_table
from prfmeg.simulate.meg_files import stack_name
from prfmeg.simulate.mri_session import FMRIPREP
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.tasks import TaskSpec
from prfmeg.simulate.truth import TRUTH

_README = f"""\
Simulated by `prfmeg simulate`. Nothing here was recorded from a person, and neither fMRIPrep nor
FreeSurfer ran: their folders only have the form that those programs give them.

code/simulation.yaml  the settings of the simulation
{STUDY_CONFIG}      a config that analyses this study
{TRUTH}/    what was simulated: pRFs, each area's response, faulty sensors
"""


def write_description(spec: StudySpec, root: Path, bids_dir: Path) -> None:
    """Describe the study in `root`, which will move to `bids_dir`."""
    simulator = {"Name": "prfmeg simulate", "Version": __version__}
    stand_in = {"Name": "fMRIPrep", "Description": "Simulated in the layout of version 21 on."}
    for folder, name, makers in [
        (Path(), spec.name, [simulator]),
        (FMRIPREP, "fMRIPrep-shaped outputs", [stand_in, simulator]),
        (TRUTH, "What was simulated", [simulator]),
    ]:
        description = {
            "Name": name,
            "BIDSVersion": "1.10.0",
            "DatasetType": "derivative" if folder.parts else "raw",
            "GeneratedBy": makers,
        }
        write_json(root / folder / "dataset_description.json", description)
    (root / "README").write_text(_README, encoding="utf-8")

    participants = pd.DataFrame({"participant_id": [f"sub-{label}" for label in spec.subjects]})
    if any(subject.group for subject in spec.subjects.values()):
        participants["group"] = [subject.group for subject in spec.subjects.values()]
        write_json(root / "participants.json", {"group": {"Description": "The simulated group."}})
    write_table(root / "participants.tsv", participants)

    (root / "code").mkdir()
    for path, values in [
        (Path("code/simulation.yaml"), spec.model_dump(mode="json")),
        (STUDY_CONFIG, analysis_config(spec) | {"bids_dir": str(bids_dir)}),
    ]:
        (root / path).write_text(yaml.safe_dump(values, sort_keys=False), encoding="utf-8")


def analysis_config(spec: StudySpec) -> dict[str, Any]:
    """Return a config for every recorded task, with the spec's own `config` laid over it."""
    unrecorded = {
        name: task.task
        for name, task in spec
        if isinstance(task, TaskSpec)
        and not any(subject.n_runs(task) for subject in spec.subjects.values())
    }
    spec = spec.model_copy(update=dict.fromkeys(unrecorded))
    stimuli: dict[str, dict[str, Any]] = {}
    config: dict[str, Any] = {"bids_dir": None, "stimuli": stimuli}
    if spec.bars:
        stack = stack_name(spec.bars)
        stimuli[spec.bars.task] = {"radius_deg": spec.bars.radius_deg, "apertures": stack}
        config["prf"] = {"task": spec.bars.task}
        if spec.bars.levels:
            config["prf"]["conditions"] = spec.bars.conditions
    if any(subject.group for subject in spec.subjects.values()):
        config["group_column"] = "group"
    for task in spec.meg_tasks:
        stimuli[task.task] = {"radius_deg": task.radius_deg}
        if task.stimulus_files == "stack":
            stimuli[task.task]["apertures"] = stack_name(task)
    if spec.meg_tasks and all(task.system.endswith("+eeg") for task in spec.meg_tasks):
        config["meg"] = {"modalities": ["meg", "eeg"]}
    if spec.flicker:
        config["ssvef"] = {"task": spec.flicker.task, "frequency_hz": spec.flicker.frequency_hz}
    if spec.flash:
        config["erf"] = {"task": spec.flash.task}
    for section, compared in ("ssvef", spec.flicker), ("erf", spec.flash):
        if compared and compared.levels:
            config[section]["conditions"] = compared.conditions
    if steps := spec.electrodes:
        stimuli[steps.task] = {"radius_deg": steps.radius_deg, "apertures": stack_name(steps)}
        classic = {"classic": {"task": steps.thin_bar_task}} if steps.thin_bar_repeats else {}
        config["ephys"] = {"task": steps.task, **classic}
    if spec.config is None:
        return config
    with reading(spec.config, "config"):
        own = yaml.safe_load(spec.config.read_text(encoding="utf-8"))
        if not isinstance(own, dict):
            raise PrfmegError("a config must hold `key: value` lines.")
    # That config was written for the task's usual shapes, and their radius.
    for shown in (spec.bars, *spec.meg_tasks):
        if shown and shown.apertures:
            own = _merged(own, {"stimuli": {shown.task: {"radius_deg": shown.radius_deg}}})
    return {
        name: section
        for name, section in _merged(config, own).items()
        if not (isinstance(section, dict) and section.get("task") in unrecorded.values())
    }


def _merged(base: Any, update: Any) -> Any:
    if isinstance(base, dict) and isinstance(update, dict):
        return base | {key: _merged(base.get(key), value) for key, value in update.items()}
    return update
