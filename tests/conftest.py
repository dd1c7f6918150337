import os
from pathlib import Path

import pytest

SHARED = ["demo", "mixed_study", "smallest", "tiny_study"]
"""The fixtures that several files share, the costliest first."""


def group_of(item):
    shared = (name for name in SHARED if name in item.fixturenames)
    return next(shared, item.nodeid.partition("::")[0])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a study or a file go to one worker, so that each fixture is made once.

    The long groups start first, which leaves short ones to keep every worker busy to the end.
    """
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
    rank = {name: place for place, name in enumerate(SHARED)}
    items.sort(
        key=lambda item: (rank.get(group_of(item), len(rank)), item.path.parent.name != "workflow")
    )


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
