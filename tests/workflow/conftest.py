import pytest
from playwright.sync_api import sync_playwright

from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study
from tests.workflow.browsing import CHROMIUM, FLAGS
from tests.workflow.running import Project, checkout, run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A checkout in which `make demo` ran, and what that printed."""
    folder = checkout(tmp_path_factory.mktemp("demo"))
    return folder, run(["make", "demo"], folder)


@pytest.fixture(scope="session")
def mixed_study(tmp_path_factory):
    """What the demo is not: sub-01 was recorded on a KIT and a CTF, and sub-02 has fMRI alone."""
    spec = load_spec("tiny").model_dump()
    spec["flicker"] |= {"system": "kit", "session": "kit"}
    spec["flash"] |= {"system": "ctf", "session": "ctf"}
    spec["subjects"]["02"] |= {"runs": {"bars": 1, "flicker": 0, "flash": 0}, "bad_channels": 0}
    folder = tmp_path_factory.mktemp("simulated") / "mixed"
    simulate_study(load_spec("tiny", spec), folder)
    return folder


@pytest.fixture(scope="session")
def tiny(mixed_study, tmp_path_factory):
    """That study, analysed with nothing amiss. Tests leave it as they found it."""
    project = Project.of(mixed_study, tmp_path_factory.mktemp("tiny"))
    project.snakemake()
    return project


@pytest.fixture
def project(mixed_study, tmp_path):
    """The same study, not yet analysed, to do with as a test likes."""
    return Project.of(mixed_study, tmp_path)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
