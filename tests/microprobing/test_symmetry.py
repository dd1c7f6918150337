import numpy as np
import pytest

from prfmeg.microprobing.probes import Lattice
from prfmeg.microprobing.symmetry import AXES_DEG, N_BINS, HeatMaps
from tests.prf import plain

LATTICE = Lattice([plain.bars(80, tr=1.5)])
HEAT_MAPS = HeatMaps(LATTICE)


def bumps(*centres):
    place = LATTICE.x + 1j * LATTICE.y
    return sum(np.exp(-(np.abs(place - centre) ** 2) / 2) for centre in centres)[None]


@pytest.mark.parametrize("axis", range(8))
def test_twins_are_symmetric_about_their_own_axis_alone(axis):
    twins = 5 * np.exp(1j * np.radians(AXES_DEG[axis] + np.array([35, -35])))
    symmetry = HEAT_MAPS.symmetry(HEAT_MAPS(bumps(*twins)))[:, 0]
    assert symmetry[axis] > 0.99
    assert np.delete(symmetry, axis).max() < 0.6


def test_bins_hold_the_mean_ve_and_the_coefficient_is_that_of_the_flipped_image():
    maps = bumps(3 + 2j, -2 + 2j)
    heat = HEAT_MAPS(maps)
    image, pixels = heat.reshape(N_BINS, N_BINS), LATTICE.images(maps**2)[0]
    means = pixels.reshape(N_BINS, 2, N_BINS, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(image[np.isfinite(means)], means[np.isfinite(means)], atol=1e-6)
    known, symmetry = np.isfinite(image), HEAT_MAPS.symmetry(heat)[:, 0]
    for axis, flipped in ((0, image[::-1]), (4, image[:, ::-1])):
        expected = np.corrcoef(image[known], flipped[known])[0, 1]
        assert symmetry[axis] == pytest.approx(expected, abs=1e-5)
