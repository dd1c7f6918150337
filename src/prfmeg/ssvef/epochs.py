"""From epochs that were cut and cleaned in MNE to the responses, holding one run at a time."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.eeg.flat import dead_electrodes
from prfmeg.eeg.reference import with_reference
from prfmeg.errors import PrfmegError, concerning
from prfmeg.forward.head_position import SAME_PLACE_M, sensor_shift_m
from prfmeg.forward.mixing import projector
from prfmeg.meg.epochs import Epochs
from prfmeg.meg.sensors import Sensors
from prfmeg.sensor_kinds import sensor_names
from prfmeg.ssvef.cleaning import CleanRun, clean_windows
from prfmeg.ssvef.collect import Cleaned, combine_runs
from prfmeg.ssvef.copies import refuse_equal_runs
from prfmeg.ssvef.matching import canonical_apertures, split_showings
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.ssvef.window import Window, broadband_bins, plan_window
from prfmeg.stimulus.schedule import Schedule
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)

LEFT_OUT = "blink"
"""The group of the events that are neither stimuli nor blanks."""

# Onsets that go back more often than once in so many epochs are out of order, not further runs.
_SHORTEST_RUN = 8
_NOTABLE_SHIFT_M = 5 * SAME_PLACE_M


@dataclass(frozen=True, eq=False)
class _Run:
    """The `rows` of some epochs, in order of time. Each stimulus came at their time `zero_s`."""

    name: str
    epochs: mne.BaseEpochs
    rows: NDArray[np.intp]
    events: Schedule
    zero_s: NDArray[np.float64]
    start_s: float | None = None

    def part(self, rows: NDArray[np.intp], name: str, start_s: float | None = None) -> "_Run":
        rows = rows[np.argsort(self.events.onset_s[rows], kind="stable")]
        events, zero_s = self.events[rows], self.zero_s[rows]
        return _Run(name, self.epochs, self.rows[rows], events, zero_s, start_s)


def collect_epochs(
    runs: Sequence[mne.BaseEpochs],
    schedules: Sequence[Schedule],
    info: mne.Info,
    stimulus: Stimulus,
    settings: SsvefSettings,
    delay_s: float = 0.0,
) -> Cleaned:
    """Do for epochs what `collect_responses` does for continuous recordings.

    Parameters
    ----------
    runs
        A single one is split: where its onsets start again, or else into its showings.
    schedules
        One event for each epoch; `BLANK` is a blank screen, and the group "blink" is left out.
        Onsets and durations that are all 0 are taken from the epochs.
    info
        The sensors to use, in order. Those that a run lacks or marks as bad are left out. Its
        projectors and the runs' active ones are applied to all runs, and join the `mixing`.
    delay_s
        The stimulus came this long after the epochs' time 0.
    """
    if not len(runs):
        raise PrfmegError("There are no runs.")
    info = _good_in_all(info, runs)
    active = [item for epochs in runs for item in epochs.info["projs"] if item["active"]]
    removing = projector([*with_reference(info, info.ch_names), *active], info.ch_names)
    sensors, canonical = Sensors.from_info(info), canonical_apertures(stimulus)
    parts: list[_Run] = []
    for number, (epochs, events) in enumerate(zip(runs, schedules, strict=True), 1):
        name = f"run {number}" if epochs.filename is None else Path(epochs.filename).name
        name += f" ({number})" if any(part.name == name for part in parts) else ""
        with concerning(name):
            parts.append(_timed(name, epochs, events, canonical, delay_s))
    _check_alike(parts)
    parts = _split(parts[0]) if len(parts) == 1 else [_in_time(part) for part in parts]

    first = parts[0].epochs.info
    with concerning(parts[0].name):
        window = plan_window(parts[0].events, first["sfreq"], first["lowpass"] or np.inf, settings)
    band = broadband_bins(window, settings.broadband_hz, info["line_freq"] or first["line_freq"])
    cleaned, unusable = [], {}
    for part in parts:
        with concerning(part.name):
            run = _clean(part, sensors, removing, window, band, settings)
        if isinstance(run, str):
            unusable[part.name] = run
        else:
            cleaned.append(run)
    result = combine_runs(cleaned, unusable, window, sensors, stimulus, settings)
    used = [run.name for run in cleaned if run.name not in _dropped_runs(result)]
    refuse_equal_runs(result.responses.flicker, used)
    if removing is None:
        return result
    responses = result.responses.remixed(lambda mixing: mixing @ removing)
    return replace(result, responses=responses, projector=removing)


def _dropped_runs(cleaned: Cleaned) -> set[str]:
    return set(cleaned.record.query("what == 'run'")["run"])


def _good_in_all(info: mne.Info, runs: Sequence[mne.BaseEpochs]) -> mne.Info:
    good = set.intersection(*(set(run.ch_names) - set(run.info["bads"]) for run in runs))
    for run in runs:
        good -= set(dead_electrodes(run, [n for n in sensor_names(info, ["eeg"]) if n in good]))
    picks = [index for index, name in enumerate(info.ch_names) if name in good]
    if not picks:
        raise PrfmegError(
            f"None of the prediction's sensors, such as {info.ch_names[0]!r}, is a good channel "
            f"of every run. The epochs have names such as {runs[0].ch_names[0]!r}."
        )
    return mne.pick_info(info, picks, verbose="error")


def _check_alike(runs: Sequence[_Run]) -> None:
    first = runs[0]
    for run in runs[1:]:
        grades = [item.epochs.info.compensation_grade or 0 for item in (first, run)]
        if grades[0] != grades[1]:
            raise PrfmegError(
                f"{first.name} has CTF compensation grade {grades[0]} and {run.name} has "
                f"{grades[1]}. Bring them to one grade with apply_gradient_compensation."
            )
        alike = next(one for one in runs if set(one.events.level) == set(run.events.level))
        if (shift_m := sensor_shift_m(alike.epochs.info, run.epochs.info)) > _NOTABLE_SHIFT_M:
            logger.warning(
                f"The sensors of {run.name} lie up to {shift_m * 1e3:.0f} mm from where they are "
                f"around the head in {alike.name}. One gain serves all runs."
            )


def _timed(
    name: str, epochs: mne.BaseEpochs, events: Schedule, canonical: NDArray, delay_s: float
) -> _Run:
    """Complete the events' timing from the epochs, and end each event with its epoch."""
    sfreq, samples = epochs.info["sfreq"], epochs.events[:, 0]
    if len(events) != len(samples) or not len(samples):
        raise PrfmegError(f"it has {len(samples)} epochs, and {len(events)} events for them.")
    onset_s = events.onset_s if events.onset_s.any() else samples / sfreq
    recorded_s = epochs.times[-1] + 1 / sfreq - delay_s
    # Epochs that overlap end at the next onset. Far closer onsets only number made-up events.
    gap_s = np.median(np.diff(np.sort(onset_s))) if len(onset_s) > 1 else np.inf
    usual_s = gap_s if gap_s > recorded_s / 2 else np.inf
    duration_s = np.where(events.duration_s > 0, events.duration_s, usual_s)
    duration_s = np.clip(duration_s, 0, max(recorded_s, 1 / sfreq))
    timed = Schedule(onset_s + delay_s, duration_s, canonical[events.aperture], level=events.level)
    zero_s = delay_s - _lag_samples(samples, onset_s * sfreq) / sfreq
    rows = np.flatnonzero(events.group != LEFT_OUT)
    return _Run(name, epochs, rows, timed[rows], zero_s[rows])


def _lag_samples(cut_at: NDArray, onset: NDArray) -> NDArray[np.float64]:
    """Return how much later than its onset each epoch's time 0 is, or 0 if the clocks differ."""
    lag = cut_at - onset
    if np.abs(lag).max() < 1:
        return lag
    # MNE counts samples from the start of the acquisition, and joined runs each have their own.
    for rows in _restarts(onset):
        lag[rows] -= np.rint(np.median(lag[rows]))
    return lag if np.abs(lag).max() < 0.501 else np.zeros(len(lag))


def _restarts(onset: NDArray) -> list[NDArray[np.intp]]:
    """Return the rows of each of the runs that were joined, if the onsets show any."""
    rows = np.arange(len(onset))
    pieces = np.split(rows, np.flatnonzero(np.diff(onset) < 0) + 1)
    return pieces if min(map(len, pieces)) >= _SHORTEST_RUN else [rows]


def _in_time(run: _Run) -> _Run:
    return run.part(np.arange(len(run.rows)), run.name)


def _split(run: _Run) -> list[_Run]:
    if len(joined := _restarts(run.events.onset_s)) > 1:
        return [run.part(rows, f"{run.name}, part {n}") for n, rows in enumerate(joined, 1)]
    run = _in_time(run)
    showings, start_s = split_showings(run.events.aperture), run.events.onset_s[0]
    return [run.part(r, f"{run.name}, showing {n}", start_s) for n, r in enumerate(showings, 1)]


def _clean(
    run: _Run,
    sensors: Sensors,
    removing: NDArray | None,
    window: Window,
    band: NDArray[np.intp],
    settings: SsvefSettings,
) -> CleanRun | str:
    sfreq, times_s = run.epochs.info["sfreq"], run.epochs.times
    n_samples, offset = round(window.duration_s * sfreq), round(window.skip_s * sfreq)
    zero = (run.zero_s - times_s[0]) * sfreq
    wanted = np.rint(zero).astype(np.intp) + offset
    first = np.clip(wanted, 0, len(times_s) - n_samples)
    if n_samples > len(times_s) or (np.abs(first - wanted) > 1).any():
        start_s = np.median(run.zero_s) + window.skip_s
        raise PrfmegError(
            f"its epochs last from {times_s[0]:.3f} to {times_s[-1]:.3f} s, but the window is "
            f"{start_s:.3f} to {start_s + window.duration_s:.3f} s. Cut longer epochs, or change "
            "ssvef.skip_s and ssvef.window_s."
        )
    if not len(run.rows):
        return "it has no events"
    # Epochs that are not preloaded may still reject some of their own as they are read.
    read = run.epochs[run.rows]
    data = read.get_data(sensors.names.tolist(), verbose="error")
    inside = np.isin(run.epochs.selection[run.rows], read.selection)
    place = np.cumsum(inside) - 1

    def windows_of(rows: NDArray[np.intp]) -> Epochs:
        cut = np.array([data[place[i], :, first[i] : first[i] + n_samples] for i in rows])
        return Epochs(
            data=cut if removing is None else removing @ cut,
            times_s=(offset + np.arange(n_samples)) / sfreq,
            lag_s=(first - offset - zero)[rows] / sfreq,
            schedule=run.events[rows],
            inside=inside[rows],
        )

    cleaned = clean_windows(
        run.name, windows_of, run.events, inside, sensors, window, band, settings.cleaning
    )
    return cleaned if isinstance(cleaned, str) else replace(cleaned, start_s=run.start_s)
