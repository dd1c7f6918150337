from prfmeg.study.find.places import find_fmriprep, freesurfer_places


def test_reconstructions_are_found_in_an_fmriprep_folder_with_no_fmri(tmp_path):
    folder = tmp_path / "derivatives/fmriprep/sourcedata/freesurfer"
    (folder / "sub-01").mkdir(parents=True)
    assert [folder] in freesurfer_places(tmp_path, find_fmriprep(tmp_path, None), None)
