import mne
import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.ssvef.epochs import collect_epochs
from prfmeg.ssvef.fit import sensor_r2
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stimulus.schedule import Schedule
from tests.ssvef.simulated import Experiment, epochs_of


def collect(experiment, epochs, schedules, delay_s=0.0, **settings):
    settings = SsvefSettings(frequency_hz=experiment.frequency_hz, **settings)
    arguments = experiment.info, experiment.stimulus, settings, delay_s
    return collect_epochs(epochs, schedules, *arguments).responses


@pytest.mark.parametrize("delay_s", [0, 0.0337])
def test_epochs_give_the_responses_of_the_recordings_they_were_cut_from(delay_s):
    experiment = Experiment(12)
    runs = experiment.runs(3)
    expected = experiment.clean(runs).responses
    for run in runs:
        run.schedule = run.schedule.shifted(-delay_s)
    epochs = [epochs_of(run, experiment.info, tmax=1.4) for run in runs]
    responses = collect(experiment, epochs, [run.schedule for run in runs], delay_s)
    np.testing.assert_allclose(responses.components, expected.components, rtol=1e-4)
    np.testing.assert_allclose(responses.onset_s, expected.onset_s)


@pytest.mark.filterwarnings("ignore:Concatenation of Annotations")
def test_joined_runs_are_parted_by_their_onsets_or_else_by_their_showings():
    experiment = Experiment(12)
    runs = experiment.runs(3)
    expected = experiment.clean(runs).responses
    joined = mne.concatenate_epochs([epochs_of(r, experiment.info) for r in runs], verbose="error")
    order = np.tile(experiment.order, 3)
    timed = collect(experiment, [joined], [Schedule(joined.metadata["onset"], 1.3, order)])
    np.testing.assert_allclose(timed.components, expected.components, rtol=1e-4)
    untimed = collect(experiment, [joined], [Schedule(0 * order, 0, order)])
    assert untimed.components.shape == expected.components.shape
    r2 = [sensor_r2(responses, experiment.prediction)[0] for responses in (untimed, expected)]
    assert r2[0] == pytest.approx(r2[1], abs=0.02)


def test_the_showings_of_one_run_share_its_flicker_clock():
    experiment = Experiment(12, event_s=1.33, running_clock=True, noise=0.3)
    run = experiment.run(order=np.tile(experiment.order, 2))
    responses = collect(experiment, [epochs_of(run, experiment.info)], [run.schedule])
    assert sensor_r2(responses, experiment.prediction)[0] > 0.9


@pytest.mark.parametrize(
    ("cut", "settings", "message"),
    [
        ({"tmin": 0.3}, {}, "run 1: its epochs last from 0.300"),
        ({"tmax": 0.8}, {"window_s": 1}, "do not fit into events of 0.8"),
        ({"tmax": 0.2}, {}, "cannot resolve a flicker"),
    ],
)
def test_epochs_that_miss_the_window_are_refused(cut, settings, message):
    experiment = Experiment(8)
    runs = experiment.runs(2)
    epochs = [epochs_of(run, experiment.info, **cut) for run in runs]
    with pytest.raises(PrfmegError, match=message):
        collect(experiment, epochs, [run.schedule for run in runs], **settings)


def test_one_run_without_repeats_is_refused():
    experiment = Experiment(8)
    run = experiment.run()
    with pytest.raises(PrfmegError, match="no aperture twice"):
        collect(experiment, [epochs_of(run, experiment.info)], [run.schedule])
