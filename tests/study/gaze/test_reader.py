import gzip
import json

import mne
import mne_bids
import numpy as np
import pytest

import prfmeg
from prfmeg.errors import InputError
from prfmeg.study.gaze.files import find_gaze

SCREEN = {
    "ScreenDistance": 0.5,
    "ScreenOrigin": ["top", "left"],
    "ScreenResolution": [1000, 500],
    "ScreenSize": [0.4, 0.2],
}
# 4 cm to the right of the centre, and 2 cm above it.
EXPECTED = np.degrees(np.arctan([0.08, 0.04]))
STEM = "sub-01_task-bars_run-1"


def write(root, text, unit="pixel", ending="recording-eye1_physio", screen=(), **sidecar):
    folder = root / "sub-01" / "func"
    folder.mkdir(parents=True, exist_ok=True)
    presentation = {"StimulusPresentation": SCREEN | dict(screen)}
    (root / "task-bars_events.json").write_text(json.dumps(presentation))
    about = {
        "PhysioType": "eyetrack",
        "SamplingFrequency": 100,
        "StartTime": -2,
        "Columns": ["timestamp", "x_coordinate", "y_coordinate"],
        "x_coordinate": {"Units": unit},
        "y_coordinate": {"Units": unit},
    }
    (folder / f"{STEM}_{ending}.json").write_text(json.dumps(about | sidecar))
    (path := folder / f"{STEM}_{ending}.tsv.gz").write_bytes(gzip.compress(text.encode()))
    return path


def rows(x, y, stamps=(5000, 5010, 5020, 5030)):
    return "".join(f"{stamp}\t{x}\t{y}\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("unit", "origin", "x", "y"),
    [
        ("pixel", ["top", "left"], 600, 200),
        ("pixels", ["bottom", "left"], 600, 300),
        ("px", ["center", "center"], 100, 50),
        ("cm", ["top", "right"], 16, 8),
        ("m", ["center", "center"], "0,04", "0,02"),
        ("deg", ["center", "center"], *EXPECTED),
    ],
)
def test_every_unit_and_origin_gives_the_same_gaze(tmp_path, unit, origin, x, y):
    gaze = prfmeg.read_gaze(write(tmp_path, rows(x, y), unit, screen={"ScreenOrigin": origin}))
    np.testing.assert_allclose(gaze.centre_deg, EXPECTED)
    np.testing.assert_allclose(gaze.times_s, [-2, -1.99, -1.98, -1.97])


def test_pauses_keep_their_length_and_lost_samples_are_missing(tmp_path):
    text = rows(600, 200) + "5040\tn/a\tn/a\n5050\t1e8\t1e8\n" + rows(600, 200, [9000, 9010])
    gaze = prfmeg.read_gaze(write(tmp_path, text))
    assert gaze.times_s[-1] == pytest.approx(2.01)
    assert np.flatnonzero(np.isnan(gaze.x_deg)).tolist() == [4, 5]


def test_the_older_naming_with_a_header_and_two_eyes(tmp_path):
    names = ["eye_timestamp", *(f"eye{n}_{axis}_coordinate" for n in (1, 2) for axis in "xy")]
    text = "\t".join(names) + "\r\n" + rows("590\t200", "610\t200", [0, 0.01, 0.02])
    path = write(tmp_path, text, ending="eyetrack", Columns=None, SampleCoordinateUnits="pixel")
    np.testing.assert_allclose(prfmeg.read_gaze(path).centre_deg, EXPECTED, rtol=1e-3)


def test_only_the_runs_own_eye_tracking_is_found(tmp_path):
    path = write(tmp_path, rows(600, 200))
    write(tmp_path, rows(1, 1), ending="recording-cardiac_physio", PhysioType="generic")
    run = {"sub": "01", "task": "bars", "run": "01", "space": "fsnative"}
    assert [file.table for file in find_gaze(tmp_path, run, "func")] == [path]
    assert not find_gaze(tmp_path, run | {"run": "2"}, "func")


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (rows(600, 200), {"StartTime": "n/a"}, "StartTime"),
        (rows(600, 200), {"SamplingFrequency": 250}, "do not agree"),
        (rows(600, 200), {"unit": "V"}, "Units"),
        (rows(600, 200), {"screen": {"ScreenOrigin": None}}, "ScreenOrigin"),
        (rows(600, 200), {"screen": {"ScreenDistance": 50}}, "metres"),
        (rows(600, 200), {"SampleCoordinateSystem": "eye-in-head"}, "gaze-on-screen"),
        (rows(600, 200, [3, 2, 1]), {}, "go back"),
        (rows(600, "left"), {}, "row 1: y_coordinate"),
        (rows(600, "200\t7"), {}, "4 columns"),
        (rows("n/a", "n/a"), {}, "no position"),
    ],
)
def test_what_cannot_be_read_right_is_refused(tmp_path, text, changes, message):
    with pytest.raises(InputError, match=f"physio.tsv.gz: .*{message}"):
        prfmeg.read_gaze(write(tmp_path, text, **changes))


def test_a_file_that_mne_bids_wrote(tmp_path):
    info = mne.create_info(["MEG1", "x", "y"], 100.0, ["mag", "misc", "misc"])
    raw = mne.io.RawArray(np.array([[0.0], [600], [200]]).repeat(200, 1), info, verbose="error")
    kinds = {"x": ("eyegaze", "px", "left", "x"), "y": ("eyegaze", "px", "left", "y")}
    mne.preprocessing.eyetracking.set_channel_types_eyetrack(raw, kinds)
    calibration = mne.preprocessing.eyetracking.Calibration(
        onset=0, model="HV3", eye="left", avg_error=0, max_error=0, positions=np.zeros((3, 2)),
        offsets=np.zeros(3), gaze=np.zeros((3, 2)), screen_size=(0.4, 0.2), screen_distance=0.5,
        screen_resolution=(1000, 500),
    )  # fmt: skip
    calibration["screen_origin"] = ["top", "left"]
    raw.set_annotations(
        mne.Annotations([0.5, 1], 0.1, ["fixation", "bar"], ch_names=[["x", "y"], []])
    )
    path = mne_bids.BIDSPath("01", task="bars", datatype="meg", root=tmp_path)
    mne_bids.write_raw_bids(
        raw,
        path,
        allow_preload=True,
        format="FIF",
        eyetrack_calibration=calibration,
        verbose="error",
    )
    gaze = prfmeg.read_gaze(*tmp_path.rglob("*_physio.tsv.gz"))
    np.testing.assert_allclose(gaze.centre_deg, EXPECTED)
