import numpy as np
import pytest
from mne.time_frequency import psd_array_multitaper

from prfmeg.ephys.multitaper import Multitaper
from prfmeg.errors import PrfmegError


@pytest.mark.parametrize(("n_samples", "time_bandwidth"), [(250, 5), (251, 5), (256, 1.5)])
def test_power_equals_mnes(n_samples, time_bandwidth):
    windows = np.random.default_rng(0).normal(size=(4, n_samples)).cumsum(axis=1)
    bandwidth_hz = 2 * time_bandwidth * 500 / n_samples
    expected, hz = psd_array_multitaper(
        windows, 500, bandwidth=bandwidth_hz, normalization="full", verbose="error"
    )
    multitaper = Multitaper(n_samples, 500, time_bandwidth)
    np.testing.assert_allclose(multitaper.frequencies, hz)
    np.testing.assert_allclose(multitaper.density(windows), expected, rtol=1e-10)


def test_the_papers_settings_give_nine_tapers_and_bands_that_do_not_overlap():
    multitaper = Multitaper(250, 500, 5)
    averaging = multitaper.averaging({"theta": (4, 8), "alpha": (8, 16)})
    assert len(multitaper.tapers) == 9
    np.testing.assert_allclose(multitaper.frequencies @ averaging, [5, 11])
    with pytest.raises(PrfmegError, match="narrow lies between frequencies that are 2 Hz apart"):
        multitaper.averaging({"narrow": (8.5, 9.5)})
