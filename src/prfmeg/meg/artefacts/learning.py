"""One set of projectors for all runs of a task, learnt one run at a time."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.forward.mixing import projector
from prfmeg.meg.artefacts.detection import Occurrences, find_blinks, find_heartbeats, near_the_eyes
from prfmeg.meg.artefacts.leftovers import Leftovers
from prfmeg.meg.artefacts.patterns import (
    Average,
    IndependentComponents,
    as_projection,
    principal_patterns,
)
from prfmeg.meg.artefacts.settings import ArtefactSettings
from prfmeg.meg.artefacts.sketch import Sketch, reduced
from prfmeg.meg.sensors import of_each_type
from prfmeg.stimulus.schedule import Schedule

logger = logging.getLogger(__name__)

TIMES_S = np.arange(-40, 51) / 100
"""The times about an artefact's peak at which its average is taken."""

_ICA_SAMPLES = 60_000
_FEWEST = 3
_SHORTEST_S = 5.0
_LEAST_VARIATION = 0.1


@dataclass(frozen=True, eq=False)
class Artefacts:
    """The blinks and heartbeats of a task, and what removes them.

    Attributes
    ----------
    projectors
        For `add_proj` of recordings or epochs. A sensor model that is built from their `info`
        then has them in its gain.
    table
        A row for each run and artefact: its `count`, `per_minute` and where it was `found_in`.
    averages
        For "blinks" and "heartbeat", if found, the average artefact before its removal.
    """

    projectors: list[mne.Projection] = field(default_factory=list)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    averages: dict[str, mne.Evoked] = field(default_factory=dict)


class Learner:
    """Collects the artefacts of `n_runs` runs of the sensors in `info`."""

    def __init__(self, info: mne.Info, settings: ArtefactSettings, n_runs: int, seed: int) -> None:
        self._types, self._frontal = np.array(info.get_channel_types()), near_the_eyes(info)
        self._info = mne.create_info(info.ch_names, 1 / np.diff(TIMES_S)[0], self._types.tolist())
        self._settings, self._n_runs, self._seed = settings, n_runs, seed
        self._wanted = [name for name in ("blinks", "heartbeat") if getattr(settings, name)]
        self._averages: dict[str, list[Average]] = defaultdict(list)
        self._leftovers = {kind: Leftovers(len(self._types)) for kind in self._wanted}
        self._broken = np.zeros(len(self._types), dtype=bool)
        self._rows: list[tuple] = []
        self._for_ica: list[NDArray] = []
        self._n_samples = 0

    def add(
        self,
        name: str,
        data: NDArray,
        sfreq: float,
        events: Schedule,
        monitors: Mapping[str, Mapping[str, NDArray]],
        bad_s: NDArray,
    ) -> None:
        """Take in a run (sensor, sample).

        `monitors` holds the channels, by name, that show "blinks" and "heartbeat". `bad_s`
        (span, 2) are stretches to learn nothing from.
        """
        if not self._wanted or data.shape[1] < _SHORTEST_S * sfreq:
            return
        sketch = Sketch.of(data, sfreq, events, bad_s)
        length_s = sketch.usable.sum() / sketch.rate_hz
        if length_s < _SHORTEST_S:
            return
        scales, rest = sketch.scales(self._types), sketch.without_response(sketch.data)
        self._broken |= scales == 0
        self._n_samples += round(length_s * self._info["sfreq"])
        for kind in self._wanted:
            own = {k: reduced(row, sfreq) for k, row in monitors.get(kind, {}).items()}
            if kind == "blinks":
                found = find_blinks(sketch, scales, self._frontal, own)
            else:
                found = find_heartbeats(sketch, scales, own)
            count, source = (len(found.samples), found.source) if found else (0, "")
            self._rows.append((name, kind, count, 60 * count / length_s, source))
            if found and (average := _average(sketch, rest, found)):
                self._averages[kind].append(average)
                self._leftovers[kind].add(sketch, rest, found.samples)
        if self._settings.method == "ica":
            step = -(-int(sketch.usable.sum()) * self._n_runs // _ICA_SAMPLES)
            self._for_ica.append(rest[:, np.flatnonzero(sketch.usable)[::step]])

    def finish(self) -> Artefacts:
        """Return the projectors. They leave broken sensors alone, whose noise would spread."""
        table = pd.DataFrame(
            self._rows, columns=["run", "artefact", "count", "per_minute", "found_in"]
        )
        working, most = ~self._broken[:, None], self._settings.max_components
        projectors, evokeds, ica = [], {}, None
        for kind in self._wanted:
            count, runs = int(table["count"][table["artefact"] == kind].sum()), self._averages[kind]
            if count < _FEWEST:
                logger.info(f"No {kind} stood out from the noise, so none are removed.")
                continue
            masked = [Average(a.signal * working, a.noise * working, a.weight) for a in runs]
            found = []
            if runs and self._settings.method == "ica":
                data = np.hstack(self._for_ica) * working
                ica = ica or IndependentComponents(data, self._info, self._seed)
                found = ica.patterns(masked, self._n_samples, most, kind)
            elif runs:
                found = principal_patterns(masked, self._info, most, kind)
            if not found:
                logger.warning(
                    f"{kind.capitalize()}: {count} were found, but no pattern of theirs can be "
                    "told from the noise and from the response to the stimuli. They stay in."
                )
                continue
            projectors += found
            mean = np.average([a.signal for a in masked], axis=0, weights=[a.weight for a in runs])
            evokeds[kind] = mne.EvokedArray(
                mean, self._info, TIMES_S[0], kind, count, verbose="error"
            )
        for kind in evokeds:
            projectors += self._further(kind, projectors)
        return Artefacts(projectors, table, evokeds)

    def _further(self, kind: str, found: list[mne.Projection]) -> list[mne.Projection]:
        """Return the patterns of single artefacts that the projectors of the averages leave."""
        names, further = np.array(self._info.ch_names), []
        removing = np.asarray(projector(found, self._info.ch_names)) * ~self._broken
        for sensors in of_each_type(self._types):
            label, frontal = f"{kind}-{self._types[sensors[0]]}", self._frontal[sensors]
            number = sum(one["desc"].startswith(label) for one in found)
            room = min(self._settings.max_components, len(sensors) // 4) - number
            for vector in self._leftovers[kind].patterns(removing[sensors], room * bool(number)):
                # Blinks may follow the stimuli, whose response varies too, but not near the eyes.
                if kind != "blinks" or np.sum(vector[frontal] ** 2) > 0.5:
                    number += 1
                    further.append(
                        as_projection(vector, names[sensors].tolist(), f"{label}-{number}")
                    )
        return further


def _average(sketch: Sketch, rest: NDArray, found: Occurrences) -> Average | None:
    """Average what is left of the artefacts once the response to the stimuli is taken out."""
    places = found.samples[:, None] + TIMES_S * sketch.rate_hz
    inside = (places[:, 0] >= 0) & (places[:, -1] < rest.shape[1] - 1)
    places, samples = places[inside], found.samples[inside]
    if len(samples) < 2:
        return None
    sizes = sketch.without_response(found.trace)[samples] / np.median(found.trace[samples])
    if np.sqrt(np.mean(sizes**2)) < _LEAST_VARIATION:
        return None
    before, share = places.astype(int), places % 1
    epochs = rest[:, before] * (1 - share) + rest[:, before + 1] * share
    return Average.of(epochs.swapaxes(0, 1), sizes)
