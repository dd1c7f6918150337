import numpy as np
import pytest

from prfmeg.errors import InputError
from tests.study.meg_files import ONSETS_S, make_raw, save_run, task_of


def kept_onsets(run):
    return next(task_of(run).runs()).schedule.onset_s


@pytest.mark.parametrize("date", [None, 1e9])
def test_events_under_a_bad_annotation_are_left_out(tmp_path, date, caplog):
    raw = make_raw().set_meas_date(date)
    start_s = raw.first_time
    raw.annotations.append(start_s + 1.2, 0.1, "BAD_muscle")
    raw.annotations.append(start_s + 0.5, 0.4, "badge")
    raw.annotations.append(start_s + 2.0, 0.4, "BAD_jump", ch_names=[raw.ch_names[:1]])
    np.testing.assert_array_equal(kept_onsets(save_run(tmp_path, raw)), np.delete(ONSETS_S, 1))
    assert "1 of 4 events overlap" in caplog.text


def test_so_are_events_under_a_bad_row_of_the_table(tmp_path):
    run = save_run(tmp_path, make_raw())
    events = run.stimulus.events
    # A stimulus group may have any name.
    table = events.read_text().replace("bar", "bad")
    events.write_text(table + "1.6\t0.5\tBAD_ACQ_SKIP\tn/a\n")
    np.testing.assert_array_equal(kept_onsets(run), ONSETS_S[:2])
    events.write_text(table + "0\t3\tBAD_ACQ_SKIP\tn/a\n")
    with pytest.raises(InputError, match="every event overlaps"):
        kept_onsets(run)
