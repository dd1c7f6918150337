import mne
import numpy as np
import pytest

import prfmeg
from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError
from prfmeg.forward.cortex_gain import Conductor, Dipoles
from prfmeg.forward.layers import checked_layers, estimated_layers
from prfmeg.forward.settings import GainSettings
from prfmeg.forward.shells import encloses, nearest_on
from prfmeg.forward.skull import even_directions, sphere_faces
from prfmeg.forward.solid_angles import fill_solid_angles
from tests.forward import heads
from tests.workflow.running import thorough

CENTRE = np.array([0, 0, 0.04])
TRANS = mne.transforms.Transform("head", "mri")
POINTS = CENTRE + 0.05 * even_directions(30)
NORMALS = np.roll(even_directions(30), 7, axis=0)


def ball(radius, count=162, shift=0):
    directions = even_directions(count)
    return Surface(CENTRE + shift + radius * directions, sphere_faces(directions))


BALLS = [ball(0.08), ball(0.087), ball(0.095)]


def eeg_gain(info=None, **options):
    options = {"bem": heads.bem_model(BALLS), "model": "bem"} | options
    return prfmeg.compute_gain(info or heads.eeg_cap(), None, POINTS, NORMALS, **options)


@thorough
@pytest.mark.parametrize("system", ["neuromag", "kit", "ctf", "eeg"])
def test_a_real_head_equals_mne(system, reference_data):
    cortex, _, _, trans = heads.real_head(reference_data)
    dipoles = heads.occipital_dipoles(cortex, 50)
    made = {"neuromag": lambda: heads.neuromag(step=4), "eeg": heads.eeg_cap}.get(system)
    info = made() if made else heads.read_real(reference_data, system).info
    surfaces = heads.real_bem(reference_data, 2)[0 if system == "eeg" else 2 :]
    gain = prfmeg.compute_gain(info, trans, *dipoles, "bem", bem=surfaces, projectors=False)
    dipoles = [part[np.isfinite(gain[0])] for part in dipoles]
    expected = heads.mne_bem_gain(info, trans, *dipoles, surfaces)
    assert expected.shape[1] > 40
    errors = heads.dipole_errors(gain[:, np.isfinite(gain[0])], expected)
    assert np.median(errors) < 1e-3


@pytest.mark.parametrize("conductivities", [(0.33, 0.01, 0.43), (0.3, 0.1, 0.2)])
def test_conductivities_and_a_reference_electrode_act_as_in_mne(conductivities, tmp_path):
    info = heads.eeg_cap()
    for channel in info["chs"]:
        channel["loc"][:3] = nearest_on(BALLS[2], channel["loc"][None, :3])
        channel["loc"][3:6] = info["chs"][0]["loc"][:3]
    surfaces = heads.bem_model(BALLS, conductivities)
    expected = heads.mne_bem_gain(info, TRANS, POINTS, NORMALS, surfaces)
    mne.write_bem_surfaces(tmp_path / "a-bem.fif", surfaces)
    for options in ({"bem": tmp_path / "a-bem.fif"}, {"conductivities": conductivities}):
        assert heads.relative_error(eeg_gain(info, **options), expected) < 1e-3
    assert heads.relative_error(eeg_gain(info), expected) > 0.05


def test_an_even_ball_gives_the_known_potential_of_a_central_dipole():
    info, shells = heads.eeg_cap(), [ball(radius, 500) for radius in (0.08, 0.087, 0.095)]
    surfaces = heads.bem_model(shells, (0.3, 0.3, 0.3))
    gain = prfmeg.compute_gain(info, None, CENTRE, (0, 1, 0), "bem", bem=surfaces)[:, 0]
    rays = np.array([channel["loc"][:3] for channel in info["chs"]]) - CENTRE
    expected = 3 * rays[:, 1] / np.linalg.norm(rays, axis=1) / (4 * np.pi * 0.3 * 0.095**2)
    assert heads.relative_error(gain, expected) < 0.02


def test_solid_angles_equal_a_sum_over_small_patches():
    shell, seen_from = ball(0.08, 600), ball(0.09, 12)
    angles = np.empty((len(shell), len(seen_from)))
    fill_solid_angles(angles, shell, seen_from)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    u, v = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    hats = np.column_stack([u.ravel(), (v * (1 - u)).ravel(), ((1 - v) * (1 - u)).ravel()])
    patch = (np.outer(weights, weights) * (1 - u)).ravel() / 4
    corners = shell.points[shell.faces]
    doubled = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    to = (hats @ corners)[:, :, None] - seen_from.points
    density = np.einsum("fqpi,fi->fqp", to, doubled) / np.linalg.norm(to, axis=3) ** 3
    expected = np.zeros_like(angles)
    np.add.at(expected, shell.faces, np.einsum("fqp,q,qk->fkp", density, patch, hats))
    np.testing.assert_allclose(angles, expected, atol=1e-7)


def test_both_modalities_come_in_the_order_of_info_whatever_the_threads(monkeypatch):
    cap, coils = heads.eeg_cap(), heads.neuromag(step=20)
    raw, other = (mne.io.RawArray(np.zeros((i["nchan"], 1)), i, verbose=0) for i in (coils, cap))
    info = raw.add_channels([other], force_update_info=True).info
    order = np.random.default_rng(0).permutation(info["nchan"])
    monkeypatch.setenv("PRFMEG_THREADS", "1")
    for model in ("bem", "overlapping_spheres"):
        apart = np.vstack([eeg_gain(coils, model=model), eeg_gain(cap)])
        monkeypatch.setenv("PRFMEG_THREADS", "2")
        both = eeg_gain(mne.pick_info(info, order), model=model, modalities=("meg", "eeg"))
        np.testing.assert_allclose(both, apart[order], rtol=1e-3)
    assert len(eeg_gain(info)) == coils["nchan"]


@pytest.mark.parametrize("projection", [True, False])
def test_the_average_reference_of_the_data_is_applied(projection):
    info = heads.eeg_cap()
    info["bads"] = ["Oz"]
    plain = eeg_gain(info)
    data = mne.EvokedArray(plain.copy(), info, verbose="error")
    data.set_eeg_reference(projection=projection, verbose="error").apply_proj(verbose="error")
    good = mne.pick_types(info, eeg=True)
    assert heads.relative_error(eeg_gain(data.info)[good], data.data[good]) < 1e-6
    assert heads.relative_error(plain[good], data.data[good]) > 0.05
    np.testing.assert_array_equal(eeg_gain(data.info, projectors=False), plain)


@pytest.mark.parametrize(
    ("moved", "message"),
    [
        (lambda at: at * np.nan, "electrodes have no position"),
        (lambda at: at * (at[2] < 0.134), "Cz have no position"),
        (lambda at: at * 1000, "in metres"),
        (lambda at: [at[1], -at[0], at[2]], "turned by 9. degrees"),
        (lambda at: at * [-1, 1, 1], "another coordinate frame"),
        (lambda at: at * 1.5, "mm off the scalp"),
    ],
)
def test_electrodes_with_no_position_or_in_another_frame_are_refused(moved, message):
    info = heads.eeg_cap()
    for channel in info["chs"]:
        channel["loc"][:3] = moved(channel["loc"][:3])
    with pytest.raises(PrfmegError, match=message):
        eeg_gain(info)


@pytest.mark.parametrize(
    ("shells", "message"),
    [
        ([BALLS[0], ball(0.082, shift=0.003), BALLS[2]], "inner skull and the outer skull cross"),
        ([BALLS[0], BALLS[2], BALLS[1]], "outer skull and the scalp cross"),
        ([Surface(BALLS[0].points, BALLS[0].faces[1:]), *BALLS[1:]], "not a closed surface"),
        ([Surface(s.points * 1000, s.faces) for s in BALLS], "in metres"),
        (BALLS[:1], "EEG needs three layers"),
        (BALLS[:2], "all three layers"),
    ],
)
def test_unusable_layers_are_refused(shells, message):
    with pytest.raises(PrfmegError, match=message):
        eeg_gain(bem=heads.bem_model(shells))


def test_faces_may_run_either_way():
    turned = [Surface(shell.points, shell.faces[:, ::-1]) for shell in BALLS]
    assert heads.relative_error(eeg_gain(bem=heads.bem_model(turned)), eeg_gain()) < 1e-5


def test_inside_and_nearest_point_of_a_cube():
    corners = np.array(np.meshgrid(*[[-1.0, 1.0]] * 3)).reshape(3, -1).T
    cube = Surface(corners, sphere_faces(corners))
    # The rays of the first two run along sides that faces share.
    points = np.vstack([[0, 0, 0], [0, 0, -2], np.random.default_rng(0).uniform(-2, 2, (200, 3))])
    inside = np.abs(points).max(axis=1) < 1
    np.testing.assert_array_equal(encloses(cube, points), inside)
    np.testing.assert_allclose(nearest_on(cube, points[~inside]), points[~inside].clip(-1, 1))


@pytest.mark.parametrize("outer", [None, BALLS[1]])
@pytest.mark.parametrize("scalp", [None, ball(0.085, 900, shift=0.01), ball(0.1, 900)])
def test_estimated_layers_never_cross_and_follow_a_scalp_with_room(outer, scalp):
    layers = checked_layers(estimated_layers(BALLS[0], outer, scalp))
    if scalp is not None and encloses(scalp, BALLS[2].points).all():
        np.testing.assert_allclose(
            np.linalg.norm(layers[2].points - CENTRE, axis=1), 0.1, atol=1e-3
        )


def test_dipoles_that_touch_the_skull_are_kept_clear_and_those_outside_left_out():
    info, rays = heads.neuromag(step=10), even_directions(200)[:100]
    points = CENTRE + np.vstack([0.0792 * rays, 0.082 * rays[:1]])
    # Tangential, since a radial dipole in a ball has no field to compare with.
    normals = np.cross(points - CENTRE, np.random.default_rng(0).normal(size=points.shape))
    dipoles = Dipoles(np.full(101, "L"), np.arange(101), points, normals)
    conductor = Conductor(dipoles, ball(0.08, 2562), GainSettings(model="bem"))
    gain = conductor.gain_for(np.eye(4), info)[0].matrix
    exact = prfmeg.compute_gain(info, None, points[:100], normals[:100])
    unmoved = prfmeg.compute_gain(
        info, None, points, normals, "bem", inner_skull=conductor.inner_skull
    )
    assert np.isnan(gain[:, 100]).all()
    assert heads.dipole_errors(gain[:, :100], exact).max() < 0.4
    assert heads.dipole_errors(unmoved[:, :100], exact).max() > 1
