"""The cleaned steady-state responses of one subject: all that the fits need of the MEG."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.eeg.reference import rereference
from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import per_event

ABSENT = -1
"""The half of an epoch that a run did not show, or lost."""


@dataclass(frozen=True, eq=False)
class Responses:
    """Fourier components of every run, matched by aperture and occurrence.

    Every epoch is in both halves of the runs. A dropped sensor is NaN throughout.

    Attributes
    ----------
    channel : (sensor,)
        A gain or a prediction that has names is matched to these.
    harmonics : (harmonic,)
        Multiples of `frequency_hz`, starting with 1.
    components : (harmonic, run, epoch, sensor)
        Amplitude and phase in the sensor's unit; NaN where the epoch is absent.
    broadband : (run, epoch, sensor)
        Log10 power about the run's mean; NaN if the band was not recorded.
    aperture : (epoch,)
        Index into the task's stack, or `BLANK`.
    label : (epoch,)
        Names the image and its occurrence, alike in all subjects.
    onset_s, half : (run, epoch)
        When each run showed the epoch, and whether it counts as odd (0), even (1) or `ABSENT`.
    mixing : (sensor, sensor)
        What noise removal did to a signal, on average.
    level, run_mixing : (run, epoch), (run, sensor, sensor)
        If the epochs have levels of a condition: each one's, or "", and each run's `mixing`.
    """

    channel: NDArray[np.str_]
    frequency_hz: float
    harmonics: NDArray[np.intp]
    components: NDArray[np.complex64]
    broadband: NDArray[np.float32]
    aperture: NDArray[np.intp]
    label: NDArray[np.str_]
    onset_s: NDArray[np.float64]
    half: NDArray[np.int8]
    mixing: NDArray[np.float64]
    level: NDArray[np.str_] | None = None
    run_mixing: NDArray[np.float32] | None = None

    @property
    def flicker(self) -> NDArray[np.complex64]:
        """The components at the flicker's own rate: (run, epoch, sensor)."""
        return self.components[0]

    @cached_property
    def halves(self) -> NDArray[np.complex128]:
        """The flicker's components, averaged over odd and over even runs: (2, epoch, sensor)."""
        return average_halves(self.flicker, self.half)

    @property
    def shares(self) -> NDArray[np.float64]:
        """The share of the runs that each half holds."""
        counts = np.bincount(self.half[self.half != ABSENT], minlength=2)
        return counts / counts.sum()

    def matched(self, values: Any) -> NDArray:
        """Return a prediction or a gain (sensor, ...) with its rows in the order of `channel`.

        A plain array has no names, and is taken to be in that order already.
        """
        values = getattr(values, "prediction", values)
        names = getattr(values, "channels", None)
        if isinstance(values, Mapping):
            names, values = values.get("channel"), values.get("prediction", values.get("gain"))
            if names is None or values is None:
                raise PrfmegError("Give the arrays of a _prediction.h5 or a _gain.h5, by name.")
        if names is None or list(names) == list(self.channel):
            return np.asarray(values)
        return np.asarray(values)[self._rows_in(names)]

    def in_order(self, channels: Sequence[str] | NDArray) -> Self:
        """Return the responses at `channels`, of which any that were not recorded are NaN."""
        if list(channels) == list(self.channel):
            return self
        rows = self._rows_in(channels)

        def spread(values: NDArray) -> NDArray:
            wide = np.full((*values.shape[:-1], len(channels)), np.nan, dtype=values.dtype)
            wide[..., rows] = values
            return wide

        def widened(mixing: NDArray) -> NDArray:
            wide = np.tile(np.eye(len(channels), dtype=mixing.dtype), (*mixing.shape[:-2], 1, 1))
            wide[..., rows[:, None], rows] = mixing
            return wide

        return replace(
            self.remixed(widened),
            channel=np.array(channels),
            components=spread(self.components),
            broadband=spread(self.broadband),
        )

    def remixed(self, change: Callable[[NDArray], NDArray]) -> Self:
        """Apply a `change` of matrices (..., sensor, sensor) to the mean mixing and each run's."""
        of_runs = None if self.run_mixing is None else change(self.run_mixing)
        return replace(self, mixing=change(self.mixing), run_mixing=of_runs)

    def rereferenced(self, electrodes: Sequence[str] | NDArray) -> Self:
        """Return the responses with `electrodes` referred to the mean of those not dropped."""
        if not len(electrodes):
            return self
        types = np.where(np.isin(self.channel, electrodes), "eeg", "")
        good = np.isfinite(self.flicker).any(axis=(0, 1))
        components, referred = self.components.copy(), self.remixed(np.copy)
        rereference(components, types, good, axis=-1)
        for mixing in (
            referred.mixing,
            *(() if referred.run_mixing is None else referred.run_mixing),
        ):
            rereference(mixing, types, good, axis=0)
        return replace(referred, components=components)

    def _rows_in(self, channels: Sequence[str] | NDArray) -> NDArray[np.intp]:
        names = pd.Index(channels)
        if not names.is_unique:
            raise PrfmegError(f"The sensor {names[names.duplicated()][0]} is named twice.")
        rows = names.get_indexer(self.channel)
        # Cleaning mixes the sensors, so none can be predicted without the others.
        if len(lacking := self.channel[rows < 0]):
            raise PrfmegError(
                "The responses hold other sensors than the gain or the prediction, which lacks "
                f"{len(lacking)} of them, such as {lacking[0]}."
            )
        return rows

    def expected(self, prediction: Any) -> NDArray[np.float64]:
        """Carry `prediction` (sensor, aperture, ...) to cleaned epochs: (epoch, sensor, ...)."""
        prediction = self.matched(prediction)
        n_sensors, n_apertures = len(self.channel), self.aperture.max() + 1
        if prediction.ndim < 2 or len(prediction) != n_sensors or prediction.shape[1] < n_apertures:
            raise PrfmegError(
                f"The prediction must cover {n_sensors} sensors and {n_apertures} apertures; "
                f"got shape {prediction.shape}."
            )
        mixed = np.tensordot(self.mixing, prediction, axes=1)
        return per_event(mixed, self.aperture, axis=1).swapaxes(0, 1)


def half_weights(half: NDArray[np.int8]) -> NDArray[np.float64]:
    """Return the weight of each run in the mean of each half: (2, run, epoch)."""
    member = half == np.arange(2)[:, None, None]
    return member / member.sum(axis=1, keepdims=True)


def average_halves(values: NDArray, half: NDArray[np.int8]) -> NDArray:
    """Average `values` (run, epoch, sensor) within each half of the runs: (2, epoch, sensor)."""
    present = np.where((half != ABSENT)[..., None], values, 0)
    return np.einsum("hre,res->hes", half_weights(half), present)
