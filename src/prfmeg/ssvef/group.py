"""The two group averages of Kupers et al. (2021), bootstrapped over subjects."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.ssvef.fit import explained
from prfmeg.ssvef.selection import mean_and_error
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import STEP_COLUMNS, selections
from prfmeg.stats.resampling import ONE_SD_PERCENTILES, bootstrap_counts, bootstrap_means

logger = logging.getLogger(__name__)

AVERAGE_THEN_FIT, FIT_THEN_AVERAGE = "average_then_fit", "fit_then_average"


@dataclass(frozen=True, eq=False)
class SubjectFit:
    """One subject's fit at each step of a sweep; the fit itself has one step.

    Attributes
    ----------
    channel, reliability : (sensor,)
    label : (epoch,)
    observed, predicted : (step, epoch, sensor)
    """

    channel: NDArray[np.str_]
    label: NDArray[np.str_]
    reliability: NDArray[np.float64]
    observed: NDArray[np.floating]
    predicted: NDArray[np.floating]

    @property
    def r2(self) -> NDArray[np.float64]:
        """(step, sensor)"""
        pairs = zip(self.observed, self.predicted, strict=True)
        return np.array([explained(data.astype(float), model) for data, model in pairs])


class Group:
    """Subjects side by side, with sensors matched by name and epochs by their label.

    Every sensor and step uses the same draws of subjects.
    """

    def __init__(self, subjects: Sequence[SubjectFit], n_bootstraps: int, seed: int) -> None:
        self.subjects = subjects
        self.channel = pd.Index(np.concatenate([s.channel for s in subjects])).unique()
        # The first draw is the sample itself.
        draws = bootstrap_counts(len(subjects), n_bootstraps, seed)
        self._counts = np.vstack([np.ones(len(subjects)), draws])
        self._r2 = np.array([self._by_channel(s, s.r2) for s in subjects])
        self._grams = self._sums_of_products()

    def fit_table(self) -> pd.DataFrame:
        """Return each sensor's r2 at the first step, by both methods."""
        sensors = np.arange(len(self.channel))
        draws = {
            AVERAGE_THEN_FIT: self._r2_of_average(0, sensors, self._counts),
            FIT_THEN_AVERAGE: bootstrap_means(self._r2[:, 0], self._counts),
        }
        common = {"channel": self.channel, "n_subjects": np.isfinite(self._r2[:, 0]).sum(axis=0)}
        tables = [
            pd.DataFrame({"method": m, **common, **self._interval(d)}) for m, d in draws.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def sweep_table(self, settings: SweepSettings) -> pd.DataFrame:
        """Return r2 at each `step`, counted from 0, by both methods and for each selection."""
        draws = {
            AVERAGE_THEN_FIT: self._average_then_fit(settings),
            FIT_THEN_AVERAGE: self._fit_then_average(settings),
        }
        common = {"step": np.arange(self._r2.shape[1]), "n_subjects": len(self.subjects)}
        tables = [
            pd.DataFrame({"method": method, "selection": name, **common, **self._interval(values)})
            for method, by_selection in draws.items()
            for name, values in by_selection.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def best_table(self) -> pd.DataFrame:
        """Return the fit's r2 over each selection of best sensors, by both methods."""
        table = self.sweep_table(SweepSettings())
        return table.query("selection != 'default'").drop(columns="step")

    def named_sweep_table(self, name: str, settings: SweepSettings) -> pd.DataFrame:
        """Return `sweep_table` with the angles or the scales of the sweep `name` as its steps."""
        table = self.sweep_table(settings)
        steps = np.array(settings.rotations_deg if name == "rotation" else settings.scales)
        table.insert(2, STEP_COLUMNS[name], steps[table.pop("step")])
        return table

    def _average_then_fit(self, settings: SweepSettings) -> dict[str, NDArray]:
        steps, sensors = range(self._r2.shape[1]), np.arange(len(self.channel))
        r2 = np.concatenate(
            [self._r2_of_average(step, sensors, self._counts[:1]) for step in steps]
        )
        r2[:, 2 * np.isfinite(self._r2).any(axis=1).sum(axis=0) < len(self.subjects)] = np.nan
        reliability = np.array([self._by_channel(s, s.reliability) for s in self.subjects])
        chosen = selections(r2, mean_and_error(reliability.T)[0], settings)
        needed = np.flatnonzero(np.any(list(chosen.values()), axis=0))
        members = np.array(list(chosen.values()), dtype=float)[:, needed]
        draws = (self._r2_of_average(step, needed, self._counts) for step in steps)
        means = np.stack([bootstrap_means(values.T, members) for values in draws], axis=-1)
        return dict(zip(chosen, means, strict=True))

    def _fit_then_average(self, settings: SweepSettings) -> dict[str, NDArray]:
        curves: dict[str, list[NDArray]] = {}
        for subject, r2 in zip(self.subjects, self._r2, strict=True):
            reliability = self._by_channel(subject, subject.reliability)
            for name, chosen in selections(r2, reliability, settings).items():
                curves.setdefault(name, []).append(mean_and_error(r2[:, chosen])[0])
        return {name: bootstrap_means(np.array(c), self._counts) for name, c in curves.items()}

    def _r2_of_average(self, step: int, sensors: NDArray, counts: NDArray) -> NDArray:
        """Return r2 (draw, sensor). Both sums of squares are quadratic forms of the counts."""
        residual, total = np.array(
            [
                [np.sum((counts @ gram) * counts, axis=1) for gram in grams[sensors]]
                for grams in self._grams[step]
            ]
        ).reshape(2, len(sensors), len(counts))
        return (1 - residual / np.where(total > 0, total, np.nan)).T

    def _sums_of_products(self) -> NDArray[np.float64]:
        """Return (step, 2, sensor, subject, subject): products of residuals, and of centred data.

        A subject adds nothing to a sensor that it lacks. For an epoch that it lacks it takes the
        mean of the others, which leaves the group's mean as it is.
        """
        n_subjects, n_steps, n_sensors = self._r2.shape
        shown_to = pd.Series(np.concatenate([s.label for s in self.subjects])).value_counts()
        labels = shown_to.index[shown_to >= max(n_subjects / 2, min(n_subjects, 2))].sort_values()
        grams = np.zeros((n_steps, 2, n_sensors, n_subjects, n_subjects))
        if 2 * len(labels) < np.median([len(s.label) for s in self.subjects]):
            logger.warning("Subjects saw different apertures, so their data cannot be averaged.")
            return grams
        for step in range(n_steps):
            data = np.full((2, n_sensors, len(labels), n_subjects), np.nan)
            for index, subject in enumerate(self.subjects):
                place = labels.get_indexer(subject.label)
                both = np.array([subject.observed[step], subject.predicted[step]])[:, place >= 0]
                data[:, :, place[place >= 0], index] = self._by_channel(subject, both).swapaxes(
                    1, 2
                )
            data = np.where(np.isnan(data), mean_and_error(data)[0][..., None], data)
            data *= np.isfinite(self._r2[:, step]).T[:, None]
            known = np.isfinite(data[0])
            observed, predicted = np.where(known, data, 0)
            mean = observed.sum(axis=1, keepdims=True) / np.maximum(known.sum(1, keepdims=True), 1)
            deviations = np.array([observed - predicted, (observed - mean) * known])
            grams[step] = deviations.swapaxes(2, 3) @ deviations
        return grams

    def _by_channel(self, subject: SubjectFit, values: NDArray) -> NDArray[np.float64]:
        """Spread `values` (..., sensor of the subject) over the group's sensors."""
        spread = np.full((*values.shape[:-1], len(self.channel)), np.nan)
        spread[..., self.channel.get_indexer(subject.channel)] = values
        return spread

    def _interval(self, draws: NDArray) -> dict[str, NDArray]:
        """Summarise `draws` (1 + draw, column). One subject gives no interval."""
        resampled = pd.DataFrame(draws[1:] if len(self.subjects) > 1 else draws[:1] * np.nan)
        low, high = resampled.quantile(np.array(ONE_SD_PERCENTILES) / 100).to_numpy()
        mean = resampled.mean().to_numpy()
        return {"r2": draws[0], "r2_bootstrap": mean, "r2_low": low, "r2_high": high}
