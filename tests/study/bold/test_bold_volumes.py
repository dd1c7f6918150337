"""Volumes and CIFTI give the same runs as surface files, and maps in their own format."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine, from_matvec
from nibabel.cifti2 import BrainModelAxis, LabelAxis, SeriesAxis
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

from prfmeg.cortex.sampling import DEPTHS, ribbon_weights
from prfmeg.derivatives.formats import read_sidecar
from prfmeg.derivatives.maps import write_maps
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import InputError
from prfmeg.study.anatomy.coordinates import surface_to_t1w
from prfmeg.study.anatomy.surfaces import read_surfaces
from prfmeg.study.plan import AnatomyPlan
from tests.study.bold_files import PERCENT, SMALL, T, prepare, run_of, surface_run, write_nifti
from tests.study.mri_files import anatomy_in, write_subject

AFFINE = from_matvec(np.diag([-2.0, 2, 3]), [5, -4, 1])
VOLUME = {"form": "volume", "space": "T1w"}


def written_maps(bold, table, folder):
    out = Outputs(folder, "sub-01", folder / "staging")
    write_maps(out, bold, table, "gaussian", "prf")
    out.commit()
    return sorted(path for path in folder.iterdir() if path.suffix != ".json")


def test_ribbon_weights_equal_interpolation_and_skip_unusable_voxels():
    rng = np.random.default_rng(0)
    volume, (white, pial) = rng.random((6, 7, 8)), rng.uniform(0, 5, (2, 50, 3))
    samples = [map_coordinates(volume, (white + d * (pial - white)).T, order=1) for d in DEPTHS]
    weights = ribbon_weights(white, pial, np.ones(volume.shape, bool))
    np.testing.assert_allclose(weights @ volume.ravel("F"), np.mean(samples, axis=0))
    usable = volume > 0.3
    means = ribbon_weights(white, pial, usable) @ np.where(usable, 7, 1e6).ravel("F")
    assert set(means.round(9)) == {0, 7}


def test_volumes_are_sampled_where_the_surface_lies_in_t1w_space(tmp_path):
    """The BOLD is linear in surface coordinates, so that interpolation is exact."""
    centre, shift = np.array([9.0, 21, -14]), np.array([4.0, -7, 3])
    turn = Rotation.from_euler("xz", [6, -9], degrees=True).as_matrix()
    write_subject(tmp_path)
    lia = np.array([[-64.0, 0, 0], [0, 0, 64], [0, -64, 0]])
    t1 = nib.MGHImage(np.zeros((4, 4, 4), np.uint8), from_matvec(lia, centre - lia @ [2, 2, 2]))
    t1.to_filename(tmp_path / "T1.mgz")
    anatomy = anatomy_in(tmp_path, t1=tmp_path / "T1.mgz")
    xfm, lps = tmp_path / "sub-01_from-T1w_to-fsnative_mode-image_xfm.txt", np.diag([-1, -1, 1])
    numbers = " ".join(map(str, [*(lps @ turn @ lps).ravel(), *lps @ shift]))
    xfm.write_text(f"#Insight Transform File V1.0\nParameters: {numbers}\nFixedParameters: 0 0 0\n")

    slopes = np.random.default_rng(1).normal(size=(3, T))
    grid = from_matvec(np.diag([-20.0, 20, 20]), [150, -150, -150])
    in_t1w = apply_affine(grid, np.moveaxis(np.indices((16, 17, 15)), 0, -1))
    on_surface = (in_t1w - shift) @ turn - centre
    path = write_nifti(tmp_path / "bold.nii.gz", 5000 + on_surface @ slopes, grid)
    run = run_of(tmp_path, path, tr_s=None)
    sampled = prepare(run, anatomy=anatomy, plan=VOLUME | {"t1w_to_fsnative": xfm})
    (read,), units = sampled.runs(), sampled.units
    assert (sampled.space, sampled.form, read.tr) == ("fsnative", "surface", 2)

    middle = np.concatenate([s.points for s in read_surfaces(anatomy, "midthickness").values()])
    clean = prepare(surface_run(tmp_path, 5000 + 1000 * middle @ slopes), anatomy=anatomy)
    np.testing.assert_allclose(read.data, clean.runs()[0].data, atol=1e-3)
    pd.testing.assert_frame_equal(units, clean.units, rtol=1e-5)
    with pytest.raises(InputError, match="voxelwise: true"):
        prepare(run, anatomy=anatomy, plan={"form": "volume", "space": "MNI152NLin6Asym"})


def test_a_real_white_surface_lands_on_its_t1s_grey_white_border(reference_data):
    folder = reference_data / "freesurfer/sample_ecog"
    anatomy, t1 = anatomy_in(folder, t1=folder / "mri/T1.mgz"), nib.load(folder / "mri/T1.mgz")
    to_t1w = surface_to_t1w(anatomy, None)
    np.testing.assert_allclose(surface_to_t1w(anatomy_in(folder), None), to_t1w, atol=1e-3)
    white = read_surfaces(anatomy, "white")["L"]
    inner, outer = (
        map_coordinates(
            np.asarray(t1.dataobj),
            apply_affine(np.linalg.inv(t1.affine) @ to_t1w, 1e3 * white.points + offset)[::50].T,
            order=1,
        )
        for offset in (-white.normals, white.normals)
    )
    assert np.mean(inner > outer) > 0.9


def test_voxels_in_a_mask_with_an_atlas_of_any_species(tmp_path):
    inside = np.arange(40).reshape(2, 4, 5) % 3 > 0
    path = write_nifti(tmp_path / "bold.nii.gz", SMALL.reshape(2, 4, 5, T), AFFINE)
    mask = write_nifti(tmp_path / "mask.nii.gz", inside, AFFINE)
    # The atlas is stored with its first axis reversed.
    reverse = from_matvec(np.diag([-1, 1, 1]), [1, 0, 0])
    numbers = np.broadcast_to(np.array([8, 3])[:, None, None], inside.shape)
    atlas = write_nifti(tmp_path / "atlas.nii.gz", numbers, AFFINE @ reverse)
    (tmp_path / "atlas.tsv").write_text("index\tname\n3\tLGN\n8\tpulvinar\n")
    bold = prepare(
        run_of(tmp_path, path, mask=mask),
        anatomy=AnatomyPlan(stem="sub-01", labels=(atlas,)),
        plan=VOLUME,
        areas={"labels": ("atlas.nii.gz",)},
        voxelwise=True,
    )
    np.testing.assert_allclose(bold.runs()[0].data, PERCENT[:40][inside.ravel()], atol=1e-4)
    assert bold.units.area.tolist() == np.array(["LGN", "pulvinar"])[bold.units.voxel_i].tolist()
    (written,) = written_maps(bold, bold.units, tmp_path / "maps")
    assert written.name == "sub-01_space-T1w_desc-gaussian_param-meanBold_prf.nii.gz"
    expected = np.where(inside, SMALL.mean(axis=1).reshape(inside.shape), np.nan)
    np.testing.assert_allclose(nib.load(written).get_fdata(), expected, rtol=1e-5)
    np.testing.assert_array_equal(nib.load(written).affine, AFFINE)


def test_voxels_need_one_grid_and_get_no_human_atlas(tmp_path):
    runs = [
        run_of(tmp_path, write_nifti(tmp_path / name, SMALL.reshape(2, 4, 5, T), affine))
        for name, affine in (("a.nii", AFFINE), ("b.nii", np.eye(4)))
    ]
    assert prepare(runs[0], plan=VOLUME, voxelwise=True).areas == ()
    with pytest.raises(InputError, match=r"b.nii: does not lie on the voxel grid of .*a.nii"):
        prepare(*runs, plan=VOLUME, voxelwise=True)


def test_cifti_in_and_out(tmp_path):
    left = BrainModelAxis.from_surface(np.arange(2, 18), 20, "CortexLeft")
    right = BrainModelAxis.from_surface(np.arange(16), 20, "CortexRight")
    models = left + right + BrainModelAxis.from_mask(np.ones((2, 2, 2)), "ThalamusLeft", AFFINE)
    path, atlas = tmp_path / "bold.dtseries.nii", tmp_path / "areas.dlabel.nii"
    nib.Cifti2Image(SMALL.T, (SeriesAxis(0, 1.5, T), models)).to_filename(path)
    names = LabelAxis(["areas"], {0: ("???", (0, 0, 0, 0)), 4: ("L_V1", (1, 0, 0, 1))})
    whole = BrainModelAxis.from_surface(np.arange(20), 20, "CortexLeft")
    nib.Cifti2Image(4.0 * (np.arange(20) < 5)[None], (names, whole)).to_filename(atlas)
    bold = prepare(
        run_of(tmp_path, path, tr_s=None),
        anatomy=AnatomyPlan(stem="sub-01", labels=(atlas,)),
        plan={"form": "cifti", "space": "fsLR"},
        areas={"labels": (atlas.name,)},
    )
    np.testing.assert_allclose(bold.runs()[0].data, PERCENT[:40], atol=1e-4)
    assert bold.runs()[0].tr == 1.5
    assert bold.units.query("area == 'V1'").vertex.tolist() == [2, 3, 4]
    assert bold.units.structure.iloc[-1] == "thalamus_left"
    (written,) = written_maps(bold, bold.units[:0:-1], tmp_path / "maps")
    image = nib.load(written)
    assert image.header.get_axis(1) == models
    assert image.header.get_axis(0).name.tolist() == ["mean_bold"]
    np.testing.assert_allclose(image.get_fdata()[0], [np.nan, *SMALL[1:].mean(axis=1)], rtol=1e-5)


def test_surface_maps_are_named_and_described(tmp_path):
    bold = prepare(surface_run(tmp_path))
    table = pd.DataFrame({"hemi": ["R", "L"], "vertex": [3, 5], "x": [1.5, -2], "sigma": [1, 2]})
    _, right = written_maps(bold, table, tmp_path / "maps")
    assert right.name == "sub-01_hemi-R_space-fsnative_desc-gaussian_prf.func.gii"
    maps = {array.meta["Name"]: array.data for array in nib.load(right).darrays}
    assert list(maps) == ["x", "sigma"]
    np.testing.assert_array_equal(maps["x"], np.where(np.arange(20) == 3, 1.5, np.nan))
    assert read_sidecar(right)["x"]["Units"].startswith("deg")
