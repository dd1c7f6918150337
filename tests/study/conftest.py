import pytest

from tests.study.trees import Tree


@pytest.fixture
def tree(tmp_path):
    """One subject of empty files."""
    # Folders above the study may look like entities, or hold what globs and URLs mind.
    return Tree(tmp_path / "task-x" / "sub-9_ses-y é [1] #2").add_subject("01")
