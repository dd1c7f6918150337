"""The sweeps of a thin bar, and each electrode's mean response to each."""

import logging
from collections import defaultdict

import numpy as np
import pandas as pd

from prfmeg.ephys.classic import BIN_S, BarSweep, classic_fields, sweep_windows
from prfmeg.ephys.filters import Array
from prfmeg.ephys.settings import BROADBAND, MUA, EphysSettings
from prfmeg.ephys.signals import choose_signals, lowest_rate
from prfmeg.ephys.trials import is_rejected
from prfmeg.errors import InputError, concerning
from prfmeg.study.ephys.runs import Runs
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.meg.bad_spans import overlap_spans
from prfmeg.study.plan import EphysPlan, EphysRun

logger = logging.getLogger(__name__)

_FEWEST_BINS = 10
# Sweeps whose durations differ by less are repeats, as a screen drops a frame now and then.
_SAME_DURATION = 0.03


class ThinBars:
    """The runs of the classic mapping task."""

    def __init__(self, plan: EphysPlan, settings: EphysSettings) -> None:
        self.plan, self.settings, self.runs = plan, settings, Runs(plan, settings)
        self._durations_s: list[float] = []

    @property
    def signal(self) -> str:
        """MUA, or broadband power where the recording is too slow or MUA is not asked for."""
        path, sfreq = self.runs.slowest
        wanted = self.settings.signals or (MUA,)
        has_mua = sfreq >= lowest_rate(MUA, self.settings)
        name = MUA if has_mua and (MUA in wanted or BROADBAND not in wanted) else BROADBAND
        with concerning(path):
            return choose_signals(sfreq, self.settings.model_copy(update={"signals": (name,)}))[0]

    def sweeps(self, run: EphysRun) -> tuple[list[BarSweep], Array]:
        """Return a run's sweeps that pass `min_quality`, and their onsets."""
        path, classic = run.stimulus.events, self.settings.classic
        assert path is not None
        events = read_table(path)
        events = events[read_numbers(events, "direction_deg", path).notna()]
        defaults = {
            "onset": None,
            "duration": None,
            "direction_deg": None,
            "speed_deg_s": classic.speed_deg_s,
            "centre_x_deg": classic.centre_deg[0],
            "centre_y_deg": classic.centre_deg[1],
        }
        rows = pd.DataFrame(defaults, events.index, dtype=float)
        rows.update(pd.DataFrame({n: read_numbers(events, n, path) for n in rows if n in events}))
        usable = (rows.speed_deg_s > 0) & (rows.duration >= _FEWEST_BINS * BIN_S)
        for line in rows.index[~(usable & rows.notna().all(axis=1))][:1]:
            raise InputError(
                path,
                f"line {line}: a sweep needs an onset, a duration of {_FEWEST_BINS * BIN_S:g} s or "
                "more, and a speed_deg_s above 0, here or under ephys.classic.",
            )
        middle_s = (rows.onset + rows.duration / 2).to_numpy()
        rows = rows[~is_rejected(middle_s, self.runs.rejected_s(run))]
        start_s, end_s = rows.onset.to_numpy(), (rows.onset + rows.duration).to_numpy()
        if (spoilt := overlap_spans(start_s, end_s, self.runs.bad_s(run))).any():
            logger.warning(
                f"{run.name}: {spoilt.sum()} of {len(rows)} sweeps overlap a stretch that is "
                "marked as bad, and are left out."
            )
        rows = rows[~spoilt]
        sweeps = [
            BarSweep(direction % 360, speed, self._nominal(duration_s), x, y)
            for _, duration_s, direction, speed, x, y in rows.to_numpy().tolist()
        ]
        return sweeps, rows.onset.to_numpy()

    def _nominal(self, duration_s: float) -> float:
        for known in self._durations_s:
            if abs(duration_s / known - 1) < _SAME_DURATION:
                return known
        self._durations_s.append(duration_s)
        return duration_s

    def check(self) -> None:
        """Raise what would stop `traces`, as far as headers and events show it."""
        for run in self.plan.runs:
            sweeps, onset_s = self.sweeps(run)
            if sweeps:
                self.runs.check(run, sweep_windows(sweeps, onset_s), (self.signal,))

    def traces(self, threads: int | None = None) -> dict[BarSweep, Array]:
        """Return each kind of sweep's mean, (channel, bin), above the level before it."""
        repeats = defaultdict(list)
        for run in self.plan.runs:
            sweeps, onset_s = self.sweeps(run)
            if sweeps:
                reduced = self.runs.reduce(
                    run, sweep_windows(sweeps, onset_s), (self.signal,), threads
                )
                edges = np.cumsum([len(sweep.times_s) for sweep in sweeps])[:-1]
                each = np.split(reduced.means[self.signal], edges, axis=1)
                for sweep, trace in zip(sweeps, each, strict=True):
                    repeats[sweep].append(
                        trace - trace[:, sweep.times_s < 0].mean(1, keepdims=True)
                    )
        return {sweep: _mean_of_present(np.array(each)) for sweep, each in sorted(repeats.items())}

    def fields(self, traces: dict[BarSweep, Array]) -> pd.DataFrame:
        """Return a row for each electrode."""
        with concerning(str(self.plan.runs[0].stimulus.events)):
            fields = classic_fields(traces, self.settings.classic.edge_sd)
        return self.runs.channels.assign(signal=self.signal).join(fields)


def _mean_of_present(repeats: Array) -> Array:
    counts = np.isfinite(repeats).sum(axis=0)
    return np.nansum(repeats, axis=0) / np.where(counts, counts, np.nan)
