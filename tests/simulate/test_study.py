"""Whole studies, read back with other libraries and compared with their written truth."""

import json
from importlib.metadata import distribution

import mne
import mne_bids
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

from prfmeg.cli.main import main
from prfmeg.config.load import load_config
from prfmeg.simulate.spec import MegNoiseSpec, load_spec
from prfmeg.simulate.study import simulate_study
from tests.bids_validation import validate_bids

FREESURFER = "derivatives/fmriprep/sourcedata/freesurfer"


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(scope="module")
def tiny(tiny_study):
    return tiny_study


@pytest.fixture(scope="module")
def noiseless(tmp_path_factory):
    """The tiny study's second subject, with its MEG responses alone."""
    silence = MegNoiseSpec(sensor_ft=1e-3, brain_nam=0, room_ft=0)
    folder = tmp_path_factory.mktemp("simulated") / "noiseless"
    simulate_study(load_spec("tiny").only(["02"]).model_copy(update={"meg_noise": silence}), folder)
    return folder


@pytest.fixture(scope="module")
def short_demo(tmp_path_factory):
    """Every file of the demo, with short runs."""
    spec = load_spec("demo")
    short = {
        "bars": {"steps": 8, "directions_deg": (0, 90), "blank_volumes": 0, "noise_percent": 0},
        "flicker": {"steps": 2, "directions_deg": (0,), "sfreq_hz": 100},
        "flash": {"repeats": 1, "blank_trials": 1, "sfreq_hz": 100},
        "electrodes": {"steps": 2, "directions_deg": (0,), "sfreq_hz": 500, "thin_bar_repeats": 1},
    }
    tasks = {name: getattr(spec, name).model_copy(update=new) for name, new in short.items()}
    folder = tmp_path_factory.mktemp("simulated") / "demo"
    simulate_study(spec.model_copy(update=tasks), folder)
    return folder


def truth(study, label, entities):
    name = f"derivatives/truth/sub-{label}/sub-{label}_{entities}_truth.tsv"
    return pd.read_csv(study / name, sep="\t")


def overlaps(fields, apertures, radius_deg):
    """Return gain x the sum of aperture x Gaussian x pixel area: (vertex, aperture)."""
    edges = np.linspace(-radius_deg, radius_deg, len(apertures[0]) + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    x, y = (grid.ravel() for grid in np.meshgrid(centres, centres[::-1]))
    x0, y0, sigma, gain = fields[["x", "y", "sigma", "gain"]].to_numpy().T[..., None]
    gaussians = np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / (2 * sigma**2))
    return gain * gaussians @ apertures.reshape(len(apertures), -1).T * np.diff(edges)[0] ** 2


def test_the_validator_finds_no_error_in_the_demo(short_demo):
    subjects, errors = validate_bids(short_demo)
    assert (subjects, errors) == (["01", "02", "03"], [])


@pytest.mark.parametrize(("label", "space"), [("01", "fsnative"), ("03", "fsaverage5")])
def test_bold_follows_the_true_prfs(short_demo, label, space):
    config = load_config([short_demo / "code/prfmeg.yaml"])
    apertures = np.load(config.bids_dir / config.stimuli["bars"].apertures)
    fields = truth(short_demo, label, f"space-{space}").query("hemi == 'R' and eccentricity < 8")
    path = next(short_demo.glob(f"derivatives/*/sub-{label}/*/func/*hemi-R_space-{space}*.gii"))
    sidecar = json.loads(path.with_suffix("").with_suffix(".json").read_text())
    data = np.array(nib.load(path).agg_data())[fields.vertex]

    frames_s = np.arange(len(apertures)) * sidecar["RepetitionTime"]
    delays_s = load_spec("demo").subjects[label].hrf_delay_s + fields.hrf_shift_s.to_numpy()
    assert delays_s.std() == pytest.approx(0.25, rel=0.35)
    within_s = (np.arange(50) + 0.5) / 50 * sidecar["RepetitionTime"]
    expected = overlaps(fields, apertures, 10)
    for delay_s in np.unique(delays_s):
        lag_s = (frames_s + sidecar["StartTime"] - delay_s - frames_s[:, None])[
            ..., None
        ] - within_s
        hrf = (stats.gamma(6).pdf(lag_s) - stats.gamma(16).pdf(lag_s) / 6) * 6 / 5
        expected[delays_s == delay_s] @= hrf.mean(axis=-1) * sidecar["RepetitionTime"]
    assert np.median(expected.max(axis=1)) > 0.5
    np.testing.assert_allclose(100 * (data / data[:, :1] - 1), expected, atol=0.02)


def test_the_truth_lies_on_the_atlas_and_departs_from_the_template(short_demo):
    def template(name):
        file = f"neuropythy/lib/data/fsaverage/surf/lh.{name}.mgz"
        return np.asarray(nib.load(distribution("neuropythy").locate_file(file)).dataobj).ravel()

    v1 = truth(short_demo, "03", "space-fsaverage5").query("hemi == 'L' and area == 'V1'")
    in_atlas = np.isin(template("wang15_mplbl.v1_0")[v1.vertex], (1, 2))
    assert np.array_equal(v1.atlas_area == "V1", in_atlas) and 0.6 < in_atlas.mean() < 0.98
    turn_deg = v1.polar_angle - (90 - template("benson14_angle.v4_0")[v1.vertex])
    assert 5 < np.sqrt(np.mean(turn_deg**2)) < 45
    native = truth(short_demo, "03", "space-fsnative").query("hemi == 'L' and area == 'V1'")
    assert sorted(native.x) == sorted(v1.x) and set(native.vertex) != set(v1.vertex)


def test_the_truth_records_the_faults(short_demo):
    faults = truth(short_demo, "02", "desc-faults").iloc[0]
    assert np.hypot(faults.gaze_x_deg, faults.gaze_y_deg) == pytest.approx(0.2)
    sources = truth(short_demo, "02", "desc-sources")
    both = sources.merge(truth(short_demo, "02", "space-fsnative"), on=["hemi", "vertex", "area"])
    assert np.median(both.sigma_x / both.sigma_y) == pytest.approx(faults.prf_scale, rel=0.07)
    assert np.mean(both.x_x - both.x_y) == pytest.approx(faults.gaze_x_deg, abs=0.06)
    assert set(truth(short_demo, "02", "desc-outside").area) < set(sources.area)
    areas = truth(short_demo, "02", "desc-areas")
    np.testing.assert_allclose(areas.first_peak_ms, areas.latency_ms, atol=0.5)
    assert (areas.peaks_ms.str.count(";") == 2).all()
    given, true = (
        mne.read_trans(next(short_demo.glob(f"derivatives/{folder}/sub-02/*trans.fif")))["trans"]
        for folder in ("coregistration", "truth")
    )
    cosine = (np.trace(given[:3, :3] @ true[:3, :3].T) - 1) / 2
    assert np.degrees(np.arccos(cosine)) == pytest.approx(faults.coregistration_deg, abs=0.01)


def read_run(study, task):
    """Return sub-02's first run with its good sensors, and the events that show a shape."""
    path = mne_bids.BIDSPath("02", "meg", task, run="01", datatype="meg", root=study)
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert set(raw.info["bads"]) == set(truth(study, "02", "desc-sensors").channel)
    events = pd.read_csv(path.copy().update(suffix="events", extension=".tsv").fpath, sep="\t")
    return raw.pick("meg", exclude="bads"), events.dropna()


def area_fields(study, info, apertures, radius_deg):
    """Predict (area, aperture, sensor) per nA m/mm^2 from the truth, with a sphere for a head."""
    fields = truth(study, "02", "space-fsnative").dropna(subset="area")
    points, vectors = [], []
    for hemi, prefix in {"L": "lh", "R": "rh"}.items():
        rr, faces = nib.freesurfer.read_geometry(study / FREESURFER / f"sub-02/surf/{prefix}.white")
        triangles = (
            np.cross(rr[faces[:, 1]] - rr[faces[:, 0]], rr[faces[:, 2]] - rr[faces[:, 0]]) / 2
        )
        vertices = fields.vertex[fields.hemi == hemi]
        points += list(rr[vertices] / 1e3)
        vectors += [triangles[(faces == vertex).any(axis=1)].sum(axis=0) / 3 for vertex in vertices]
    trans = mne.read_trans(study / "derivatives/coregistration/sub-02/sub-02_trans.fif")
    sources = mne.setup_volume_source_space(pos={"rr": np.array(points), "nn": np.array(vectors)})
    sphere = mne.make_sphere_model((0, 0, 0.045), None)
    forward = mne.make_forward_solution(info, trans, sources, sphere)
    fixed = mne.convert_forward_solution(forward, force_fixed=True, use_cps=False)
    gain = fixed["sol"]["data"] / np.linalg.norm(fixed["source_nn"], axis=1)
    gain *= 1e-9 * np.linalg.norm(vectors, axis=1)
    covered = overlaps(fields, apertures, radius_deg) / load_spec("tiny").bars.amplitude_percent
    areas = truth(study, "02", "desc-areas")
    by_area = [
        area.strength * covered.T * (fields.area == area.area).to_numpy() @ gain.T
        for area in areas.itertuples()
    ]
    return np.array(by_area), areas


def assert_matches(measured, expected, info):
    """Compare (..., sensor). A sphere is only so close to the simulation's boundary elements."""
    for kind in ("mag", "grad"):
        a, b = (
            values[..., mne.pick_types(info, meg=kind)].ravel() for values in (measured, expected)
        )
        projection = np.vdot(b, a)
        assert projection.real / np.linalg.norm(a) / np.linalg.norm(b) > 0.94
        assert abs(projection / np.vdot(b, b) - 1) < 0.1
        assert abs(np.angle(projection, deg=True)) < 3


def test_the_flicker_has_the_true_fields_and_phases(noiseless):
    raw, events = read_run(noiseless, "flicker")
    apertures = np.load(noiseless / "stimuli/flicker.npy")[events.stim_file_index.astype(int) - 1]
    fields, areas = area_fields(noiseless, raw.info, apertures, 10)
    expected = 0.04 * np.tensordot(np.exp(1j * np.radians(areas.phase_deg.to_numpy())), fields, 1)
    epochs = raw.get_data()[:, raw.time_as_index(events.onset, True)[:, None] + np.arange(260)]
    assert_matches(np.fft.rfft(epochs)[..., 13].T / 130, expected, raw.info)


def test_the_flashes_have_the_true_fields_and_latencies(noiseless):
    raw, events = read_run(noiseless, "flash")
    trials = events.groupby("stim_file").onset
    apertures = np.array([Image.open(noiseless / "stimuli" / name) for name, _ in trials]) / 255
    fields, areas = area_fields(noiseless, raw.info, apertures, 8)
    samples, data = np.arange(10, 40), raw.get_data()
    courses = np.exp(-0.5 * ((5 * samples[:, None] - areas.latency_ms.to_numpy()) / 20) ** 2)
    starts = np.array([raw.time_as_index(onsets, True) for _, onsets in trials])
    evoked = data[:, starts[..., None] + samples].mean(axis=2).T
    assert_matches(evoked, 0.2 * np.tensordot(courses, fields, 1), raw.info)

    v1 = np.linalg.lstsq(fields.reshape(len(areas), -1).T, evoked.reshape(30, -1).T)[0][0]
    assert 5 * samples[np.argmax(v1)] == areas.latency_ms[0]


def test_the_noise_has_the_declared_floor_and_a_brain_above_it(tiny):
    raw, _ = read_run(tiny, "flash")
    floor_ft = load_spec("tiny").meg_noise.sensor_ft
    spectrum = raw.compute_psd(picks="grad", n_fft=200)
    density_ft = 1e13 * np.sqrt(np.median(spectrum.get_data(), axis=0))
    assert density_ft[80:99].mean() == pytest.approx(floor_ft, rel=0.05)
    before_events = raw.get_data("mag", tmax=2)
    assert np.abs(np.corrcoef(before_events) - np.eye(len(before_events))).max() > 0.8


def test_a_subject_is_the_same_alone_and_on_one_thread(tiny, tmp_path, capsys):
    alone = tmp_path / "alone"
    assert main(["simulate", str(alone), "--spec", "tiny", "--subjects", "02", "--cores", "1"]) == 0
    assert str(alone / "code/prfmeg.yaml") in capsys.readouterr().out
    assert not list(alone.rglob("sub-01*"))
    files = [path.relative_to(alone) for path in alone.rglob("sub-02_*") if path.suffix != ".fif"]
    assert any(path.suffix == ".gii" for path in files)
    for path in files:
        assert (alone / path).read_bytes() == (tiny / path).read_bytes(), path
    np.testing.assert_array_equal(*(read_run(s, "flash")[0].get_data() for s in (alone, tiny)))


def test_groups_mirrored_fields_and_missing_sessions(tmp_path):
    spec = tmp_path / "spec.yaml"
    spec.write_text(
        "anatomy: fsaverage4\n"
        "subjects:\n"
        "  a: {group: albinism, mirrored: 1, runs: {flash: 0}}\n"
        "  b: {group: control, runs: {bars: 0}}\n"
        "bars: {runs: 1, steps: 8, directions_deg: [0], noise_percent: 0, blank_volumes: 0}\n"
        "flash: {system: kit, runs: 1, repeats: 1, sfreq_hz: 100}\n"
    )
    study = tmp_path / "study"
    assert main(["simulate", str(study), "--spec", str(spec), "--seed", "3"]) == 0
    assert load_spec(study / "code/simulation.yaml") == load_spec(spec, {"seed": 3})
    participants = pd.read_csv(study / "participants.tsv", sep="\t")
    assert participants.to_numpy().tolist() == [["sub-a", "albinism"], ["sub-b", "control"]]
    sessions = sorted(path.relative_to(study).as_posix() for path in study.glob("sub-*/*"))
    assert sessions == ["sub-a/ses-mri", "sub-b/ses-meg"]
    assert (study / FREESURFER / "sub-b/surf/lh.white").exists()
    assert set(truth(study, "a", "space-fsnative").mirror_weight) == {1}


def test_full_size_needs_an_anatomy(tmp_path, capsys):
    assert main(["simulate", str(tmp_path / "study"), "--spec", "full-size"]) == 1
    assert "--anatomy" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
