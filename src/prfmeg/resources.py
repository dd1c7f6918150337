"""Where the workflow and its small inputs are, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_IN_WHEEL = _PACKAGE / "pipeline"

PIPELINE_DIR = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parents[1]
RESOURCES_DIR = PIPELINE_DIR / "resources"
