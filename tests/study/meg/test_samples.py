import mne
import numpy as np
import pytest

from prfmeg.study.meg.samples import _rows


@pytest.mark.parametrize("rows", [[1, *range(3, 20), *range(21, 39)], [4, 2, 3], [0, 39], [7]])
def test_channels_come_in_the_order_asked_and_the_recording_is_untouched(rows):
    data = np.random.default_rng(0).normal(size=(40, 9))
    raw = mne.io.RawArray(data.copy(), mne.create_info(40, 100, "mag"), verbose="error")
    np.testing.assert_array_equal(_rows(raw, [str(row) for row in rows]), data[rows])
    np.testing.assert_array_equal(raw.get_data(), data)
