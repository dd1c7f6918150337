"""Each way to store a stimulus gives the clean stack."""

import contextlib
import gzip
import struct
import zlib

import h5py
import nibabel as nib
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from PIL import Image
from scipy.io import loadmat, savemat

from prfmeg import PrfmegError, read_stimulus
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.stimulus.drawing import draw
from prfmeg.stimulus.settings import Movement
from prfmeg.study.plan import StimulusFiles
from prfmeg.study.stimuli.reader import StimulusReader, read_task_stimulus
from tests.study.mri_files import lopsided_stack

CLEAN = lopsided_stack()
TIME_LAST = np.moveaxis(CLEAN, 0, -1)
CUBE = lopsided_stack(20, (20, 20))
CHECKS = np.indices(CLEAN.shape[1:]).sum(axis=0) // 2 % 2 * 2 - 1
BARS = [Movement(shape="bar", steps=8, direction_deg=angle) for angle in (0, 90)]
PAUSE = Movement(shape="blank", steps=3)
SEEDED = settings(
    max_examples=250, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


def save_v73(path, cells):
    with h5py.File(path, "w", userblock_size=512) as file:
        refs = [file.create_dataset(f"#refs#/{n}", data=c.T).ref for n, c in enumerate(cells)]
        file.create_dataset("stimulus", data=np.array(refs)[:, None], dtype=h5py.ref_dtype)


def save_images(path, frames, ending="png"):
    path.mkdir()
    (path / "._frame1.png").write_bytes(b"left by macOS")
    for number, frame in enumerate(frames, start=1):
        Image.fromarray(frame).save(path / f"frame{number}.{ending}")


def save_pages(path):
    first, *rest = map(Image.fromarray, CLEAN)
    first.save(path, save_all=True, append_images=rest)


def cell_of(frames):
    cell = np.empty(len(frames), dtype=object)
    cell[:] = list(frames)
    return cell


FORMS = {
    "clean.npy": lambda p: np.save(p, CLEAN),
    "bool.npy": lambda p: np.save(p, CLEAN > 0),
    "nine.npz": lambda p: np.savez_compressed(p, design=9 * CLEAN, tr=2),
    "grey.npy": lambda p: np.save(p, 128 + 127 * CLEAN),
    "signed.npy": lambda p: np.save(p, CLEAN * CHECKS),
    "minus_one.npy": lambda p: np.save(p, 2 * CLEAN - 1),
    "v5.mat": lambda p: savemat(p, {"stim": TIME_LAST.astype("u1")}, do_compression=True),
    "struct.mat": lambda p: savemat(p, {"params": {"images": 255 * TIME_LAST, "name": "bars"}}),
    "cell.mat": lambda p: savemat(p, {"frames": cell_of(CLEAN)}),
    "colour.mat": lambda p: savemat(p, {"stim": np.repeat(TIME_LAST[:, :, None], 3, axis=2)}),
    "v73.mat": lambda p: save_v73(p, [TIME_LAST]),
    "stack.nii.gz": lambda p: nib.Nifti1Image(TIME_LAST[:, :, None], np.eye(4)).to_filename(p),
    "pages.tif": save_pages,
    "masks": lambda p: save_images(p, CLEAN > 0),
    "sixteen_bit": lambda p: save_images(p, (CLEAN * 65535).astype("u2")),
    "checkerboards": lambda p: save_images(p, (128 + 127 * CLEAN * CHECKS).astype("u1"), "bmp"),
    "transparent": lambda p: save_images(
        p, np.stack([CLEAN * 0 + 255, CLEAN * 255], -1).astype("u1")
    ),
}


def read(folder, stored, **options):
    np.save(folder / "stack.npy", stored)
    return read_stimulus(folder / "stack.npy", 8, **options).apertures


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_clean_stack(tmp_path, name):
    FORMS[name](tmp_path / name)
    stimulus = read_stimulus(str(tmp_path / name), radius_deg=8)
    np.testing.assert_array_equal(stimulus.apertures, CLEAN)
    assert stimulus.frame_duration_s is None


def test_grades_are_kept(tmp_path):
    graded = CLEAN * np.linspace(0.1, 0.8, len(CLEAN), dtype="f4")[:, None, None]
    np.testing.assert_array_equal(read(tmp_path, graded), graded)
    np.testing.assert_allclose(read(tmp_path, 255 * graded), graded / 0.8, atol=1e-6)
    np.testing.assert_allclose(read(tmp_path, 0.5 + graded / 2), graded / 0.8, atol=1e-6)


def test_gratings_in_a_black_border_become_solid_apertures(tmp_path):
    bars = draw([*BARS, PAUSE], 8)
    pictures = np.round(128 + 127 * bars * np.sin(np.arange(128) * np.pi / 4))
    pictures[:, ~draw([Movement(shape="ring", steps=1, width_deg=99)], 8)[0].astype(bool)] = 0
    assert np.abs(read(tmp_path, pictures) - bars).sum() < 0.04 * bars.sum()


def test_grey_is_the_background_even_where_checks_cover_more(tmp_path):
    large = np.zeros((3, *CHECKS.shape), "f4")
    large[0, 1:-1, 1:-1] = large[1, 1:-1, 3:-1] = large[2, 3:-1, 1:-1] = 1
    flickering = large * CHECKS * np.array([1, -1, 1])[:, None, None]
    np.testing.assert_array_equal(read(tmp_path, 128 + 127 * flickering), large)


def test_transposing_and_flipping(tmp_path):
    stored = CLEAN[:, ::-1].swapaxes(1, 2)
    np.testing.assert_array_equal(read(tmp_path, stored, transpose=True, flip_y=True), CLEAN)
    np.testing.assert_array_equal(read(tmp_path, CLEAN[..., ::-1], flip_x=True), CLEAN)


def test_tall_images_are_averaged_down(tmp_path):
    tall = CLEAN.repeat(3, axis=1).repeat(3, axis=2)
    np.testing.assert_allclose(read(tmp_path, tall, max_rows=20), CLEAN, atol=1e-6)


@pytest.mark.parametrize(
    "stack",
    [CUBE, lopsided_stack(20, (20, 30)), np.random.default_rng(0).integers(0, 2, (20, 20, 20))],
)
def test_as_many_frames_as_rows_is_no_doubt(tmp_path, stack):
    np.testing.assert_array_equal(read(tmp_path, stack), stack)


def test_square_frames_reveal_an_unusual_time_axis(tmp_path, caplog):
    bars = draw(BARS, 8)
    np.testing.assert_array_equal(read(tmp_path, np.moveaxis(bars, 0, -1)), bars)
    assert "the last axis is taken as time" in caplog.text


@pytest.mark.parametrize(
    ("stored", "clean", "line", "option"),
    [
        (np.moveaxis(CUBE, 0, -1), CUBE, "`time_axis: last`", {"time_axis": "last"}),
        (np.moveaxis(draw(BARS, 8)[:, 9:], 0, -1), draw(BARS, 8)[:, 9:], "`time_axis: last`",
         {"time_axis": "last"}),
        (255 - 255 * CLEAN, CLEAN, "`background: 255`", {"background": 255}),
        (1 - CLEAN, CLEAN, "`background: 1`", {"background": 1}),
    ],
)  # fmt: skip
def test_a_doubt_is_refused_with_the_line_to_add(tmp_path, stored, clean, line, option):
    with pytest.raises(InputError, match=f"stack.npy: .*{line}.*in Python"):
        read(tmp_path, stored)
    np.testing.assert_array_equal(read(tmp_path, stored, **option), clean)


def test_a_cell_for_each_run(tmp_path):
    save_v73(tmp_path / "runs.mat", [TIME_LAST, TIME_LAST[..., ::-1]])
    with pytest.raises(InputError, match=r"`variable: stimulus\{1\}`.*stimulus\{run\}"):
        read_stimulus(tmp_path / "runs.mat", 8)
    reader = StimulusReader(StimulusSettings(radius_deg=8, variable="stimulus{run}"))
    second = reader.read(StimulusFiles(apertures=tmp_path / "runs.mat"), "sub-01_run-02")
    np.testing.assert_array_equal(second.apertures, CLEAN[::-1])


def test_runs_with_their_own_stacks_index_one_joint_stack(tmp_path):
    stacks = [CLEAN[:12], CLEAN[:6:-1], CLEAN[:12]]
    for number, stack in enumerate(stacks):
        np.save(tmp_path / f"{number}.npy", stack)
    files = [StimulusFiles(apertures=tmp_path / f"{number}.npy") for number in range(3)]
    screen = StimulusSettings(screen_height_cm=20, screen_distance_cm=57)
    stimulus, lookups = read_task_stimulus(files, screen)
    assert len(stimulus.apertures) == 1 + len(np.unique(CLEAN, axis=0))  # Two blanks stay.
    assert stimulus.radius_deg == pytest.approx(9.95, abs=0.005)
    assert lookups[2].tolist() == list(range(12))
    for stack, lookup in zip(stacks, lookups, strict=True):
        np.testing.assert_array_equal(stimulus.apertures[lookup], stack)


@pytest.mark.parametrize("brightness", [1, 2])
@pytest.mark.parametrize("more", [[PAUSE], [], [Movement(shape="ring", steps=16, width_deg=1)]])
def test_a_fixation_mark_is_removed_and_leaves_no_hole(tmp_path, brightness, more):
    clean = draw([*BARS, *more], 8)
    marked = clean.copy()
    marked[:, 63:65, 61:67] = marked[:, 61:67, 63:65] = brightness
    wrong = read(tmp_path, marked) != clean
    assert not wrong[:, marked.min(axis=0) == 0].any() and wrong.any(axis=(1, 2)).mean() < 0.1
    assert read(tmp_path, marked)[:16, 63, 63].tolist() == clean[:16, 63, 63].tolist()
    assert read(tmp_path, marked, fixation_mark="keep")[:, 63, 63].all()


@pytest.mark.parametrize(
    "movements",
    [
        [Movement(shape="wedge", steps=8, width_deg=90)],
        [Movement(shape="wedge", steps=8, width_deg=350)],
        [Movement(shape="ring", steps=16, width_deg=1)],
        [Movement(shape="bar", steps=1, direction_deg=angle) for angle in (0, 45, 90)],
    ],
)
def test_stimulation_at_fixation_is_no_mark(tmp_path, movements):
    np.testing.assert_array_equal(read(tmp_path, draw(movements, 8)), draw(movements, 8))


def test_discs_at_fixation_are_no_mark(tmp_path):
    distance = np.hypot(*np.indices((101, 101)) - 50)
    discs = np.array([distance <= radius for radius in (1, 2, 4, 16, 40)])
    np.testing.assert_array_equal(read(tmp_path, discs), discs)


def test_drawn_shapes_move_as_described():
    def centres(**movement):
        stimulus = StimulusReader(StimulusSettings(radius_deg=8, draw=[movement])).read(
            StimulusFiles()
        )
        places = stimulus.x_deg + 1j * stimulus.y_deg[:, None]
        return [places[frame > 0] for frame in stimulus.apertures]

    upward = [lit.mean() for lit in centres(shape="bar", steps=4, direction_deg=90, width_deg=1)]
    np.testing.assert_allclose(upward, [-6j, -2j, 2j, 6j], atol=0.1)
    wedges = centres(shape="wedge", steps=4, direction_deg=45, reverse=True, cycles=2)
    angles = np.angle([lit.mean() for lit in wedges], deg=True)
    np.testing.assert_allclose(angles, [45, -45, -135, 135] * 2, atol=1)
    rings = [np.abs(lit).mean() for lit in centres(shape="ring", steps=4, width_deg=1)]
    np.testing.assert_allclose(rings, [1, 3, 5, 7], atol=0.1)


def test_limits_hold_before_anything_is_allocated(tmp_path):
    huge = (50_000, 4000, 4000)
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": huge}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(tmp_path / "b.mat", "w") as file:
        file.create_dataset("stim", huge, chunks=(1, 10, 10), dtype="u1")
    header = nib.Nifti1Header()
    header.set_data_shape((4000, 4000, 1, 30_000))
    header["vox_offset"] = 352
    (tmp_path / "c.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(1000)))
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    element = struct.pack("<II", 15, len(packed)) + packed
    (tmp_path / "d.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + 2 * element)
    Image.new("1", (9000, 2)).save(tmp_path / "e.png")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=f"{path.name}: .*limit"):
            read_stimulus(path, 8)
    with pytest.raises(PrfmegError, match="limit"):
        draw([Movement(shape="bar", steps=10_000, cycles=1000)], 8)


def test_pickles_and_wrong_options_are_refused(tmp_path):
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path, cell_of(CLEAN))
    with pytest.raises(PrfmegError, match="Did you mean 'flip_y'"):
        read(tmp_path, CLEAN, flipy=True)
    with pytest.raises(InputError, match="missing"):
        read_stimulus(tmp_path / "nothing.mat", 8)


def assert_value_or_our_error(path, **options):
    with contextlib.suppress(PrfmegError):
        apertures = read_stimulus(path, 8, **options).apertures
        assert apertures.ndim == 3 and apertures.min() >= 0 and 0 < apertures.max() <= 1


@SEEDED
@given(
    stored=hnp.arrays(
        st.sampled_from(["?", "u1", "i2", "i8", "f2", "f4", ">f8", "c8", "U2"]),
        hnp.array_shapes(min_dims=2, max_dims=4, min_side=0, max_side=12),
    ),
    options=st.fixed_dictionaries(
        {},
        optional={
            "time_axis": st.sampled_from(["first", "last"]),
            "content": st.sampled_from(["apertures", "pictures"]),
            "background": st.floats(-300, 300),
            "transpose": st.booleans(),
        },
    ),
)
def test_any_array_gives_apertures_or_an_error_that_explains(tmp_path, stored, options):
    np.save(tmp_path / "any.npy", stored)
    assert_value_or_our_error(tmp_path / "any.npy", **options)
    try:
        read_stimulus(tmp_path / "any.npy", 8, **options)
    except PrfmegError as error:
        assert isinstance(error, InputError) and "cannot be read as" not in str(error)


@SEEDED
@given(
    name=st.sampled_from(["clean.npy", "nine.npz", "v5.mat", "stack.nii.gz", "struct.mat"]),
    edits=st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=4),
    kept=st.sampled_from([1, 1, 1, 0.9, 0.1, 0]),
)
def test_any_damaged_file_gives_apertures_or_our_error(tmp_path, name, edits, kept):
    FORMS[name](path := tmp_path / name)
    content = bytearray(path.read_bytes())
    for place, value in edits:
        content[place % len(content)] = value
    path.write_bytes(content[: int(kept * len(content))])
    assert_value_or_our_error(path)


def test_every_real_file_has_its_frames_and_orientation(reference_data, caplog):
    folder = reference_data / "apertures"
    (nifti,), (binary,) = folder.glob("*.nii.gz"), folder.glob("Exp*.mat")
    stimulus = read_stimulus(nifti, 10)
    assert stimulus.frame_duration_s == 2
    np.testing.assert_array_equal(
        stimulus.apertures.T, nib.load(nifti).dataobj[:, :, 0].swapaxes(0, 1)
    )
    stored = loadmat(binary)["stim"]
    np.testing.assert_array_equal(read_stimulus(binary, 10).apertures, stored.transpose(2, 0, 1))
    archive = folder / "2d_bar_stimulus.npz"
    np.testing.assert_array_equal(read_stimulus(archive, 4).apertures, np.load(archive)["design"])
    assert "`flip_x: true`" in caplog.text and "`flip_y: true`" in caplog.text


def test_real_checkerboards_keep_their_scotoma_up_and_left(reference_data):
    (path,) = (reference_data / "apertures").glob("*eightbars*.mat")
    stimulus = read_stimulus(path, 7)
    assert stimulus.apertures.shape == (289, 224, 224)
    assert np.isin(stimulus.apertures, [0, 1]).mean() > 0.98
    places = stimulus.x_deg + 1j * stimulus.y_deg[:, None]
    scotoma = places[~stimulus.apertures.any(axis=0) & (np.abs(places) < 5)].mean()
    assert scotoma.real < -0.3 and scotoma.imag > 0.3


def test_a_real_fixation_mark_is_removed(reference_data):
    stimulus = read_stimulus(reference_data / "v1_bold/dm_gazecenter.npz", 5, transpose=True)
    assert stimulus.apertures.shape == (150, 45, 80)
    assert not stimulus.apertures[:10].any()
    assert stimulus.apertures[:, 22, 40].mean() < 0.1 < stimulus.apertures[:, 22, 40].max()
