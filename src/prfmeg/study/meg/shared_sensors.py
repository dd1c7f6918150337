"""The sensors that a task's runs share, and how each run mixes them."""

import logging
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.config.meg import SensorSettings
from prfmeg.eeg.flat import dead_electrodes
from prfmeg.eeg.reference import average_reference
from prfmeg.errors import InputError, concerning, reading
from prfmeg.forward.coils import is_placed
from prfmeg.forward.mixing import projector
from prfmeg.meg.maxwell import Corrections, maxwell_matrix
from prfmeg.sensor_kinds import modalities_in, modality_label, sensor_names
from prfmeg.study.meg.eeg_channels import check_common_reference, reference_words
from prfmeg.study.meg.recordings import meg_names, modalities_of, open_recording, same_sensor
from prfmeg.study.plan import MegRun

logger = logging.getLogger(__name__)

_SET_MAXWELL = "set `meg: {sensors: {maxwell_filter: true}}`."


class TaskSensors:
    """The opened runs of one task. The data and the gain both go through `mixing`.

    Attributes
    ----------
    raws
        Each run, not loaded, at the task's CTF grade; or the epochs or averages in `opened`.
    modalities
        "meg", "eeg" or both.
    channels
        Their sensors that are good in every run.
    left_out
        The others.
    learnt
        Projectors of artefacts, which every run gets beside its own.
    """

    def __init__(
        self, runs: Sequence[MegRun], settings: SensorSettings, opened: Sequence[Any] = ()
    ) -> None:
        self.runs, self.settings = tuple(runs), settings
        self.learnt: Sequence[mne.Projection] = ()
        self.raws: list[Any] = list(opened) or [open_recording(run) for run in runs]
        self.modalities = modalities_of(self.runs[0], self.raws[0].info)
        if not self.runs[0].modalities and modalities_in(self.raws[0].info) != self.modalities:
            logger.warning(
                f"{self.runs[0].recording}: its EEG is not used. `meg: {{modalities: [meg, eeg]}}` "
                "adds it, and `[meg]` silences this note."
            )
        grade = settings.ctf_grade
        grade = self.raws[0].compensation_grade if grade is None else grade
        for run, raw in zip(self.runs, self.raws, strict=True):
            if raw.info["comps"] and raw.compensation_grade != grade:
                with reading(run.recording, f"CTF data of compensation grade {grade}"):
                    raw.apply_gradient_compensation(grade, verbose="error")
        shielded = [
            run.recording
            for run, raw in zip(self.runs, self.raws, strict=True)
            if raw.info.get("maxshield") and not (settings.maxwell_filter or had_sss(raw.info))
        ]
        if shielded and "meg" in self.modalities:
            logger.warning(
                f"{shielded[0]} ({len(shielded)} of {len(runs)} runs): recorded with MaxShield and "
                "not MaxFiltered, so field patterns may be distorted. Mark the bad sensors and "
                + ("filter the recordings." if opened else _SET_MAXWELL)
            )
        self.channels = self._shared_good_sensors()
        self._reference = average_reference(self.raws[0].info, self.channels)
        everything = dict.fromkeys(name for raw in self.raws for name in self._names(raw))
        self.left_out = [name for name in everything if name not in self.channels]

    @property
    def info(self) -> mne.Info:
        """The first run's description of `channels`, with the projectors that its data get."""
        info = self.raws[0].info
        picks = [info.ch_names.index(name) for name in self.channels]
        picked = mne.pick_info(info, picks, verbose="error")
        picked["projs"][:] = self._projections(info)
        for projection in picked["projs"]:
            projection["active"] = True
        return picked

    @property
    def projections(self) -> list[mne.Projection]:
        """The projectors that any run's data get, each once and marked as active."""
        distinct = {
            (*item["data"]["col_names"], item["data"]["data"].tobytes()): deepcopy(item)
            for raw in self.raws
            for item in self._projections(raw.info)
        }
        for projection in distinct.values():
            projection["active"] = True
        return list(distinct.values())

    def mixing(
        self, index: int, corrections: Corrections | None = None
    ) -> NDArray[np.float64] | None:
        """Return the matrix (channel, channel) that run `index` applies, or None for none.

        The Maxwell filter's `corrections` are for the data alone.
        """
        run, info, removing = self.runs[index], self.raws[index].info, self.projector(index)
        if not self.needs_maxwell(info):
            return removing
        with reading(run.recording, "input of the Maxwell filter"):
            matrix = maxwell_matrix(info, self.channels, corrections)
        return matrix if removing is None else removing @ matrix

    def projector(self, index: int) -> NDArray[np.float64] | None:
        """Return the part of `mixing` that follows the Maxwell filter."""
        with concerning(self.runs[index].recording):
            return projector(self._projections(self.raws[index].info), self.channels)

    def needs_maxwell(self, info: mne.Info) -> bool:
        """Tell whether the run with this header is still to be Maxwell-filtered."""
        return self.settings.maxwell_filter and "meg" in self.modalities and not had_sss(info)

    def _names(self, raw: Any) -> list[str]:
        return sensor_names(raw.info, self.modalities)

    def _projections(self, info: mne.Info) -> list[mne.Projection]:
        # Projectors that were applied before the file was saved cannot be taken back.
        own = [proj for proj in info["projs"] if proj["active"] or self.settings.projectors]
        if self.needs_maxwell(info):
            meg = set(meg_names(info))
            own = [proj for proj in own if not meg & set(proj["data"]["col_names"])]
        # Cut down to these sensors, a projector of others would be empty.
        own = [proj for proj in own if set(proj["data"]["col_names"]) & set(self.channels)]
        return deepcopy([*own, *self._reference, *self.learnt])

    def _shared_good_sensors(self) -> list[str]:
        configured = {same_sensor(name) for name in self.settings.bad}
        recorded = {same_sensor(name) for raw in self.raws for name in raw.ch_names}
        if unknown := [name for name in self.settings.bad if same_sensor(name) not in recorded]:
            logger.warning(
                f"meg.sensors.bad names {', '.join(unknown)}, which "
                f"{self.runs[0].recording} does not have."
            )
        shared = [n for n in self._names(self.raws[0]) if same_sensor(n) not in configured]
        for run, raw in zip(self.runs, self.raws, strict=True):
            good = set(self._names(raw)) - set(raw.info["bads"])
            placed = {ch["ch_name"] for ch in raw.info["chs"] if is_placed(ch)}
            electrodes = [n for n in sensor_names(raw.info, ["eeg"]) if n in good and n in shared]
            if electrodes:
                check_common_reference(run, electrodes)
                with reading(run.recording, "EEG data"):
                    average_reference(raw.info, electrodes)
                    words = reference_words(run)
                    good -= set(dead_electrodes(raw, electrodes, words, str(run.recording)))
            if unplaced := [name for name in shared if name in good and name not in placed]:
                logger.warning(
                    f"{run.recording}: {', '.join(unplaced)} have no position and are left out."
                )
            good &= placed
            shared = [name for name in shared if name in good]
            if not shared:
                label = modality_label(self.modalities)
                raise InputError(
                    run.recording,
                    f"has no good {label} sensor in common with the task's other runs.",
                )
        return shared


def had_sss(info: mne.Info) -> bool:
    """Tell whether the header records a Maxwell filter."""
    return any(record.get("max_info", {}).get("sss_info") for record in info["proc_history"])
