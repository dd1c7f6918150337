"""The runs of an electrode task: each system of each run, reduced on the first system's clock."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.ephys.filters import Array
from prfmeg.ephys.fit import UNLABELLED
from prfmeg.ephys.health import GOOD
from prfmeg.ephys.pulses import Clock, align
from prfmeg.ephys.settings import EphysSettings
from prfmeg.ephys.signals import Windows, choose_signals, make_extractors
from prfmeg.ephys.stream import window_means
from prfmeg.ephys.trials import check_covered
from prfmeg.errors import PrfmegError, concerning
from prfmeg.study.ephys.electrodes import System, open_system
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.find.quality import read_quality
from prfmeg.study.meg.bad_spans import tabled_spans
from prfmeg.study.plan import EphysPlan, EphysRun, EphysSystem

logger = logging.getLogger(__name__)

MARKED_BAD = "marked bad"


@dataclass(frozen=True)
class ReducedRun:
    """Each signal's (channel, window), NaN for channels that are faulty or not in the run.

    `quality` has a row for each channel of the run, and `systems` for each recording system.
    """

    means: dict[str, Array]
    quality: pd.DataFrame
    systems: pd.DataFrame


class Runs:
    """Reads the headers of all runs, and then reduces one run at a time."""

    def __init__(self, plan: EphysPlan, settings: EphysSettings) -> None:
        if not plan.runs:
            raise PrfmegError(f"{plan.stem}: there is no electrode recording to read.")
        self.plan, self.settings = plan, settings
        tables, self._rates, self._bad_s = [], {}, {}
        for files in (files for run in plan.runs for files in run.systems):
            with open_system(files, settings) as system:
                tables.append(system.electrodes.assign(system=files.label))
                self._rates[files.recording] = system.recording.voltage.sfreq
                self._bad_s[files.recording] = system.recording.bad_s
        found = pd.concat(tables).drop_duplicates(["system", "channel"])
        self._names_collide = bool(found.channel.duplicated().any())
        found["channel"] = list(map(self._name, found.system, found.channel))
        # Unless the tables say more, a system's electrodes belong together.
        by_system = (found["array"] == UNLABELLED) & (found.system != "")
        found["array"] = found["array"].mask(by_system, found.system)
        self.channels = found[["channel", "array", "area"]].reset_index(drop=True)

    def _name(self, system: str, channel: str) -> str:
        return f"{system}-{channel}" if self._names_collide and system else channel

    @property
    def slowest(self) -> tuple[Path, float]:
        """The recording with the lowest sampling rate, and that rate."""
        return min(self._rates.items(), key=lambda item: item[1])

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The signals that are asked for, or that the slowest recording allows."""
        path, sfreq = self.slowest
        with concerning(path):
            return choose_signals(sfreq, self.settings)

    def rejected_s(self, run: EphysRun) -> Array:
        """Return (stretch, 2): the start and end of each event that falls short in quality."""
        path, stretches = run.stimulus.events, [np.empty((0, 2))]
        if path and self.settings.min_quality:
            events = read_table(path)
            onset_s, duration_s = (read_numbers(events, n, path) for n in ("onset", "duration"))
            for column, minimum in self.settings.min_quality.items():
                if column.lower() in events:
                    poor = read_quality(events, column, path) < minimum
                    stretches.append(np.c_[onset_s, onset_s + duration_s.fillna(0)][poor])
        return np.concatenate(stretches)

    def bad_s(self, run: EphysRun) -> Array:
        """Return (stretch, 2): what events.tsv or any system marks as bad, on the events' clock."""
        first, *others = (self._bad_s[files.recording] for files in run.systems)
        spans = [tabled_spans(run.stimulus.events), first]
        if any(map(len, others)):
            clocks = [clock for _, _, clock in self._clocked(run)][1:]
            spans += [(own - c.offset_s) / c.rate for own, c in zip(others, clocks, strict=True)]
        return np.concatenate(spans)

    def check(self, run: EphysRun, windows: Windows, signals: tuple[str, ...]) -> None:
        """Try the first system, whose times need no pulses, without reading its samples."""
        files = run.systems[0]
        with open_system(files, self.settings) as system, concerning(files.recording):
            voltage = system.recording.voltage
            check_covered(windows, voltage.duration_s)
            make_extractors(signals, windows, voltage.sfreq, voltage.n_samples, self.settings)

    def _aligned(
        self, run: EphysRun, windows: Windows
    ) -> Iterator[tuple[EphysSystem, System, Clock, Windows]]:
        """Yield each open system with its clock, and the windows on that clock."""
        for files, system, clock in self._clocked(run):
            own = windows.on_clock(clock.offset_s, clock.rate)
            with concerning(files.recording):
                check_covered(own, system.recording.voltage.duration_s)
            yield files, system, clock, own

    def _clocked(self, run: EphysRun) -> Iterator[tuple[EphysSystem, System, Clock]]:
        first_pulses, first_rate = np.empty(0), self._rates[run.systems[0].recording]
        for number, files in enumerate(run.systems):
            with open_system(files, self.settings) as system, concerning(files.recording):
                voltage, clock = system.recording.voltage, Clock()
                if number:
                    clock = align(first_pulses, system.pulses(), 1 / min(first_rate, voltage.sfreq))
                elif len(run.systems) > 1:
                    first_pulses = system.pulses()
                yield files, system, clock

    def reduce(
        self, run: EphysRun, windows: Windows, signals: tuple[str, ...], threads: int | None
    ) -> ReducedRun:
        """Average the signals in windows that are timed as the run's events are."""
        means = {name: np.full((len(self.channels), len(windows)), np.nan) for name in signals}
        quality, systems = [], []
        for files, system, clock, own in self._aligned(run, windows):
            names = [self._name(files.label, name) for name in system.electrodes.channel]
            table = pd.DataFrame({"run": run.name, "channel": names, "status": MARKED_BAD})
            table[["sd_uv", "clipped"]] = np.nan
            used = ~system.electrodes.marked_bad.to_numpy()
            rows = pd.Index(self.channels.channel).get_indexer(table.channel[used])
            if used.any():
                arrays = list(self.channels["array"][rows])
                with concerning(files.recording):
                    reduced = window_means(
                        system.voltage, own, signals, self.settings, arrays=arrays, threads=threads
                    )
                for name in signals:
                    means[name][rows] = reduced.means[name]
                table.loc[used, "status"] = reduced.status
                table.loc[used, ["sd_uv", "clipped"]] = np.c_[1e6 * reduced.sd_v, reduced.clipped]
            _warn_of_faults(table, files.recording)
            quality.append(table)
            systems.append(_describe(run, system, clock))
        return ReducedRun(means, pd.concat(quality, ignore_index=True), pd.DataFrame(systems))


def _warn_of_faults(table: pd.DataFrame, path: Path) -> None:
    faulty = table[~table.status.isin([GOOD, MARKED_BAD])]
    if len(faulty):
        listed = [f"{row.channel} ({row.status})" for row in faulty[:12].itertuples()]
        more = f" and {len(faulty) - 12} more" * (len(faulty) > 12)
        logger.warning(f"{path.name}: left out of this run: {', '.join(listed)}{more}.")


def _describe(run: EphysRun, system: System, clock: Clock) -> dict[str, object]:
    voltage, aligned = system.recording.voltage, 1 if clock.n_pulses else np.nan
    return {
        "run": run.name,
        "file": system.path.name,
        "sfreq_hz": voltage.sfreq,
        "duration_s": voltage.duration_s,
        "n_electrodes": len(system.electrodes),
        "n_pulses": aligned * clock.n_pulses,
        "offset_s": aligned * clock.offset_s,
        "drift_ppm": aligned * 1e6 * (clock.rate - 1),
        "residual_ms": aligned * 1000 * clock.residual_s,
    }
