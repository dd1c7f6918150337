"""Loads the config and indexes the study: once, in the main process. Cluster jobs read the plan."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prfmeg.config.load import load_config
from prfmeg.config.schema import Config
from prfmeg.derivatives.formats import write_json
from prfmeg.derivatives.records import digest
from prfmeg.derivatives.writer import WORK_FOLDER
from prfmeg.errors import InputError, PrfmegError
from prfmeg.resources import PIPELINE_DIR, RESOURCES_DIR
from prfmeg.simulate.folder import MANIFEST
from prfmeg.simulate.spec import DEMO_SPEC, load_spec
from prfmeg.study.plan import SubjectPlan

DEMO_CONFIG = RESOURCES_DIR / "demo" / "config.yaml"


@contextmanager
def without_traceback() -> Iterator[None]:
    """End the run with the message of an error of ours."""
    try:
        yield
    except PrfmegError as error:
        sys.exit(f"prfmeg: {error}")


def _check_folders(config: Config) -> None:
    for name, folder in config:
        if isinstance(folder, Path) and {"{", "}"} & set(str(folder)):
            cause = "has a brace in its path, which Snakemake takes for a wildcard"
            raise InputError(folder, f"{name} {cause}. Rename it, or give a link to it.")
    assert config.output_dir is not None
    for folder in (config.output_dir, *config.output_dir.parents):
        if os.path.lexists(folder) and not os.path.isdir(folder):  # noqa: PTH112
            cause = f"the output folder cannot be made, because {folder} is not a folder."
            raise InputError(config.output_dir, cause)


class Index:
    """The resolved config and each subject's plan.

    With no `bids_dir` the study is the demo, which a checkpoint simulates before it is indexed.
    """

    def __init__(self, workflow: Any, checkpoints: Any) -> None:
        self._is_main_process = workflow.is_main_process
        is_shared = workflow.is_main_process and not workflow.non_local_exec
        self.shared_cores: int | None = workflow.resource_settings.cores if is_shared else None
        """The cores that all jobs share. On a cluster each job has its own."""
        self._checkpoints = checkpoints
        self._plans: dict[str, SubjectPlan] | None = None
        self._started = False
        self.demo_dir = Path("demo_study").absolute()
        # Snakemake has read these too, but as YAML 1.1, where subject 010 is the number 8.
        defaults = PIPELINE_DIR / "config" / "config.yaml"
        given = list(workflow.config_settings.configfiles)
        overrides = dict(workflow.config_settings.config)
        with without_traceback():
            self.config, self.is_demo = self._load(defaults, given, overrides)
            _check_folders(self.config)
            self._awaits_demo = self.is_demo and self._is_main_process and not self._has_demo()

    def _load(self, defaults: Path, given: list[Path], overrides: dict) -> tuple[Config, bool]:
        config = load_config([defaults, *given], overrides)
        if config.bids_dir:
            return config, False
        config = load_config([defaults, DEMO_CONFIG, *given], overrides)
        folders = {
            "bids_dir": self.demo_dir,
            "output_dir": config.output_dir or Path("results").absolute(),
        }
        return config.model_copy(update=folders), True

    def _has_demo(self) -> bool:
        if self.demo_dir.exists() and not (self.demo_dir / MANIFEST).is_file():
            raise InputError(self.demo_dir, "is in the way of the demo study. Move or remove it.")
        return self.demo_dir.exists()

    @property
    def subjects(self) -> list[str]:
        """The subjects' labels, which are known even before the demo exists."""
        if self._awaits_demo:
            return list(self.config.subjects or load_spec(DEMO_SPEC).subject_labels)
        return list(self.plans)

    @property
    def plans(self) -> dict[str, SubjectPlan]:
        """What the study holds for each subject."""
        if self._awaits_demo:
            self._checkpoints.simulate_demo.get()
        if self._plans is None:
            self._plans = self._index() if self._is_main_process else self._read_plans()
            if self._started:
                self.save()
        return self._plans

    def _index(self) -> dict[str, SubjectPlan]:
        from prfmeg.study.index import index_study

        with without_traceback():
            return index_study(self.config)

    @property
    def _plans_path(self) -> Path:
        assert self.config.output_dir is not None
        # Named after the config, as runs for different subjects may share the output folder.
        name = digest([self.config.model_dump_json()])
        return self.config.output_dir / WORK_FOLDER / "plans" / f"{name}.json"

    def _read_plans(self) -> dict[str, SubjectPlan]:
        if not self._plans_path.exists():
            if self.is_demo and not self.demo_dir.exists():
                return {}
            sys.exit("prfmeg: the config changed while its jobs were waiting. Run it again.")
        plans = json.loads(self._plans_path.read_text(encoding="utf-8"))
        return {label: SubjectPlan.model_validate(plan) for label, plan in plans.items()}

    def save(self) -> None:
        """Leave the plans for cluster jobs. A dry run never calls this, and so writes nothing."""
        self._started = True
        if self._plans is not None:
            plans = {label: plan.model_dump(mode="json") for label, plan in self._plans.items()}
            write_json(self._plans_path, plans)
