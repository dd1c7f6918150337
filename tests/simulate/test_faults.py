"""Each fault does what its setting says, and nothing when it is off."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from prfmeg.errors import PrfmegError
from prfmeg.simulate import meg
from prfmeg.simulate.activity import Activity
from prfmeg.simulate.anatomy import read_anatomy
from prfmeg.simulate.designs import ApertureSet
from prfmeg.simulate.faults import MODERATE, FaultSpec
from prfmeg.simulate.heads import simulate_head
from prfmeg.simulate.retinotopy import off_the_atlas
from prfmeg.simulate.smooth_maps import smooth_maps
from prfmeg.simulate.spec import HIERARCHY, AreaSpec, load_spec
from prfmeg.stimulus.canvas import Canvas
from prfmeg.stimulus.schedule import BLANK, Schedule


def head_with(seed=0, **faults):
    return simulate_head(seed, FaultSpec(**faults), fmri_error=0)


@pytest.fixture(scope="module")
def plain():
    return head_with()


def white_mm(head):
    return 1e3 * np.vstack([side.points for side in head.cortex.surfaces().values()])


def atlas(head):
    return np.concatenate(list(head.cortex.areas.labels.values()))


def likeness(head):
    """Return the cosine between V1's true field and its prediction, at the gradiometers."""
    rows = mne.pick_types(head.info, meg="grad")
    true, predicted = head.field[rows, :, 0], head.model.prediction.values[rows, :, 0]
    return np.vdot(true, predicted) / np.linalg.norm(true) / np.linalg.norm(predicted)


def test_without_faults_the_meg_has_the_prfs_of_the_fmri_and_the_areas_of_the_atlas(plain):
    true = plain.activity.vertices
    pd.testing.assert_frame_equal(
        *(t.loc[true.index, ["x", "y", "sigma"]] for t in (true, plain.prfs))
    )
    assert np.array_equal(np.flatnonzero(atlas(plain) != ""), true.index)
    assert np.array_equal(atlas(plain)[true.index], true.area)
    assert likeness(plain) > 0.9
    assert likeness(simulate_head(0, MODERATE.times(2))) < likeness(plain) - 0.05


def test_the_demo_has_every_fault_at_its_moderate_size():
    spec = load_spec("demo")
    assert spec.faults == MODERATE.but(prf_scale=1.2) and spec.bars.noise_percent == 0.6
    assert np.ptp([subject.hrf_delay_s for subject in spec.subjects.values()]) == 1


@pytest.mark.parametrize("wavelength_mm", [30, 90])
def test_smooth_maps_have_their_wavelength(wavelength_mm):
    points = np.outer([0, 0.25, 0.5], [0.6, 0, 0.8]) * wavelength_mm
    maps = smooth_maps(points, 8000, wavelength_mm, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(maps.T)[0], np.sinc([0, 0.5, 1]), atol=0.05)


def test_the_coregistration_is_off_and_the_field_is_not(plain):
    head = head_with(coregistration_mm=4, coregistration_deg=2)
    error = head.trans["trans"] @ np.linalg.inv(plain.trans["trans"])
    middle = white_mm(head).mean(axis=0) / 1e3
    moved = mne.transforms.apply_trans(error, middle) - middle
    assert np.linalg.norm(moved) == pytest.approx(0.004, rel=1e-3)
    assert np.degrees(Rotation.from_matrix(error[:3, :3]).magnitude()) == pytest.approx(2)
    np.testing.assert_array_equal(head.field, plain.field)


def test_borders_and_maps_lie_off_the_atlas_by_the_given_distance():
    anatomy, index = read_anatomy("fsaverage5"), np.arange(20484)
    maps = pd.DataFrame({"vertex": index % 10242, "area": index, "x": index})
    moved = off_the_atlas(maps, anatomy, FaultSpec(border_mm=4), np.random.default_rng(0))
    points = anatomy.cortex().points
    distance = np.linalg.norm(points[moved.area] - points, axis=1)
    assert np.sqrt(np.mean(distance**2)) == pytest.approx(4, rel=0.15)
    assert moved.x.equals(moved.area) and moved.atlas_area.equals(maps.area)
    head = head_with(border_mm=4)
    true = head.activity.vertices
    assert 0.1 < np.mean(atlas(head)[true.index] != true.area) < 0.5


def test_source_strength_changes_the_meg_alone(plain):
    head = head_with(strength_sd=0.25, strength_wavelength_mm=30)
    ratio = head.activity.vertices.responsiveness / plain.activity.vertices.responsiveness
    assert np.log(ratio).std() == pytest.approx(0.25, rel=0.15)
    assert head.prfs.equals(plain.prfs) and not np.allclose(head.field, plain.field, 0.05, 0)


def test_bold_amplitude_changes_the_fmri_alone(plain):
    head = head_with(bold_amplitude_sd=0.3)
    assert np.log(head.prfs.gain / plain.prfs.gain).std() == pytest.approx(0.3, rel=0.15)
    np.testing.assert_array_equal(head.field, plain.field)


def test_summation_is_compressive():
    exponents = head_with(exponent=(0.5, 0.8)).truth.exponent
    assert exponents.between(0.5, 0.8).all() and exponents.nunique() == 10
    canvas = Canvas(10, 100)
    prf = {"area": "V1", "x": 2, "y": 0, "sigma": 1, "mirror_weight": 0, "responsiveness": 2}
    activity = Activity(pd.DataFrame([prf]), {"V1": HIERARCHY["V1"]}, {"V1": 0.6}, (0, 0))
    field = activity.fields(ApertureSet(canvas, canvas.bar(0, 3, 2)[None], ()), np.ones((1, 1)))
    assert field.item() == pytest.approx(2 * (stats.norm.cdf(2) - 0.5) ** 0.6, rel=2e-3)


def test_the_meg_has_other_sizes_and_centres(plain):
    head = head_with(prf_scale=2, prf_size_sd=0.2, prf_shift_deg=0.3, prf_wavelength_mm=25)
    new, old = head.activity.vertices, plain.activity.vertices
    growth = np.log(new.sigma / old.sigma)
    assert (growth.mean(), growth.std()) == pytest.approx((np.log(2), 0.2), abs=0.03)
    shift = np.hypot(new.x - old.x, new.y - old.y)
    assert np.sqrt(np.mean(shift**2)) == pytest.approx(0.3, rel=0.15)
    assert head.prfs.equals(plain.prfs)


def test_a_gaze_to_the_right_moves_the_stimulus_to_the_left_on_the_retina(plain):
    pixel_deg = plain.stimulus.pixel_deg
    head = head_with(gaze_deg=(5 * pixel_deg, 3 * pixel_deg))
    seen = replace(plain.design, apertures=np.roll(plain.design.apertures[10:], (3, -5), (1, 2)))
    shown = replace(plain.design, apertures=plain.design.apertures[10:])
    gain = np.random.default_rng(0).random((3, len(plain.activity.vertices)))
    np.testing.assert_allclose(
        head.activity.fields(shown, gain), plain.activity.fields(seen, gain), atol=1e-3
    )
    assert np.hypot(*head_with(gaze_deg=0.7).activity.gaze_deg) == pytest.approx(0.7)


def test_later_peaks_have_their_times_and_signs():
    areas = {"V1": AreaSpec(latency_ms=75, later_peaks=[(100, -1.5)]), "V2": HIERARCHY["V2"]}
    head = simulate_head(0, FaultSpec(later_peaks=[(120, -0.5), (240, 0.3)]), areas=areas)
    assert head.truth.peaks_ms.tolist() == ["75.0;175.0", "100.0;220.0;340.0"]
    assert head.truth.peak_heights["V2"] == "1.000;-0.500;0.300"
    assert head.truth.onset_ms["V2"] == pytest.approx(100 - 20 * np.sqrt(2 * np.log(2)), abs=0.1)
    written = meg.time_courses(head.task, list(head.areas.values()))
    np.testing.assert_allclose(written[1, [25, 55, 85, -1]], [1, -0.5, 0.3, 0], atol=1e-3)
    evoked = head.evokeds(200, noise=0)[0][2]
    expected = -1.5 * head.field[:, 2, 0] + head.courses(np.array([0.175]))[1] * head.field[:, 2, 1]
    np.testing.assert_allclose(evoked.data[:, 55], expected, atol=1e-4 * np.abs(expected).max())


def test_cortex_outside_the_atlas_responds():
    head = simulate_head(1, FaultSpec(outside_patches=2, outside_radius_mm=8), areas=["V1"])
    assert list(head.truth.index) == ["V1", "outside1", "outside2"]
    patch = head.activity.vertices.query("area == 'outside1'").index
    points = white_mm(head)
    assert len(patch) > 10 and np.ptp(points[patch], axis=0).max() <= 16
    assert KDTree(points[atlas(head) != ""]).query(points[patch])[0].min() >= 2
    size = np.linalg.norm(head.field, axis=(0, 1))
    assert (size[1:] > 0.02 * size[0]).all()


def test_the_screen_can_be_flipped_and_turned(plain):
    # Apertures 10 to 13 are discs at 45, 135, 225 and 315 degrees.
    for options, seen in [
        ({"turn_deg": 90}, 11),
        ({"flip": "up_down"}, 13),
        ({"flip": "left_right", "turn_deg": 90}, 12),
    ]:
        head = simulate_head(0, FaultSpec(), **options)
        np.testing.assert_allclose(head.field[:, 10], plain.field[:, seen], atol=1e-18)
        np.testing.assert_array_equal(head.stimulus.apertures, plain.stimulus.apertures)
    with pytest.raises(PrfmegError, match="turn_deg"):
        simulate_head(0, turn_deg=45)


def test_a_few_epochs_are_as_noisy_as_the_mean_of_all_trials(plain):
    evokeds, covariance = plain.evokeds()
    epochs = plain.epochs(4).get_data() - plain.epochs(4, noise=0).get_data()
    assert evokeds[0].nave == 28
    ratio = epochs.var(axis=(0, 2)) / 4 / (np.diag(covariance.data) / 28)
    assert np.median(ratio) == pytest.approx(1, abs=0.1)


def test_ready_responses_have_the_noise_of_a_recording():
    head = simulate_head(0, task="flicker", areas=["V1"], faults=FaultSpec())
    (clean, *_), apertures = head.steady_state(noise=0)
    expected = head.field[:, :, 0] * np.exp(1j * np.radians(-40))
    np.testing.assert_allclose(clean[:, apertures >= 0], expected)
    noise = (np.array(head.steady_state()[0]) - clean) / meg.femtotesla(head.info)[:, None]
    whole = Schedule(np.zeros(1), 200.0, np.array([BLANK]), ["blank"])
    data = meg.record_noise(whole, 250, head.background, head.noise, np.random.default_rng(0))
    recorded = np.fft.rfft(data[:, :50_000].reshape(-1, 200, 250))[..., 10] / 125
    ratio = noise.std(axis=(0, 2)) / recorded.std(axis=1)
    assert np.median(ratio) == pytest.approx(1, abs=0.07) and np.abs(ratio - 1).max() < 0.25
