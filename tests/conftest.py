import os
from pathlib import Path

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a whole run go to one worker, so that it is made once."""
    for item in items:
        if shared := {"demo", "mixed_study", "smallest", "tiny_study"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(min(shared)))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party recordings, which the repository does not hold."""
    folder = os.environ.get("PRFMEG_REFERENCE_DATA")
    if not folder:
        pytest.skip("PRFMEG_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def tiny_study(tmp_path_factory):
    """The smallest simulated study. Copy it before changing it."""
    from prfmeg.simulate.spec import load_spec
    from prfmeg.simulate.study import simulate_study

    folder = tmp_path_factory.mktemp("simulated") / "tiny"
    simulate_study(load_spec("tiny"), folder, threads=2)
    return folder
