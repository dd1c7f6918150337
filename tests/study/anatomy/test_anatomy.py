import mne
import nibabel as nib
import numpy as np
import pytest

from prfmeg.config.mri import AreaSettings
from prfmeg.cortex.surface import Surface, unit_vectors
from prfmeg.errors import InputError, PrfmegError
from prfmeg.study.anatomy.atlas import read_areas, read_benson
from prfmeg.study.anatomy.fsaverage import template_map_path, template_surface
from prfmeg.study.anatomy.surfaces import nearest_native, nearest_vertices, read_surfaces
from tests.study.mri_files import ORDER, N, anatomy_in, write_mgz, write_subject


@pytest.fixture(scope="module")
def anatomy(tmp_path_factory):
    return write_subject(tmp_path_factory.mktemp("freesurfer") / "sub-01")


@pytest.mark.parametrize("hemi", ["L", "R"])
def test_the_rebuilt_sphere_is_fsaverages_outside_the_visual_cortex(hemi):
    folder = template_map_path(hemi, "wang15_mplbl").parent
    warped, faces = nib.freesurfer.read_geometry(
        folder / f"{hemi.lower()}h.benson14_retinotopy.v4_0.sphere.reg"
    )
    rebuilt = template_surface("fsaverage", hemi, "sphere.reg")
    np.testing.assert_array_equal(rebuilt.faces, faces)
    frontal = rebuilt.points[:, 1] > 0.03
    assert np.linalg.norm(rebuilt.points * 1000 - warped, axis=1)[frontal].max() < 0.02


@pytest.mark.parametrize("winding", [1, -1])
def test_normals_point_outwards_and_areas_add_up(winding):
    sphere = template_surface("fsaverage6", "L", "sphere.reg")
    surface = Surface(sphere.points, sphere.faces[:, ::winding])
    np.testing.assert_allclose(surface.normals, unit_vectors(sphere.points), atol=0.01)
    assert surface.vertex_areas.sum() == pytest.approx(4 * np.pi * 0.1**2, rel=1e-3)


def test_normals_equal_mnes(anatomy):
    white = read_surfaces(anatomy, "white")["L"]
    theirs = mne.surface.complete_surface_info({"rr": white.points, "tris": white.faces})
    np.testing.assert_allclose(white.normals, theirs["nn"], atol=1e-9)


def test_vertices_are_matched_through_the_sphere(anatomy):
    for space in ("fsnative", "fsaverage5", "fsaverage"):
        expected = np.arange(N) if space == "fsnative" else ORDER
        np.testing.assert_array_equal(nearest_vertices(anatomy, "R", space, "fsnative"), expected)
    np.testing.assert_array_equal(nearest_native(anatomy, "fsaverage5")["L"], np.argsort(ORDER))
    with pytest.raises(PrfmegError, match="--output-spaces fsnative"):
        nearest_vertices(anatomy, "R", "fsLR", "fsnative")


def test_the_atlas_follows_the_registration(anatomy):
    wang = nib.load(template_map_path("L", "wang15_mplbl")).get_fdata().ravel()[ORDER]
    areas = read_areas(anatomy, AreaSettings())
    assert areas.names == ("V1", "V2", "V3", "V3ab", "hV4", "LO", "VO", "TO", "pIPS", "aIPS")
    for name, numbers in {"V1": [1, 2], "TO": [12, 13], "LO": [14, 15], "V3ab": [16, 17]}.items():
        np.testing.assert_array_equal(areas.labels["L"] == name, np.isin(wang, numbers))
    on_template = read_areas(None, AreaSettings(), "fsaverage5")
    np.testing.assert_array_equal(on_template.labels["L"][ORDER], areas.labels["L"])


def test_the_template_is_contralateral_and_ventral_v2_sees_the_upper_field(anatomy):
    template = read_benson(anatomy)
    areas = read_areas(anatomy, AreaSettings(groups={"ventral": ("V2v",), "dorsal": ("V2d",)}))
    for hemi, table in template.groupby("hemi"):
        assert (table.x * (1 if hemi == "L" else -1) > -1e-6).all()
        area = areas.labels[hemi][table.vertex]
        assert table.y[area == "ventral"].median() > 1 > -1 > table.y[area == "dorsal"].median()


def test_the_subjects_own_atlas_is_preferred_and_checked(tmp_path):
    write_subject(tmp_path)
    write_mgz(tmp_path / "surf/lh.wang15_mplbl.mgz", np.full(N, 7))
    assert set(read_areas(anatomy_in(tmp_path), AreaSettings()).labels["L"]) == {"hV4"}
    write_mgz(tmp_path / "surf/lh.wang15_mplbl.mgz", np.full(N + 1, 7))
    with pytest.raises(InputError, match=r"wang15_mplbl.mgz: has 10243 values.*lh.white"):
        read_areas(anatomy_in(tmp_path), AreaSettings())


def test_the_atlas_on_a_real_subject_puts_v1_in_the_calcarine_sulcus(reference_data):
    real = anatomy_in(reference_data / "freesurfer/sample_ecog")
    areas = read_areas(real, AreaSettings())
    for hemi, white in read_surfaces(real, "white").items():
        v1, to = (areas.labels[hemi] == name for name in ("V1", "TO"))
        assert set(areas.labels[hemi]) == {"", *areas.names}
        assert 800e-6 < white.vertex_areas[v1].sum() < 3000e-6
        assert white.points[v1, 1].mean() < np.percentile(white.points[:, 1], 10)
        assert np.abs(white.points[v1, 0]).mean() < 0.02 < np.abs(white.points[to, 0]).mean()


def test_a_missing_inflated_surface_is_made_from_the_white_one(anatomy):
    assert "lh.inflated" not in anatomy.surfaces
    theirs = template_surface("fsaverage5", "L", "inflated").normals[ORDER]
    white, ours = (read_surfaces(anatomy, name)["L"].normals for name in ("white", "inflated"))
    assert np.sum(white * theirs, axis=1).mean() < 0.75 < 0.9 < np.sum(ours * theirs, axis=1).mean()
