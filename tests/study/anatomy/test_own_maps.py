"""The user's own area labels and pRFs, and the check of their orientation."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from prfmeg.config.mri import AreaSettings, ImportedPrfSettings
from prfmeg.errors import InputError
from prfmeg.stimulus.axes import as_seen
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.anatomy.atlas import read_areas, read_benson
from prfmeg.study.anatomy.imported_prfs import read_imported_prfs
from prfmeg.study.anatomy.orientation import _TURNS, check_orientation
from prfmeg.study.plan import BoldPlan
from tests.study.mri_files import ORDER, N, write_gifti, write_mgz, write_subject

SIDES = {"L": "lh", "R": "rh"}
NAMES = {1: "V1", 2: "V2", 3: "hV4"}


@pytest.fixture(scope="module")
def anatomy(tmp_path_factory):
    return write_subject(tmp_path_factory.mktemp("freesurfer") / "sub-01")


@pytest.fixture(scope="module")
def numbers(anatomy):
    labels = read_areas(anatomy, AreaSettings()).labels
    return {h: sum(n * (labels[h] == name) for n, name in NAMES.items()) for h in SIDES}


@pytest.fixture(scope="module")
def truth(anatomy):
    everywhere = pd.MultiIndex.from_product([list(SIDES), range(N)], names=["hemi", "vertex"])
    table = read_benson(anatomy).set_index(["hemi", "vertex"]).reindex(everywhere).reset_index()
    return table.assign(r2=0.6 + 0 * table.x, polar_angle=np.degrees(np.arctan2(table.y, table.x)))


def write_label(path, vertices):
    rows = "".join(f"{vertex} 0 0 0 1\n" for vertex in vertices)
    path.write_text(f"#!ascii label\n{len(vertices)}\n{rows}")
    return path


def write_labels(form, folder, hemi, numbers):
    start = f"{folder}/{SIDES[hemi]}"
    if form == "label":
        for number, name in NAMES.items():
            write_label(folder / f"{SIDES[hemi]}.{name}.label", np.flatnonzero(numbers == number))
    elif form == "annot":
        colours = np.c_[10 * np.arange(1, 5), np.zeros((4, 3), int)]
        nib.freesurfer.write_annot(
            f"{start}.a.annot", numbers, colours, ["unknown", *NAMES.values()]
        )
    elif form == "gifti":
        image = nib.GiftiImage(darrays=[nib.gifti.GiftiDataArray(numbers.astype(np.int32))])
        for number, name in {0: "???", **NAMES}.items():
            image.labeltable.labels.append(nib.gifti.GiftiLabel(number))
            image.labeltable.labels[-1].label = f"{hemi}_{name}" if number else name
        image.to_filename(folder / f"sub-01_hemi-{hemi}_dseg.label.gii")
    elif form == "mgz":
        write_mgz(f"{start}.rois.mgz", numbers)
    else:
        write_mgz(f"{start}.rois_fsaverage5.mgz", numbers[np.argsort(ORDER)])


def own_areas(anatomy, folder, space="fsnative", **settings):
    with_labels = anatomy.model_copy(update={"labels": tuple(sorted(folder.iterdir())[::-1])})
    return read_areas(with_labels, AreaSettings(labels=("*",), **settings), space)


@pytest.mark.parametrize("form", ["label", "annot", "gifti", "mgz", "mgz on fsaverage5"])
def test_each_form_of_labels_equals_the_atlas(tmp_path, anatomy, numbers, form):
    for hemi in SIDES:
        write_labels(form, tmp_path, hemi, numbers[hemi])
    areas = own_areas(anatomy, tmp_path, names=NAMES if "mgz" in form else {})
    assert areas.names == ("V1", "V2", "hV4")
    for hemi in SIDES:
        assert areas.labels[hemi].tolist() == [NAMES.get(n, "") for n in numbers[hemi]]


def test_own_labels_are_grouped_and_carried_to_fsaverage(tmp_path, anatomy, numbers, caplog):
    write_labels("label", tmp_path, "L", numbers["L"])
    areas = own_areas(anatomy, tmp_path, "fsaverage5", groups={"early": ("V1", "V2", "V3")})
    np.testing.assert_array_equal(
        areas.labels["L"][ORDER] == "early", np.isin(numbers["L"], [1, 2])
    )
    assert "hold no 'V3'" in caplog.text and "no file of hemisphere R" in caplog.text


def test_unusable_labels_are_refused(tmp_path, anatomy):
    for write, name, content, message in [
        (write_label, "V1.label", [1], "must tell the hemisphere"),
        (write_label, "lh.V1.label", [N], "outside the 10242"),
        (write_mgz, "lh.V1.mgz", np.linspace(0, 1, N), "graded map"),
    ]:
        path = write(tmp_path / name, content)
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            own_areas(anatomy, tmp_path)
        path.unlink()


def imported(folder, anatomy, maps, write=write_mgz, ending="mgz", **settings):
    paths = {
        name: tuple(
            write(folder / f"{side}.{name}.{ending}", half)
            for side, half in zip(SIDES.values(), np.split(np.nan_to_num(values), 2), strict=True)
        )
        for name, values in maps.items()
    }
    settings = ImportedPrfSettings(**dict.fromkeys(maps, "given"), **settings)
    plan = BoldPlan(stem="sub-01", form="maps", maps=paths)
    return read_imported_prfs(plan, anatomy, settings, AreaSettings())[0]


def assert_same_prfs(table, truth):
    columns = ["hemi", "vertex", "x", "y", "sigma", "r2"]
    pd.testing.assert_frame_equal(table[columns], truth[columns], atol=1e-3, check_dtype=False)


@pytest.mark.parametrize(
    ("convention", "angle"),
    [
        ("anticlockwise_from_right", lambda x, y: np.arctan2(y, x) % (2 * np.pi)),
        ("clockwise_from_right", lambda x, y: np.arctan2(-y, x)),
        ("clockwise_from_up", lambda x, y: np.degrees(np.arctan2(x, y))),
        ("benson", lambda x, y: np.degrees(np.arctan2(np.abs(x), y))),
    ],
)
def test_each_angle_convention_gives_the_same_prfs(tmp_path, anatomy, truth, convention, angle):
    polar = {"angle": angle(truth.x, truth.y), "eccentricity": np.hypot(truth.x, truth.y)}
    maps = polar | {"sigma": truth.sigma, "r2": 100 * truth.r2}
    assert_same_prfs(imported(tmp_path, anatomy, maps, angle_convention=convention), truth)


def test_gifti_maps_on_fsaverage_with_y_down_and_fwhm(tmp_path, anatomy, truth):
    stored = truth.iloc[np.argsort(np.r_[ORDER, N + ORDER])]
    maps = {"x": stored.x, "y": -stored.y, "sigma": 2.35482 * stored.sigma, "r2": stored.r2}
    options = {"y_axis": "down", "size_measure": "fwhm"}
    table = imported(tmp_path, anatomy, maps, write_gifti, "fsaverage5.gii", **options)
    assert_same_prfs(table, truth)
    np.testing.assert_allclose((table.gain * 2 * np.pi * table.sigma**2).dropna(), 1)


def scattered(truth):
    """Add errors of 30 degrees in polar angle, as real subjects have against the template."""
    noise = np.random.default_rng(0).normal(0, np.radians(30), len(truth))
    position = (truth.x + 1j * truth.y).to_numpy() * np.exp(1j * noise)
    return truth.assign(x=position.real, y=position.imag)


def test_the_orientation_check_is_quiet_on_right_maps(anatomy, truth, caplog):
    assert check_orientation(scattered(truth), anatomy, "fsnative", ImageSettings()) is None
    assert not caplog.records


def moved(table, settings):
    """Move the pRFs as `as_seen` moves the pixels of the apertures."""
    right_and_up = np.zeros((2, 3, 3))
    right_and_up[0, 1, 2] = right_and_up[1, 0, 1] = 1
    seen = Stimulus(as_seen(right_and_up, settings), 1.5)
    axes = np.c_[seen.apertures.sum(axis=1) @ seen.x_deg, seen.apertures.sum(axis=2) @ seen.y_deg]
    x, y = (table[["x", "y"]].to_numpy() @ axes).T
    return table.assign(x=x, y=y)


@pytest.mark.parametrize("wrong", _TURNS[1:])
def test_the_orientation_check_fires_and_names_the_mend(anatomy, truth, caplog, wrong):
    settings, right = ImageSettings(**wrong._asdict()), scattered(truth)
    table = moved(right, settings)
    turn = check_orientation(table, anatomy, "fsnative", settings)
    pd.testing.assert_frame_equal(moved(table, ImageSettings(**turn._asdict())), right)
    assert "against the template" in caplog.text
    assert "`transpose: false, flip_x: false, flip_y: false`" in caplog.text


def test_maps_with_no_order_are_reported_but_not_turned(anatomy, truth, caplog):
    x, y = np.random.default_rng(0).normal(0, 4, (2, len(truth)))
    assert check_orientation(truth.assign(x=x, y=y), anatomy, "fsnative", None) is None
    assert "in no orientation" in caplog.text


@pytest.mark.parametrize("axis", ["x", "y"])
def test_one_mirrored_hemisphere_is_named(anatomy, truth, caplog, axis):
    table = scattered(truth)
    table.loc[table.hemi == "R", axis] *= -1
    assert check_orientation(table, anatomy, "fsnative", None) is None
    assert "right hemisphere look flipped" in caplog.text and "left hemi" not in caplog.text
