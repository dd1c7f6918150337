import h5py
import numpy as np
import pandas as pd
import pytest

from prfmeg.derivatives.formats import write_json, write_table
from prfmeg.derivatives.subject_prfs import SubjectPrfs
from prfmeg.errors import InputError
from tests.study.mri_files import ORDER, N, write_subject


def write_prfs(folder, x):
    table = {"hemi": np.repeat(["L", "R"], N), "vertex": np.tile(np.arange(N), 2), "area": "V1"}
    shape = {"x": np.tile(x, 2), "y": 0.0, "sigma": 1.0, "exponent": 0.25, "size": 2.0}
    write_table(folder / "a_prf.tsv", pd.DataFrame(table | shape | {"gain": 1.0, "r2": 0.5}))
    write_json(folder / "a_prf.json", {})
    return folder / "a_prf.tsv"


def test_the_group_gets_each_prf_at_its_fsaverage_vertex_with_its_size(tmp_path):
    anatomy = write_subject(tmp_path / "freesurfer")
    prfs = SubjectPrfs(write_prfs(tmp_path, np.where(ORDER == 7, np.nan, ORDER)), "css", None)
    maps = prfs.for_group(anatomy)
    coarse = maps[maps.vertex < N]
    assert len(coarse) == 2 * (N - 1)
    np.testing.assert_array_equal(coarse.x, coarse.vertex)
    assert (maps.sigma == 2).all()


@pytest.mark.parametrize(("form", "space"), [("cifti", "fsLR"), ("volume", "MNI152NLin6Asym")])
def test_prfs_off_the_cortex_say_what_to_ask_of_fmriprep(tmp_path, form, space):
    with h5py.File(tmp_path / "bold.h5", "w") as file:
        file.attrs.update(
            format_version=1, form=form, space=space, field_strength_t=3, echo_time_s=0.03
        )
    with pytest.raises(InputError, match=f"{space} cannot.*--output-spaces fsnative"):
        SubjectPrfs(write_prfs(tmp_path, np.zeros(N)), "css", tmp_path / "bold.h5")
