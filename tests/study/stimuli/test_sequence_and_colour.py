"""Distinct images with their sequence, and stimuli that brightness does not show."""

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from prfmeg import read_stimulus
from prfmeg.errors import InputError
from tests.study.bold_files import T, prepare, surface_run
from tests.study.mri_files import lopsided_stack

CLEAN = lopsided_stack()
ORDER = np.random.default_rng(0).integers(len(CLEAN), size=2 * T)
CHECKS = np.indices(CLEAN.shape[1:]).sum(axis=0) % 2


def save(folder, **stored):
    savemat(folder / "shown.mat", {"stimulus": {"images": np.moveaxis(CLEAN, 0, -1), **stored}})
    return folder / "shown.mat"


def test_images_play_in_their_sequence_and_at_their_times(tmp_path):
    untimed = read_stimulus(save(tmp_path, seq=ORDER + 1), 8)
    np.testing.assert_array_equal(untimed.apertures, CLEAN[ORDER])
    run = surface_run(tmp_path)
    path = save(tmp_path, seq=ORDER + 1, seqtiming=np.arange(2.0 * T))
    files = run.stimulus.model_copy(update={"apertures": path})
    shown = prepare(run.model_copy(update={"stimulus": files})).runs()[0].stimulus
    np.testing.assert_array_equal(shown.apertures[shown.schedule.aperture], CLEAN[ORDER])
    np.testing.assert_array_equal(shown.schedule.onset_s, np.arange(2 * T))
    assert read_stimulus(path, 8, 0.5).schedule.end_s == T


@pytest.mark.parametrize(
    ("stored", "message"),
    [({"seq": [0, 1, 2]}, "from 1"), ({"seq": [1, 2], "seqtiming": [0, 1500]}, "in seconds")],
)
def test_a_doubtful_sequence_is_refused(tmp_path, stored, message):
    with pytest.raises(InputError, match=message):
        read_stimulus(save(tmp_path, **stored), 8)


@pytest.mark.parametrize(
    ("screen", "bar"),
    [
        ([128, 128, 128], [[170, 107, 128], [86, 149, 128]]),
        ([128, 128, 128], [[255, 63, 128]] * 2),
        ([0, 0, 0, 0], [[128, 128, 128, 255]] * 2),
        ([128, 128, 128, 255], [[9, 9, 9, 0]] * 2),
    ],
)
def test_bars_of_colour_or_transparency_alone(tmp_path, screen, bar):
    frames = np.where(CLEAN[..., None] > 0, np.array(bar)[CHECKS], screen).astype("u1")
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(tmp_path / f"{number}.png")
    np.testing.assert_array_equal(read_stimulus(tmp_path, 8, flip_y=True).apertures, CLEAN[:, ::-1])


def test_an_array_of_colours_with_one_mean(tmp_path):
    np.save(tmp_path / "bars.npy", np.where(CLEAN[..., None] > 0, [0.8, 0.2, 0.5], 0.5))
    np.testing.assert_array_equal(read_stimulus(tmp_path / "bars.npy", 8).apertures, CLEAN)
