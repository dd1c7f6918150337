import pytest

from prfmeg.errors import PrfmegError
from tests.study.trees import PREP, problems


@pytest.mark.parametrize("place", ["derivatives/fMRIPrep-23.1", "derivatives/v20/fmriprep"])
def test_each_place_of_fmriprep(tree, place):
    tree.move(PREP, place)
    assert not problems(tree.plan())
    tree.add(f"{PREP}/sub-01/anat/sub-01_dseg.nii.gz")
    with pytest.raises(PrfmegError, match="Set fmriprep_dir"):
        tree.index()
    assert not problems(tree.plan(fmriprep_dir=tree.root / place.removesuffix("/fmriprep")))
