"""The files that describe the output tree as a whole, and each run of the workflow."""

import os
import platform
import re
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import yaml

from prfmeg import __version__
from prfmeg.config.schema import Config
from prfmeg.derivatives.catalog import entries
from prfmeg.derivatives.formats import write_json, write_text
from prfmeg.derivatives.records import LOG_FOLDER, RECORD_FOLDER


def describe_dataset(root: Path, bids_dir: Path) -> None:
    """Write `dataset_description.json` and `.bidsignore`."""
    description = {
        "Name": "prfmeg: population receptive fields from fMRI, carried to the MEG sensors",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "prfmeg", "Version": __version__}],
        "SourceDatasets": [{"URL": bids_dir.as_uri()}],
        "DatasetLinks": {"raw": bids_dir.as_uri()},
    }
    write_json(root / "dataset_description.json", description)
    # BIDS has no names for pRF results yet, so the validator is told to pass over them.
    # Its patterns fail with a `*` in the middle, so each names a suffix alone.
    suffixes = {re.search(r"(_[a-z0-9]+)\.", entry.ending) for entry in entries()}
    patterns = sorted({f"*{suffix[1]}.*" for suffix in suffixes if suffix})
    reports = [LOG_FOLDER, RECORD_FOLDER, "group", "figures", "/group.*", "/sub-*.*"]
    write_text(root / ".bidsignore", "\n".join([*reports, *patterns, ""]))


def save_run(root: Path, config: Config) -> Path:
    """Save the resolved config and the versions of all packages, and return the config's path."""
    started = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")
    folder = root / LOG_FOLDER / "runs" / f"{started}-{os.getpid()}"
    packages = {package.name: package.version for package in metadata.distributions()}
    versions = {"python": platform.python_version(), "packages": dict(sorted(packages.items()))}
    write_json(folder / "versions.json", versions)
    write_config(folder / "config.yaml", config)
    return folder / "config.yaml"


def write_config(path: Path, config: Config) -> None:
    """Write a resolved config, which loads as the same config."""
    values = config.model_dump(mode="json")
    write_text(path, yaml.safe_dump(values, sort_keys=False, allow_unicode=True))
