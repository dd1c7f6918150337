import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party recordings, which the repository does not hold."""
    folder = os.environ.get("PRFMEG_REFERENCE_DATA")
    if not folder:
        pytest.skip("PRFMEG_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()
