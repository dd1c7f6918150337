"""What a moving head, wandering eyes and artefacts do to the simulated runs of a MEG task."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.simulate.activity import Activity
from prfmeg.simulate.artefacts import add_artefacts
from prfmeg.simulate.gaze import Fixations, write_gaze
from prfmeg.simulate.head_coils import add_coil_signals, sunk, with_head_coils
from prfmeg.simulate.meg import add_responses
from prfmeg.simulate.spec import StudySpec
from prfmeg.stimulus.schedule import Schedule

_N_PLACES = 8
_SACCADE_BEFORE_S = 0.01


@dataclass(eq=False)
class Disturbances:
    """The disturbances of one subject's task.

    Attributes
    ----------
    respond
        Gives the fields (aperture, sensor, area) of some activity, for the header of a head that
        has moved, or for None.
    courses : (area, sample)
    """

    spec: StudySpec
    activity: Activity
    info: mne.Info
    respond: Callable[[Activity, mne.Info | None], NDArray]
    courses: NDArray
    rng: np.random.Generator
    _fields: dict[tuple[bool, int], NDArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._moved = sunk(self.info, self.spec.artefacts.movement_mm)
        if self.spec.artefacts.movement_mm:
            self.info = with_head_coils(self.info)
        # Few places of gaze keep the simulation quick. The first is the mark.
        places = self.rng.normal(0, self.spec.gaze.wander_deg, (_N_PLACES, 2))
        self._places = np.vstack([[0, 0], places])

    def add(self, data: NDArray, events: Schedule, path: Path) -> dict[str, NDArray]:
        """Disturb a run's `data`, write its gaze beside `path`, and return its EOG and ECG."""
        spec, sfreq = self.spec, self.info["sfreq"]
        for_head, for_eyes, for_artefacts = self.rng.spawn(3)
        duration_s, moved_s = data.shape[1] / sfreq, np.inf
        place = np.zeros(len(events), dtype=int)
        if spec.artefacts.movement_mm:
            moved_s = events.onset_s[int(for_head.uniform(0.2, 0.5) * len(events))]
            add_coil_signals(data, self.info, self._moved, moved_s)
        if spec.gaze.wander_deg:
            strays = for_eyes.random(len(events)) >= spec.gaze.steady_share
            place = for_eyes.integers(1, _N_PLACES + 1, len(events)) * strays
            rests_deg = self._places[place] + self.activity.gaze_deg
            fixations = Fixations(events.onset_s - _SACCADE_BEFORE_S, rests_deg)
            write_gaze(path, fixations, duration_s, spec.gaze, for_eyes)
        is_moved = events.onset_s >= moved_s
        for state in sorted(set(zip(is_moved, place, strict=True)) - {(False, 0)}):
            change = self._fields_at(*state) - self._fields_at(False, 0)
            add_responses(data, events[(is_moved == state[0]) & (place == state[1])], sfreq, change, self.courses)
        return add_artefacts(data, self.info, events, spec.artefacts, for_artefacts)

    def _fields_at(self, is_moved: bool, place: int) -> NDArray:
        if (is_moved, place) not in self._fields:
            vertices, (right, up) = self.activity.vertices, self._places[place]
            seen = replace(self.activity, vertices=vertices.assign(x=vertices.x + right, y=vertices.y + up))
            self._fields[is_moved, place] = self.respond(seen, self._moved if is_moved else None)
        return self._fields[is_moved, place]
