"""Where the workflow, its small inputs and a study's own config are kept."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_IN_WHEEL = _PACKAGE / "pipeline"

PIPELINE_DIR = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parents[1]
RESOURCES_DIR = PIPELINE_DIR / "resources"
STUDY_CONFIG = Path("code/prfmeg.yaml")
"""Where a study keeps its own config, which is read when no other is named."""
