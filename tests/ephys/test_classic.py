import numpy as np
import pytest

from prfmeg.ephys.classic import BarSweep, classic_fields
from prfmeg.errors import PrfmegError


def traces(x, y, sd_x, sd_y, height, speeds=(8, 8, 8, 8)):
    """The response to a line, 60 ms late, in noise of SD 1. The sweeps are centred on (1, -1)."""
    rng, found = np.random.default_rng(0), {}
    for direction, sign, speed in zip((0, 90, 180, 270), (1, 1, -1, -1), speeds, strict=True):
        sweep = BarSweep(direction, speed, 1.5, 1, -1)
        start, centre, sd = (-1, y, sd_y) if direction % 180 else (1, x, sd_x)
        place = start + sign * speed * (sweep.times_s - 0.06 - 0.75)
        clean = height * np.exp(-((place - centre) ** 2) / (2 * sd**2))
        found[sweep] = clean + rng.normal(size=(40, len(place)))
    return found


def test_an_oblong_field_is_recovered_whatever_the_delay():
    field = classic_fields(traces(2, -3, 0.5, 1, 20), edge_sd=1.65).median()
    np.testing.assert_allclose(field[["x", "y", "width", "height"]], [2, -3, 1.65, 3.3], atol=0.05)
    assert field["size"] == pytest.approx(np.sqrt(1.65 * 3.3) / 2, abs=0.03)
    assert field.latency_ms == pytest.approx(60, abs=3)
    assert 14 < field.snr < 20  # The worst of four directions.


def test_the_delay_also_cancels_between_sweeps_of_different_speeds():
    field = classic_fields(traces(2, -3, 0.5, 1, 20, speeds=(16, 6, 6, 16)), edge_sd=1.65).median()
    np.testing.assert_allclose(field[["x", "y"]], [2, -3], atol=0.05)
    assert field.latency_ms == pytest.approx(60, abs=3)


def test_noise_and_faulty_channels_give_no_field():
    noise = traces(0, 0, 1, 1, 0)
    next(iter(noise.values()))[0] = np.nan
    fields = classic_fields(noise, edge_sd=1.65)
    assert np.isnan(fields.snr[0]) and not (fields.snr > 3).any()


def test_all_four_directions_are_needed():
    with pytest.raises(PrfmegError, match="none with 270"):
        classic_fields(dict(list(traces(0, 0, 1, 1, 5).items())[:3]), edge_sd=1.65)
