import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.meg.photodiode import photodiode_onsets
from prfmeg.stimulus.schedule import BLANK, Schedule

SFREQ = 1000
EVENTS = Schedule(1 + 0.6 * np.arange(20), 0.1, np.where(np.arange(20) % 5, 0, BLANK))
DELAYS_S = np.where(np.arange(20) % 3, 0.033, 0.05)
SHOWN = EVENTS.aperture != BLANK


def light(toggles=False, missing=()):
    changes = np.zeros(14 * SFREQ)
    for number, onset_s in enumerate(np.delete((EVENTS.onset_s + DELAYS_S)[SHOWN], missing)):
        changes[round(onset_s * SFREQ)] = (-1) ** number if toggles else 1
        changes[round(onset_s * SFREQ) + 50] = not toggles and -1
    return changes.cumsum() + np.random.default_rng(0).normal(3, 0.03, len(changes))


@pytest.mark.parametrize("signal", [light(), -1e-3 * light(), light(toggles=True)])
def test_each_stimulus_gets_its_own_delay_and_a_blank_the_usual_one(signal):
    found = photodiode_onsets(EVENTS, signal, SFREQ).onset_s - EVENTS.onset_s
    np.testing.assert_allclose(found, np.where(SHOWN, DELAYS_S, 0.033), atol=1e-9)


def test_the_edge_can_be_chosen_and_a_missed_flash_is_told(caplog):
    found = photodiode_onsets(EVENTS, light(missing=[2]), SFREQ, "falling").onset_s
    assert found[1] - EVENTS.onset_s[1] == pytest.approx(0.083)
    assert "1 of 16 stimuli" in caplog.text


def test_noise_a_flat_channel_and_another_clock_are_refused():
    for signal in np.random.default_rng(0).normal(size=14_000), np.zeros(14_000):
        with pytest.raises(PrfmegError, match="two levels"):
            photodiode_onsets(EVENTS, signal, SFREQ)
    with pytest.raises(PrfmegError, match="only 0 of 16"):
        photodiode_onsets(EVENTS.shifted(-0.2), light(), SFREQ)
