"""Every declared package is used, and whatever a library does not promise is named here."""

import ast
import re
import sys
import tomllib
from functools import cache
from importlib import import_module
from importlib.metadata import distribution, packages_distributions

import pytest

from prfmeg.resources import PIPELINE_DIR

OURS = {"prfmeg", "workflow", "job"}
# Used with no import statement, and a file that shows how.
NOT_IMPORTED = {
    "neo": "src/prfmeg/study/ephys/blackrock.py",
    "neuropythy": "src/prfmeg/study/anatomy/fsaverage.py",
    "plotly": "src/prfmeg/report/explorer/embedding.py",
    "pynwb": "src/prfmeg/study/ephys/nwb.py",
    "snakemake-executor-plugin-slurm": "workflow/profiles/slurm/config.yaml",
}
# Their parents choose their versions.
PART_OF = {"pydantic-core": "pydantic", "snakemake-interface-logger-plugins": "snakemake"}
NAMED_TUPLE_METHODS = {"_asdict", "_fields", "_make", "_replace"}


@cache
def nodes():
    folders = (PIPELINE_DIR / name for name in ("src", "scripts", "workflow"))
    files = [path for folder in folders for path in folder.rglob("*.py")]
    return [node for path in files for node in ast.walk(ast.parse(path.read_bytes()))]


def imported():
    """The dotted names that are imported from other packages."""
    names = set()
    for node in nodes():
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {name for name in names if name.split(".")[0] not in OURS | sys.stdlib_module_names}


def normal(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_the_declared_packages_are_those_in_use_and_are_pinned():
    project = tomllib.loads((PIPELINE_DIR / "pyproject.toml").read_text("utf-8"))["project"]
    declared = set(map(normal, project["dependencies"] + project["optional-dependencies"]["ephys"]))
    owners = packages_distributions()
    used = {normal(owners[name.split(".")[0]][0]) for name in imported()}
    assert {PART_OF.get(name, name) for name in used} | set(NOT_IMPORTED) == declared
    for name, file in NOT_IMPORTED.items():
        assert name.rpartition("-")[2] in (PIPELINE_DIR / file).read_text("utf-8")
    pins = (PIPELINE_DIR / "envs" / "requirements.txt").read_text("utf-8").splitlines()
    assert declared <= set(map(normal, pins))


def test_no_underscore_name_of_another_library_is_used():
    assert [name for name in imported() if re.search(r"\._(?!_)", name)] == []
    attributes = [node for node in nodes() if isinstance(node, ast.Attribute)]
    defined = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    defined |= {getattr(node, "name", None) for node in nodes()}
    defined |= {node.id for node in nodes() if isinstance(node, ast.Name)}
    private = {node.attr for node in attributes if re.match("_(?!_)", node.attr)}
    assert private - defined - NAMED_TUPLE_METHODS == set()


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("bids.layout.writing", "build_path"),
        ("matplotlib.rcsetup", "cycler"),
        ("mne.io.constants", "FIFF"),
        ("numba", "config.CACHE_DIR config.NUMBA_NUM_THREADS"),
        ("numba.extending", "intrinsic models overload register_model"),
        (
            "snakemake.dag",
            "DAG.init DAG.update_needrun DAG.postprocess DAG.finished DAG.toposorted",
        ),
        ("snakemake.dag", "DAG.check_and_touch_output DAG.dependencies DAG.jobs"),
        ("snakemake.jobs", "Job.remove_existing_output Job.cleanup"),
        ("snakemake.persistence", "PersistenceBase.lock PersistenceBase.noop"),
        ("snakemake.settings.types", "DAGSettings.force_incomplete ExecutionSettings.lock"),
        ("snakemake.workflow", "DAG Workflow.executor_plugin Workflow.dryrun Workflow.touch"),
        ("snakemake.logging", "logger.handlers"),
        ("snakemake.settings.types", "ConfigSettings OutputSettings.verbose DAGSettings.targets"),
        ("snakemake.workflow", "Workflow.non_local_exec Workflow.is_main_process Workflow.rules"),
        ("snakemake.workflow", "Workflow.main_snakefile Workflow.config_settings"),
        ("snakemake.workflow", "Workflow.output_settings Workflow.dag_settings"),
        ("snakemake.workflow", "Workflow.resource_settings"),
        ("snakemake_interface_logger_plugins.common", "LogEvent.JOB_INFO LogEvent.JOB_ERROR"),
        ("snakemake_interface_logger_plugins.common", "LogEvent.PROGRESS"),
    ],
)
def test_names_outside_the_documented_interfaces_exist(module, names):
    import_module("snakemake.api")  # Its `workflow` module cannot be imported first.
    for name in names.split():
        owner, _, last = name.rpartition(".")
        found = getattr(import_module(module), owner) if owner else import_module(module)
        assert hasattr(found, last) or last in getattr(found, "__dataclass_fields__", ()), name


@pytest.mark.parametrize(
    "file",
    [
        "mne/data/coil_def.dat",
        "mne/data/fsaverage/fsaverage-head.fif",
        "neuropythy/lib/data/fsaverage/surf/lh.wang15_mplbl.v1_0.mgz",
        "nilearn/datasets/data/fsaverage5/white_left.gii.gz",
        "plotly/package_data/plotly.min.js",
    ],
)
def test_files_that_other_packages_ship_are_in_place(file):
    assert distribution(file.split("/")[0]).locate_file(file).is_file()
