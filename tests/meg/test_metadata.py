import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError
from prfmeg.meg.metadata import named_apertures

IMAGES = ["flash/a.png", "flash/b.png"]


def test_images_are_found_however_their_path_is_written():
    files = ["flash/b.png", "./flash/a.png", "flash\\b.png", "n/a", None, "grey.png"]
    metadata = pd.DataFrame({"stim_file": files, "trial_type": [*["bar"] * 4, None, "Blank"]})
    assert named_apertures(metadata, 2, IMAGES).tolist() == [1, 0, 1, -1, -1, -1]
    assert named_apertures(metadata, 2) is None


def test_indices_count_from_one():
    metadata = pd.DataFrame({"stim_file_index": [2, "1", np.nan, 0], "trial_type": list("aaax")})
    assert named_apertures(metadata, 2, unshown=["X"]).tolist() == [1, 0, -1, -1]


@pytest.mark.parametrize("value", [0, 3, 1.5, "two"])
def test_unknown_apertures_are_named(value):
    with pytest.raises(PrfmegError, match=f"stim_file_index '?{value}'? is none .* 1 to 2"):
        named_apertures(pd.DataFrame({"stim_file_index": [1, value]}), 2)
    with pytest.raises(PrfmegError, match=r"is none of the apertures, such as 'flash/a\.png'"):
        named_apertures(pd.DataFrame({"stim_file": [value]}), 2, IMAGES)
