"""The patterns over the sensors that an artefact has, as MNE's projectors."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.meg.sensors import of_each_type

# A pattern counts if the average artefact has this many times the amplitude of its noise there,
_ABOVE_NOISE = 3.0
# and at least this share of the amplitude of the first pattern.
_LEAST_SHARE = 0.03
_N_INDEPENDENT = 25
# The share of an independent component's variance that the average artefact must explain.
_EXPLAINED = 0.25


@dataclass(frozen=True, eq=False)
class Average:
    """One run's average artefact.

    Attributes
    ----------
    signal : (sensor, time)
    noise : (sensor, time)
        The same average with alternating signs, in which the artefact cancels.
    weight
        How many whole artefacts the average is worth.
    """

    signal: NDArray[np.float64]
    noise: NDArray[np.float64]
    weight: float

    @classmethod
    def of(cls, epochs: NDArray, sizes: NDArray) -> Self:
        """Regress `epochs` (artefact, sensor, time) on their `sizes`, where 1 is the usual one."""
        weight = float(sizes @ sizes)
        signs = sizes * (-1.0) ** np.arange(len(sizes))
        signs -= sizes * (signs @ sizes) / weight
        signs *= np.sqrt(weight / max(signs @ signs, 1e-12))
        signal, noise = np.tensordot(np.array([sizes, signs]) / weight, epochs, 1)
        return cls(signal, noise, weight)


def principal_patterns(
    averages: Sequence[Average], info: mne.Info, most: int, name: str
) -> list[mne.Projection]:
    """Return the principal components that stand out from the noise, for each type of sensor.

    The runs' averages stand side by side, so a head that moved between runs adds a pattern.
    """
    signal = np.hstack([np.sqrt(one.weight) * one.signal for one in averages])
    noise = np.hstack([np.sqrt(one.weight) * one.noise for one in averages])
    evoked, projections = mne.EvokedArray(signal, info, verbose="error"), []
    for sensors in of_each_type(np.array(info.get_channel_types())):
        if not signal[sensors].any():
            continue
        count = min(most, len(sensors) // 4)
        found = mne.compute_proj_evoked(
            evoked.copy().pick(sensors), n_grad=count, n_mag=count, n_eeg=count, verbose="error"
        )
        vectors = np.reshape([one["data"]["data"] for one in found], (-1, len(sensors)))
        size, chance = (np.linalg.norm(vectors @ part[sensors], axis=1) for part in (signal, noise))
        clear = (size > _ABOVE_NOISE * chance) & (size > _LEAST_SHARE * size.max(initial=0))
        projections += _as_projections(vectors[clear], info, sensors, name)
    return projections


class IndependentComponents:
    """MNE's ICA of `data` (sensor, sample). Sensors that are all 0 stay out of it."""

    def __init__(self, data: NDArray, info: mne.Info, seed: int) -> None:
        self._info, self._live = info, np.flatnonzero(data.any(axis=1))
        self._data = data[self._live]
        unit = self._data / self._data.std(axis=1, keepdims=True)
        variance = np.linalg.eigvalsh(unit @ unit.T)
        n_components = min(_N_INDEPENDENT, int(np.sum(variance > 1e-8 * variance[-1])))
        with mne.use_log_level("error"), warnings.catch_warnings():
            # Gaussian background has no independent components, so its part never converges.
            warnings.filterwarnings("ignore", "FastICA did not converge")
            self._ica = mne.preprocessing.ICA(n_components, random_state=seed, max_iter=200)
            self._ica.fit(self._raw(self._data))
        self._sources = self._unmixed(self._data)

    def patterns(
        self, averages: Sequence[Average], n_samples: int, most: int, name: str
    ) -> list[mne.Projection]:
        """Return the components that `averages`, of runs with `n_samples` in all, explain."""
        power = sum(
            one.weight * (self._power(one.signal) - self._power(one.noise)) for one in averages
        )
        explained = power / (n_samples * self._sources.var(axis=1))
        chosen = [i for i in np.argsort(-explained)[:most] if explained[i] > _EXPLAINED]
        vectors = np.zeros((len(chosen), self._info["nchan"]))
        if chosen:
            mixing = np.linalg.lstsq(self._sources.T, self._data.T)[0]
            vectors[:, self._live] = mixing[chosen]
        return [
            projection
            for sensors in of_each_type(np.array(self._info.get_channel_types()))
            for projection in _as_projections(vectors[:, sensors], self._info, sensors, name)
        ]

    def _power(self, average: NDArray) -> NDArray:
        return np.sum(self._unmixed(average[self._live]) ** 2, axis=1)

    def _unmixed(self, data: NDArray) -> NDArray:
        return self._ica.get_sources(self._raw(data)).get_data()

    def _raw(self, data: NDArray) -> mne.io.RawArray:
        return mne.io.RawArray(data, mne.pick_info(self._info, self._live), verbose="error")


def as_projection(vector: NDArray, channels: Sequence[str], name: str) -> mne.Projection:
    """Return the projector that removes `vector` (channel,)."""
    data = {
        "nrow": 1,
        "ncol": len(channels),
        "row_names": None,
        "col_names": list(channels),
        "data": vector[None] / np.linalg.norm(vector),
    }
    return mne.Projection(data=data, desc=name)


def _as_projections(
    vectors: NDArray, info: mne.Info, sensors: NDArray, name: str
) -> list[mne.Projection]:
    channels, kind = [info.ch_names[i] for i in sensors], mne.channel_type(info, sensors[0])
    return [
        as_projection(vector, channels, f"{name}-{kind}-{number}")
        for number, vector in enumerate(vectors, 1)
        if vector.any()
    ]
