"""Small data sets that tell as much as a whole task's runs."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.simulate import meg
from prfmeg.simulate.activity import RandomFor
from prfmeg.simulate.designs import ApertureSet, meg_events
from prfmeg.simulate.spec import AreaSpec, MegNoiseSpec
from prfmeg.simulate.tasks import FlashSpec, FlickerSpec, MegTaskSpec
from prfmeg.simulate.waveforms import evoked_course
from prfmeg.stimulus.schedule import BLANK, Schedule

_WINDOW_S = (-0.1, 0.45)
_STEADY_S = 1.0


@dataclass(frozen=True, eq=False)
class TrueResponse:
    """A response at the sensors, and the noise around it. `noise=0` gives clean data.

    Attributes
    ----------
    field : (sensor, aperture, area)
        In T or T/m, at the first peak or as the flicker's amplitude.
    areas
        The active areas along `field`, and then the patches outside the atlas.
    """

    task: MegTaskSpec
    design: ApertureSet
    info: mne.Info
    field: NDArray[np.float64]
    areas: dict[str, AreaSpec]
    background: meg.Background
    noise: MegNoiseSpec
    random: RandomFor

    def courses(self, times_s: NDArray) -> NDArray:
        """Return each area's evoked time course: (area, time)."""
        width_ms = self._flash.width_ms
        courses = [evoked_course(area, width_ms, 1e3 * times_s) for area in self.areas.values()]
        return np.reshape(courses, (len(self.areas), len(times_s)))

    def epochs(
        self, n_trials: int = 4, sfreq_hz: float = 125.0, noise: float = 1.0
    ) -> mne.EpochsArray:
        """Return `n_trials` of each aperture, whose mean is as noisy as that of all the task's."""
        apertures = np.repeat(np.arange(self.field.shape[1]), n_trials)
        apertures = self.random("order").permutation(apertures)
        times_s = np.arange(*np.round(np.multiply(_WINDOW_S, sfreq_hz))) / sfreq_hz
        data = self._noise_epochs(len(apertures), len(times_s), sfreq_hz, "epochs")
        data *= noise * np.sqrt(n_trials / self._n_trials)
        data += (self.field.transpose(1, 0, 2) @ self.courses(times_s))[apertures]
        events = np.c_[2 * len(times_s) * np.arange(1, len(data) + 1), 0 * apertures, apertures + 1]
        metadata = pd.DataFrame(
            {"stim_file_index": apertures + 1, "trial_type": np.take(self.design.groups, apertures)}
        )
        info = self._info_at(sfreq_hz)
        return mne.EpochsArray(data, info, events, times_s[0], metadata=metadata, verbose="error")

    def evokeds(
        self, sfreq_hz: float = 125.0, noise: float = 1.0
    ) -> tuple[list[mne.Evoked], mne.Covariance]:
        """Return each aperture's average, and a covariance of single trials from other noise."""
        epochs = self.epochs(1, sfreq_hz, noise)
        evokeds = [
            mne.EvokedArray(data, epochs.info, epochs.tmin, nave=self._n_trials, verbose="error")
            for data in epochs.get_data()[np.argsort(epochs.events[:, 2])]
        ]
        rest = self._noise_epochs(1, 5000, sfreq_hz, "covariance")[0] * (noise or 1)
        return evokeds, mne.Covariance(np.cov(rest), self.info.ch_names, [], [], rest.shape[1] - 1)

    def steady_state(self, noise: float = 1.0) -> tuple[list[NDArray], NDArray]:
        """Return each run's complex responses (sensor, epoch), and each epoch's aperture or -1."""
        task, rng = self.task, self.random("steady state")
        if not isinstance(task, FlickerSpec):
            raise PrfmegError('Steady-state responses need task="flicker".')
        events = meg_events(task, self.design, rng)
        apertures = events.aperture[events.group != "blink"]
        phases = np.exp(1j * np.radians([area.phase_deg for area in self.areas.values()]))
        signal = np.where(apertures == BLANK, 0, (self.field @ phases)[:, apertures])
        unit = noise * meg.femtotesla(self.info)[:, None]
        noises = (
            meg.fourier_noise(len(apertures), _STEADY_S, task, self.background, self.noise, rng)
            for _ in range(task.runs)
        )
        return [signal + unit * values for values in noises], apertures

    @property
    def _flash(self) -> FlashSpec:
        if not isinstance(self.task, FlashSpec):
            raise PrfmegError('Evoked responses need task="flash".')
        return self.task

    @property
    def _n_trials(self) -> int:
        return self._flash.runs * self._flash.repeats

    def _noise_epochs(self, count: int, length: int, sfreq_hz: float, purpose: str) -> NDArray:
        whole = Schedule(np.zeros(1), count * length / sfreq_hz, np.array([BLANK]), ["blank"])
        data = meg.record_noise(whole, sfreq_hz, self.background, self.noise, self.random(purpose))
        epochs = data[:, : count * length].reshape(len(data), count, length).transpose(1, 0, 2)
        return np.multiply(epochs, meg.femtotesla(self.info)[:, None], order="C")

    def _info_at(self, sfreq_hz: float) -> mne.Info:
        info = mne.create_info(self.info.ch_names, sfreq_hz, self.info.get_channel_types())
        for channel, own in zip(info["chs"], self.info["chs"], strict=True):
            channel.update(own | {"loc": own["loc"].copy()})
        info["dev_head_t"] = self.info["dev_head_t"]
        return info
