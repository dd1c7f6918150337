import pytest

from tests.workflow.running import Project, checkout, run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A checkout in which `make demo` ran, and what that printed."""
    folder = checkout(tmp_path_factory.mktemp("demo"))
    return folder, run(["make", "demo"], folder)


@pytest.fixture(scope="session")
def tiny(tiny_study, tmp_path_factory):
    """A small study, analysed with nothing amiss. Tests leave it as they found it."""
    project = Project.of(tiny_study, tmp_path_factory.mktemp("tiny"))
    project.snakemake()
    return project


@pytest.fixture
def project(tiny_study, tmp_path):
    """The same study, not yet analysed, to do with as a test likes."""
    return Project.of(tiny_study, tmp_path)
