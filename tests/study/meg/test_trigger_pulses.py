"""Every pulse is one trial, whatever the lines and the buttons do around it."""

import mne
import numpy as np
import pytest

from prfmeg.config.meg import TriggerSettings
from prfmeg.errors import PrfmegError
from prfmeg.study.meg.triggers import trigger_schedule

CODES = np.tile(np.arange(1, 8), 2)
STARTS = 100 + 300 * np.arange(len(CODES))


def pulses(length=80):
    trace = np.zeros(STARTS[-1] + 400, int)
    for start, code in zip(STARTS, CODES, strict=True):
        trace[start : start + length] = code
    return trace


def read(trace, **settings):
    raw = mne.io.RawArray([trace], mne.create_info(["STI101"], 1000, "stim"), verbose="error")
    return trigger_schedule(raw, TriggerSettings(**settings), 7)


def assert_clean(events):
    np.testing.assert_allclose(events.onset_s, STARTS / 1000)
    np.testing.assert_array_equal(events.aperture + 1, CODES)


@pytest.mark.parametrize("ignore", [[256], range(256, 264)])
@pytest.mark.parametrize("press", [(40, 50), (2, 50), (0, 50), (-20, 30), (60, 120), (-20, 120)])
def test_a_button_in_a_pulse_adds_no_trial(press, ignore, caplog):
    trace = pulses()
    for start in STARTS[::3]:
        trace[start + press[0] : start + press[1]] += 256
    assert_clean(read(trace, ignore=tuple(ignore)))
    assert not caplog.records
    with pytest.raises(PrfmegError, match="name none"):
        read(trace)


@pytest.mark.parametrize("lag", [1, 2, 4])
def test_lines_that_switch_apart_are_one_pulse(lag):
    trace = np.zeros_like(pulses())
    for start, code in zip(STARTS, CODES, strict=True):
        for rank, line in enumerate(bit for bit in (1, 2, 4) if code & bit):
            trace[start + rank * lag :][:80] += line
    assert_clean(read(trace))


@pytest.mark.parametrize("length", [1, 2, 300])
def test_short_pulses_and_lasting_codes_stay_whole(length):
    assert_clean(read(pulses(length)))


def test_a_blink_between_lasting_codes_parts_two_trials():
    events = read(np.repeat([0, 4, 20, 4, 5, 6, 7, 1, 2, 3, 0], 100), ignore=(20,))
    np.testing.assert_allclose(events.onset_s[:3], [0.1, 0.3, 0.4])


def test_onsets_that_are_implausibly_close_give_a_warning(caplog):
    trace = pulses(10)
    trace[STARTS[3] + 20 :][:10] = 2
    assert len(read(trace)) == len(CODES) + 1
    assert "1 of 15 triggers follow another implausibly soon" in caplog.text
