"""What a moving head, wandering eyes and artefacts do to the simulated runs of a MEG task."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.sensor_kinds import sensor_names
from prfmeg.simulate.activity import Activity
from prfmeg.simulate.artefacts import add_artefacts
from prfmeg.simulate.designs import meg_design
from prfmeg.simulate.gaze import Fixations, write_gaze
from prfmeg.simulate.head_coils import add_coil_signals, sunk, with_head_coils
from prfmeg.simulate.meg_levels import add_level_responses
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.tasks import MegTaskSpec
from prfmeg.stimulus.schedule import Schedule

_N_PLACES = 8
_SACCADE_BEFORE_S = 0.01


@dataclass(eq=False)
class Disturbances:
    """The disturbances of one subject's task.

    Attributes
    ----------
    per_density : (sensor, vertex)
        The field of a unit density.
    elsewhere
        Gives the same for the header of a head that has moved.
    courses
        The time courses (area, sample) of each level.
    """

    spec: StudySpec
    task: MegTaskSpec
    activity: Activity
    info: mne.Info
    per_density: NDArray
    elsewhere: Callable[[mne.Info], NDArray]
    courses: Mapping[str, NDArray]
    rng: np.random.Generator
    _fields: dict[tuple[bool, int], NDArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        artefacts, self._densities = self.spec.artefacts, {False: self.per_density}
        self.info = self.info.copy()
        self.info["line_freq"] = artefacts.line_hz if artefacts.hum_ft else None
        self._is_moving = bool(artefacts.movement_mm and sensor_names(self.info, ["meg"]))
        if self._is_moving:
            self._moved = sunk(self.info, artefacts.movement_mm)
            self._densities[True] = self.elsewhere(self._moved)
            self.info = with_head_coils(self.info)
        # Few places of gaze keep the simulation quick. The first is the mark.
        places = self.rng.normal(0, self.spec.gaze.wander_deg, (_N_PLACES, 2))
        self._places = np.vstack([[0, 0], places])

    def add(self, data: NDArray, events: Schedule, path: Path) -> tuple[NDArray, mne.Info]:
        """Disturb a run and write its gaze beside `path`. Return it with its EOG and ECG."""
        spec, sfreq = self.spec, self.info["sfreq"]
        for_head, for_eyes, for_artefacts = self.rng.spawn(3)
        duration_s, moved_s = data.shape[1] / sfreq, np.inf
        place = np.zeros(len(events), dtype=int)
        if self._is_moving:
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
            alike = events[(is_moved == state[0]) & (place == state[1])]
            add_level_responses(data, alike, sfreq, change, self.courses)
        monitors = add_artefacts(data, self.info, events, spec.artefacts, for_artefacts)
        if not monitors:
            return data, self.info
        own = mne.create_info([name.upper() for name in monitors], sfreq, list(monitors))
        joined = mne.io.RawArray(data[:, :1], self.info, verbose="error")
        extra = mne.io.RawArray(np.zeros((len(monitors), 1)), own, verbose="error")
        joined.add_channels([extra], force_update_info=True)
        return np.vstack([data, *monitors.values()], dtype=data.dtype), joined.info

    def _fields_at(self, is_moved: bool, place: int) -> NDArray:
        if (is_moved, place) not in self._fields:
            vertices, (right, up) = self.activity.vertices, self._places[place]
            seen = replace(
                self.activity, vertices=vertices.assign(x=vertices.x + right, y=vertices.y + up)
            )
            fields = seen.fields(meg_design(self.task), self._densities[is_moved])
            self._fields[is_moved, place] = self.task.density_nam_mm2 * fields
        return self._fields[is_moved, place]
