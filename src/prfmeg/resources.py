"""Where the workflow and its small inputs are, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

PIPELINE_DIR = _PACKAGE / "pipeline" if (_PACKAGE / "pipeline").is_dir() else _PACKAGE.parents[1]
RESOURCES_DIR = PIPELINE_DIR / "resources"
