from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import prfmeg
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.simulate.heads import simulate_head

KINDS = [
    name
    for name in ModelErrorSettings.model_fields
    if name not in ("n_members", "field_pattern", "latency_spread_ms")
    and not name.startswith("template")
]
NONE = dict.fromkeys(KINDS, 0) | {"n_members": 30}


@pytest.fixture(scope="module")
def head():
    return simulate_head(0)


def relative(values, to):
    return np.linalg.norm(values - to, axis=(-3, -2)) / np.linalg.norm(to, axis=(0, 1))


def spread(ensemble):
    return relative(ensemble.members, ensemble.mean).mean()


def with_column(model, **columns):
    return model.with_fields(model.sources.fields.with_values(columns))


def test_without_errors_every_member_is_the_prediction(head):
    exact = with_column(head.model, x_se=0.0, y_se=0.0, sigma_se=0.0)
    assert relative(exact.ensemble(NONE).members, exact.prediction.values).max() < 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_error_grows_with_its_size(head, kind):
    exact = with_column(head.model, x_se=0.0, y_se=0.0, sigma_se=0.0)
    size = ModelErrorSettings.model_fields[kind].default
    small, large = (spread(exact.ensemble(NONE | {kind: n * size})) for n in (1, 2))
    assert 0.01 < small < large / 1.2


def test_the_fitted_lead_field_gives_the_gain_of_a_moved_cortex(head):
    gain, ensemble = head.model.gain, head.model.ensemble(NONE)
    patches = ensemble.patches

    def gain_at(points, normals):
        return prfmeg.compute_gain(head.info, head.trans, points, normals)

    sphere = replace(gain, matrix=gain_at(gain.points, gain.normals))
    motion = replace(head.model, gain=sphere).ensemble(NONE).lead_field.motion
    whole = np.linalg.norm(patches.normals, axis=1)
    here = gain_at(patches.points, patches.normals)
    centre = patches.points.mean(axis=0) + np.array([0, 0.06, 0])
    turn = Rotation.from_rotvec([0, 0, 0.01])
    turned = gain_at(turn.apply(patches.points - centre) + centre, turn.apply(patches.normals))
    shifted = gain_at(patches.points + np.array([0, 0.001, 0]), patches.normals)
    for fitted, true in (0.001 * motion[1], shifted - here), (0.01 * motion[5], turned - here):
        assert np.linalg.norm(fitted.T - true * whole) < 0.3 * np.linalg.norm(true)


def test_templates_and_unsure_prfs_widen_it_and_sure_labels_narrow_it(head):
    few, model = {"n_members": 30}, head.model
    own = spread(model.ensemble(few))
    assert head.model_with("benson").template_prfs and not model.template_anatomy
    assert spread(replace(model, template_prfs=True).ensemble(few)) > 1.1 * own
    assert spread(replace(model, template_anatomy=True).ensemble(few)) > 1.1 * own
    precise, vague = (with_column(model, x_se=se, y_se=se).ensemble(NONE) for se in (0.1, 0.4))
    assert spread(vague) > 1.5 * spread(precise)
    sure = with_column(model, label_confidence=1.0).ensemble(few)
    assert (sure.draws.area == sure.patches.area).all()


def test_an_altered_model_gets_the_same_draws(head):
    ensemble = head.model.ensemble({"n_members": 30}, seed=3)
    wider = ensemble.altered(lambda fields: fields.scaled(2))
    np.testing.assert_allclose(wider.exact, head.model.scaled(2).prediction.values)
    back = wider.altered(lambda fields: fields.scaled(0.5))
    assert relative(back.members - ensemble.members + ensemble.mean, ensemble.mean).max() < 1e-3
    assert relative(ensemble.altered(exact=False).mean, ensemble.mean).max() < 0.15
    assert not np.array_equal(head.model.ensemble({"n_members": 30}, 4).members, ensemble.members)


def test_a_plain_matrix_without_a_cortex_has_an_ensemble(head):
    sources = head.model.sources
    matrix = head.model.gain.matrix[:, sources.column]
    model = prfmeg.sensor_model(
        sources.fields.table, None, head.stimulus, head.info, forward=matrix, n_members=30
    )
    assert model.ensemble().members.shape == (30, *model.prediction.values.shape)
    assert 0.3 < spread(model.ensemble()) < 3
    with pytest.raises(prfmeg.PrfmegError, match="border_mm"):
        model.ensemble({"borders_mm": 2})


def test_departures_spread_as_the_members_do_and_more_with_a_distorted_field(head):
    rng, sizes = np.random.default_rng(0), {"n_members": 200, "outside": 0, "field_pattern": 0}
    ensemble = head.model.ensemble(sizes)
    sensors = rng.standard_normal((12, len(ensemble.mean))) / np.abs(ensemble.mean).max()
    apertures = rng.standard_normal((5, ensemble.mean.shape[1]))
    seen = np.einsum("ps,qa,msar->mrqp", sensors, apertures, ensemble.members, optimize=True)
    departures, _ = ensemble.departures(sensors, apertures, 200)
    sd = np.sqrt(np.mean(departures**2, axis=(0, 2, 3)))
    assert sd == pytest.approx(np.sqrt(seen.var(axis=0).mean(axis=(1, 2))), rel=0.2)
    distorted = head.model.ensemble(sizes | {"field_pattern": 0.5}).departures(
        sensors, apertures, 200
    )
    added = np.sqrt(np.mean((distorted[0] - departures) ** 2, axis=(0, 2, 3)))
    assert added == pytest.approx(0.5 * np.sqrt(np.mean(seen**2, axis=(0, 2, 3))), rel=0.15)


def test_cortex_outside_lies_near_the_areas_but_not_in_them(head):
    ensemble = head.model.ensemble({"n_members": 100})
    sites = ensemble.draws.outside.points.reshape(-1, 3, 3).mean(axis=1)
    apart_mm = 1000 * np.linalg.norm(sites[:, None] - ensemble.patches.points, axis=2).min(axis=1)
    assert 6 < np.median(apart_mm) < 20
