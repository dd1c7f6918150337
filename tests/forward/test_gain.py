import mne
import numpy as np
import pytest

import prfmeg
from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError
from prfmeg.forward.coils import place_coils
from prfmeg.forward.sarvas import sphere_gain
from prfmeg.forward.skull import even_directions, fit_sphere, grown_hull, sphere_faces, thinned
from tests.forward.heads import (
    fsaverage_cortex,
    fsaverage_shell,
    fsaverage_trans,
    mne_gain,
    neuromag,
    occipital_dipoles,
    read_real,
    relative_error,
)

TRANS = fsaverage_trans()
POINTS, NORMALS = occipital_dipoles(fsaverage_cortex(), 60)


def gain_of(info, trans=TRANS, **options):
    return prfmeg.compute_gain(info, trans, POINTS, NORMALS, **options)


def with_projector(info):
    vector = np.random.default_rng(0).normal(size=(1, info["nchan"]))
    data = {"col_names": info.ch_names, "row_names": None, "data": vector, "nrow": 1}
    projection = mne.Projection(data={**data, "ncol": info["nchan"]})
    raw = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    return raw.add_proj(projection, verbose="error").info


@pytest.mark.parametrize("system", ["neuromag", "kit", "ctf", "bti"])
def test_single_sphere_equals_mne(system, request):
    if system == "neuromag":
        info = neuromag()
    else:
        info = read_real(request.getfixturevalue("reference_data"), system).info
    origin = (0.002, -0.01, 0.045)
    gain, expected = gain_of(info, origin=origin), mne_gain(info, TRANS, POINTS, NORMALS, origin)
    assert gain.shape == expected.shape
    assert max(map(relative_error, gain, expected)) < 1e-5


def test_kernel_equals_the_gradient_of_the_magnetic_potential():
    rng = np.random.default_rng(0)
    info = neuromag(step=40)
    coils = place_coils(info, info.ch_names)
    origins = rng.normal((0, 0, 0.04), 0.005, (info["nchan"], 3))
    # More than one block of each size, and a rest.
    points, moments = rng.normal((0, 0, 0.04), 0.015, (4500, 3)), rng.normal(size=(4500, 3))

    def potential(r, r0):
        a, length = r - r0, np.sqrt(r @ r)
        a_length = np.sqrt(np.sum(a * a, axis=1))
        return 1e-7 * np.cross(moments, r0) @ r / (a_length * (length * a_length + a @ r))

    expected = np.zeros((len(origins), len(points)))
    for sensor, origin in enumerate(origins):
        for k in range(coils.first[sensor], coils.first[sensor + 1]):
            r = coils.points[k] - origin + 1e-20j * coils.normals[k]
            expected[sensor] += potential(r, points - origin).imag / 1e-20
    assert relative_error(sphere_gain(coils, origins, points, moments), expected) < 2e-6


def test_overlapping_spheres_come_closer_to_the_bem_than_one_fitted_sphere():
    full = fsaverage_shell("inner_skull-bem")
    coarse = full.points[:642]
    directions = coarse - coarse.mean(axis=0)
    skull = Surface(coarse, sphere_faces(directions / np.linalg.norm(directions, axis=1)[:, None]))
    info = neuromag(step=4)
    centre = fit_sphere(skull.points, skull.vertex_areas)
    origin = mne.transforms.apply_trans(np.linalg.inv(TRANS["trans"]), centre)
    bem, overlapping, single = (
        gain_of(info, model=model, origin=origin, inner_skull=skull)
        for model in ("bem", "overlapping_spheres", "sphere")
    )
    for kind in ("mag", "grad"):
        rows = mne.pick_types(info, meg=kind)
        error = relative_error(overlapping[rows], bem[rows])
        assert error < min(0.2, 0.8 * relative_error(single[rows], bem[rows]))


def test_in_a_ball_the_bem_is_the_sphere_with_compensation_and_nan_outside(reference_data):
    info = read_real(reference_data, "ctf").info
    directions = even_directions(400)
    ball = Surface(np.array([0, 0, 0.04]) + 0.08 * directions, sphere_faces(directions))
    points = np.array([[0.09, 0, 0.04], [0, -0.05, 0.05], [0.03, 0.02, 0.07]])
    normals = np.tile([1.0, 0.5, 0], (3, 1))
    bem, overlapping, single = (
        prfmeg.compute_gain(info, None, points, normals, model, inner_skull=ball)
        for model in ("bem", "overlapping_spheres", "sphere")
    )
    assert np.isnan(bem[:, 0]).all()
    assert relative_error(bem[:, 1:], single[:, 1:]) < 0.02
    assert relative_error(overlapping, single) < 2e-6


def test_trans_may_be_stored_in_either_direction(tmp_path):
    info = neuromag(step=30)
    mne.write_trans(tmp_path / "a_trans.fif", mne.transforms.invert_transform(TRANS))
    for trans in (tmp_path / "a_trans.fif", TRANS["trans"]):
        assert relative_error(gain_of(info, trans), gain_of(info)) < 1e-5


def test_projectors_act_as_on_data_and_a_bad_sensor_without_position_does_not_leak():
    info = with_projector(neuromag(step=10))
    plain = gain_of(info, projectors=False)
    info["bads"] = [info.ch_names[3]]
    expected = mne.EvokedArray(plain, info, verbose="error").apply_proj(verbose="error").data
    assert relative_error(gain_of(info), expected) < 1e-10 < relative_error(plain, expected)
    info["chs"][3]["loc"][:] = np.nan
    gain = gain_of(info)
    assert np.isnan(gain[3]).all()
    assert relative_error(np.delete(gain, 3, 0), np.delete(expected, 3, 0)) < 1e-10
    info["bads"] = []
    with pytest.raises(PrfmegError, match="no position"):
        gain_of(info)


def test_compensated_data_without_their_references_are_refused(reference_data):
    info = read_real(reference_data, "ctf").info
    info = mne.pick_info(info, mne.pick_types(info, meg=True, ref_meg=False), verbose="error")
    with pytest.raises(PrfmegError, match="reference sensors"):
        gain_of(info)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": POINTS * 1000}, "in metres"),
        ({"origin": (0, 0, 40)}, "in metres"),
        ({"normals": NORMALS * 0}, "not zero"),
        ({"normals": NORMALS[:5]}, "both be"),
        ({"model": "overlapping"}, "Did you mean 'overlapping_spheres'"),
        ({"model": "overlapping_spheres"}, "no inner skull"),
        ({"trans": np.diag([-1, 1, 1, 1])}, "mirrors"),
        ({"trans": mne.transforms.Transform("meg", "head")}, "head and MRI"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"trans": TRANS, "points": POINTS, "normals": NORMALS, **change}
    with pytest.raises(PrfmegError, match=message):
        prfmeg.compute_gain(neuromag(step=100), **arguments)


def test_hull_of_a_ball_is_a_larger_ball_and_a_cap_gives_its_centre():
    centre = np.array([0.01, -0.02, 0.03])
    hull = grown_hull(centre + 0.07 * even_directions(3000))
    np.testing.assert_allclose(np.linalg.norm(hull.points - centre, axis=1), 0.073, atol=2e-4)
    cap = (hull.points[:, 2] > 0.07).astype(float)
    np.testing.assert_allclose(fit_sphere(hull.points, cap), centre, atol=2e-4)


def test_a_thinned_skull_keeps_its_area():
    skull = fsaverage_shell("inner_skull-bem")
    thin = thinned(skull)
    assert len(thin) <= 2562 < len(skull)
    assert thin.vertex_areas.sum() == pytest.approx(skull.vertex_areas.sum(), rel=0.01)
