"""Trials, averaged into a few bundles a stimulus as they arrive.

Splits, permutations and bootstraps take whole bundles, so memory and time do not grow with the
number of trials. With few trials each bundle is one trial.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf.sensor_space import SensorSpace
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.trials import Trials, analysis_times, faulty_sensors, sampled_at, within
from prfmeg.errors import PrfmegError
from prfmeg.meg.copies import excerpt, refuse_copies
from prfmeg.meg.levels import check_count
from prfmeg.meg.whitening import NoiseCovariance
from prfmeg.stats.contrasts import ordered_levels
from prfmeg.stimulus.schedule import BLANK

logger = logging.getLogger(__name__)

N_SETS = 4
"""Three sets of trials train the ridge regression, and the fourth tests it."""

_ALL_BUNDLES = 512
_BUNDLES_A_SET = (2, 16)
_NOISE_SAMPLES = 100
_MANY_REJECTED = 0.25


@dataclass(frozen=True, eq=False)
class Bundles:
    """The evoked fields of the stimuli that have enough trials.

    Attributes
    ----------
    means, counts
        For each stimulus, its bundles' averages (bundle, sensor, time) and trials (bundle,).
    aperture, group : (stimulus,)
        The index into the prediction, and the stimulus group or "".
    duration_s
        How long a stimulus usually lasted, or 0 if that is not known.
    trials
        A row for each aperture that was shown: how many trials were kept.
    levels
        The same for each level of a condition, in order. They share the sensors and the noise.
    """

    means: list[NDArray[np.float32]]
    counts: list[NDArray[np.intp]]
    aperture: NDArray[np.intp]
    group: NDArray[np.str_]
    times_s: NDArray[np.float64]
    duration_s: float
    sensors: SensorSpace
    noise: NoiseCovariance
    trials: pd.DataFrame
    levels: dict[str, "Bundles"] = field(default_factory=dict)

    @property
    def n_trials(self) -> NDArray[np.intp]:
        """How many trials each stimulus has."""
        return np.array([counts.sum() for counts in self.counts])

    def evoked(self) -> NDArray[np.float64]:
        """Return each stimulus's average: (stimulus, sensor, time)."""
        pairs = zip(self.counts, self.means, strict=True)
        return np.array(
            [np.tensordot(counts / counts.sum(), means, axes=1) for counts, means in pairs]
        )

    def only(self, apertures: NDArray[np.intp]) -> Self:
        """Return the bundles of these apertures."""
        rows = np.flatnonzero(np.isin(self.aperture, apertures))
        return replace(
            self,
            means=[self.means[row] for row in rows],
            counts=[self.counts[row] for row in rows],
            aperture=self.aperture[rows],
            group=self.group[rows],
            trials=self.trials.assign(used=(self.trials["aperture"] - 1).isin(self.aperture[rows])),
        )

    def whitener(self, settings: ErfSettings, sensor_type: str | None = None) -> NDArray:
        """Return the whitener (rank, sensor) of all sensors, or one that reads one type only."""
        sensors = self.sensors if sensor_type is None else self.sensors.of_kind(sensor_type)
        projector = sensors.projector
        if not settings.whiten:
            return projector
        return self.noise.whitener(sensors.types, projector, settings.rank or sensors.max_rank)


class _Dealer:
    """Deals the trials of each stimulus to `size` bundles."""

    def __init__(self, size: int, seed: int) -> None:
        self._size, self._seed = size, seed
        self._sums: dict[int, dict[int, NDArray[np.float32]]] = defaultdict(dict)
        self._counts: dict[int, Counter[int]] = defaultdict(Counter)
        self._groups: dict[int, Counter[str]] = defaultdict(Counter)

    def add(self, aperture: int, group: str, data: NDArray | None) -> None:
        """Take in a trial, which has no `data` if it was rejected."""
        self._groups[aperture][group] += 1
        if data is None:
            return
        # Each round of a stimulus's trials is dealt out at random, which keeps bundles equal in
        # size and in their place in the session.
        round_, turn = divmod(self._counts[aperture].total(), self._size)
        bundle = np.random.default_rng([self._seed, aperture, round_]).permutation(self._size)[turn]
        sums = self._sums[aperture]
        if bundle not in sums:
            sums[bundle] = np.zeros(data.shape, dtype=np.float32)
        sums[bundle] += data
        self._counts[aperture][bundle] += 1

    def finish(self, **shared: Any) -> Bundles:
        """Return the bundles of the stimuli that have enough trials."""
        rows = [
            {
                "aperture": aperture + 1,
                "group": next(iter(groups)) if len(groups) == 1 else "",
                "n_trials": groups.total(),
                "n_kept": self._counts[aperture].total(),
            }
            for aperture, groups in sorted(self._groups.items())
        ]
        trials = pd.DataFrame(rows).assign(used=lambda table: table["n_kept"] >= N_SETS)
        used = trials[trials["used"]]
        shown, groups = used["aperture"].to_numpy() - 1, used["group"].to_numpy(dtype=str)
        means, counts = [], []
        for aperture in shown:
            sums = self._sums.pop(aperture)
            counts.append(np.array([self._counts[aperture][bundle] for bundle in sums]))
            means.append(np.stack(list(sums.values())))
            means[-1] /= counts[-1][:, None, None]
        return Bundles(means, counts, shown, groups, trials=trials, **shared)


class Bundler:
    """Cleans trials and adds them to bundles.

    `prediction` (sensor, aperture, area) tells which apertures are empty and which are the same.
    """

    def __init__(
        self, sensors: SensorSpace, prediction: NDArray, settings: ErfSettings, seed: int
    ) -> None:
        if not settings.whiten:
            sensors.warn_of_mixed_units()
        self._sensors, self._settings = sensors, settings
        self._same_as = first_of_equal_apertures(prediction)
        n_stimuli = max(len(set(self._same_as) - {BLANK}), 1)
        sizes = (total // (N_SETS * n_stimuli) for total in (_ALL_BUNDLES, _ALL_BUNDLES // 2))
        size, of_level = (N_SETS * int(np.clip(size, *_BUNDLES_A_SET)) for size in sizes)
        self._all = _Dealer(size, seed)
        self._levels: dict[str, _Dealer] = defaultdict(lambda: _Dealer(of_level, seed))
        self._noise = NoiseCovariance(len(sensors.names))
        self._times_s: NDArray | None = None
        self._durations: list[float] = []
        self._excerpts: list[NDArray] = []
        self._faults = np.zeros(len(sensors.names), dtype=int)

    def add(self, trials: Trials) -> None:
        """Take in a batch. Later batches are resampled to the times of the first."""
        if self._times_s is None:
            self._times_s = analysis_times(trials.times_s, self._settings)
        stimulus = np.append(self._same_as, BLANK)[trials.aperture]
        shown = stimulus != BLANK
        data = sampled_at(trials, self._times_s)
        data, stimulus = (data, stimulus) if shown.all() else (data[shown], stimulus[shown])
        levels = np.full(len(stimulus), "") if trials.level is None else trials.level[shown]
        check_count([*self._levels, *levels])
        self._durations.extend(trials.duration_s[shown])
        self._excerpts.append(excerpt(data, np.flatnonzero(self._sensors.types != "")))
        faulty = faulty_sensors(data, stimulus, self._sensors.types, self._settings)
        self._faults += faulty.sum(axis=0)
        kept = np.asarray(~faulty.any(axis=1))

        window = quiet = np.flatnonzero(within(self._times_s, self._settings.window_ms))
        if self._settings.baseline_ms is not None:
            quiet = np.flatnonzero(within(self._times_s, self._settings.baseline_ms))
            data -= data[..., quiet].mean(axis=-1, keepdims=True)
        noise = data[..., quiet[:: -(-len(quiet) // _NOISE_SAMPLES)]][kept]
        self._noise.add(noise - noise.mean(axis=-1, keepdims=True))
        for trial, (aperture, group) in enumerate(zip(stimulus, trials.group[shown], strict=True)):
            cut = data[trial, :, window[0] : window[-1] + 1] if kept[trial] else None
            self._all.add(int(aperture), str(group), cut)
            if level := str(levels[trial]):
                self._levels[level].add(int(aperture), str(group), cut)

    def finish(self) -> Bundles:
        """Return the bundles, without the stimuli that have too few trials."""
        if self._times_s is None or not self._durations:
            raise PrfmegError("There are no trials of an aperture with a predicted response.")
        advice = "To fit averages, give them as such, with a noise covariance."
        refuse_copies(np.concatenate(self._excerpts), "stimulus trials", advice)
        shared = {
            "times_s": self._times_s[within(self._times_s, self._settings.window_ms)],
            "duration_s": float(np.median(self._durations)),
            "sensors": self._sensors,
            "noise": self._noise,
        }
        levels = {
            name: self._levels[name].finish(**shared) for name in ordered_levels(self._levels)
        }
        bundles = self._all.finish(**shared, levels=levels)
        self._check_counts(bundles.trials)
        in_levels = sum(level.trials["n_trials"].sum() for level in levels.values())
        if levels and (n_without := bundles.trials["n_trials"].sum() - in_levels):
            logger.warning(f"{n_without} trials have no level, and count only in the pooled fit.")
        return bundles

    def _check_counts(self, trials: pd.DataFrame) -> None:
        n_trials, n_rejected = trials["n_trials"].sum(), (trials.eval("n_trials - n_kept")).sum()
        rejected = ""
        if n_rejected > _MANY_REJECTED * n_trials:
            rejected = (
                f"{n_rejected} of {n_trials} trials were rejected, most often for sensor "
                f"{self._sensors.names[self._faults.argmax()]}. Mark it as bad if it is, or relax "
                "erf.reject and erf.reject_factor."
            )
            logger.warning(rejected)
        if not trials["used"].any():
            raise PrfmegError(
                f"Too few trials for {N_SETS} splits: a stimulus needs at least {N_SETS}, and "
                f"none has more than {trials['n_kept'].max()}. {rejected}".strip()
            )
        if short := trials.loc[~trials["used"], "aperture"].tolist():
            logger.warning(
                f"Apertures {_listed(short)} have too few trials for {N_SETS} splits and are left "
                "out of the evoked fit."
            )


def _listed(numbers: Sequence[int], most: int = 12) -> str:
    more = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return ", ".join(map(str, numbers[:most])) + more


def first_of_equal_apertures(prediction: NDArray) -> NDArray[np.intp]:
    """Return for each aperture the first that predicts the same, or `BLANK` if it is empty."""
    scale = np.abs(prediction).max(axis=(1, 2), keepdims=True)
    patterns = np.moveaxis(prediction / np.where(scale > 0, scale, 1), 1, 0)
    patterns = patterns.reshape(len(patterns), -1)
    products = patterns @ patterns.T
    energy = np.diag(products)
    same = energy + energy[:, None] - 2 * products <= 1e-12 * energy
    return np.where(energy > 0, same.argmax(axis=1), BLANK)
