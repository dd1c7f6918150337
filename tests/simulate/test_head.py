from dataclasses import replace

import mne
import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.simulate.anatomy import Mesh, read_anatomy, write_anatomy
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import SubjectSpec


@pytest.mark.parametrize(
    ("scale", "n_holes", "message"), [(0.8, 0, "cortex lies outside"), (1, 50, "not a closed")]
)
def test_an_unusable_inner_skull_is_refused(tmp_path, scale, n_holes, message):
    with mne.use_log_level("error"):
        anatomy = read_anatomy("fsaverage4")
        skull = Mesh(scale * anatomy.inner_skull.points, anatomy.inner_skull.faces[n_holes:])
        write_anatomy(replace(anatomy, inner_skull=skull), tmp_path / "sub-01")
        info = recording_info("kit", 200, anatomy, SubjectSpec())
        with pytest.raises(PrfmegError, match=message):
            bem_gain(
                info, head_to_mri(anatomy), tmp_path / "sub-01", anatomy.cortex(), np.arange(99)
            )
