"""Artefacts of MNE recordings."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError, check_choice
from prfmeg.forward.mixing import projector
from prfmeg.meg.artefacts.learning import Artefacts, Learner
from prfmeg.meg.artefacts.settings import ArtefactSettings
from prfmeg.meg.spans import annotated_spans
from prfmeg.stimulus.schedule import Schedule

OWN_MARKS = "blink|eog|ecg"
"""Stretches with such a mark hold the very artefacts that are to be learnt."""


def find_artefacts(
    raws: mne.io.BaseRaw | Sequence[mne.io.BaseRaw],
    events: NDArray | Sequence[NDArray] | None,
    *,
    seed: int = 0,
    **options: Any,
) -> Artefacts:
    """Find the blinks and heartbeats of a task's runs, and the projectors that remove them.

    Add the result's `projectors` to each run with `raw.add_proj`, before you cut epochs and build
    the sensor model.

    Parameters
    ----------
    raws
        One recording or several, with the same sensors. They are read one at a time.
    events
        MNE's events (event, 3) of each recording, with a code for each stimulus. They keep the
        response out of the projectors when blinks follow the stimuli. None if nothing was shown.
    **options
        Those of the config's `meg.artefacts`. Here `blinks` and `heartbeat` are on by default.
        Line noise is left to `remove_line_noise`.
    """
    if {"line_noise", "line_hz"} & options.keys():
        raise PrfmegError("No projector removes line noise. Call prfmeg.remove_line_noise.")
    options = {"blinks": True, "heartbeat": True} | options
    settings = ArtefactSettings.from_options(options, "find_artefacts")
    runs = [raws] if isinstance(raws, mne.io.BaseRaw) else list(raws)
    if not runs or not all(isinstance(raw, mne.io.BaseRaw) for raw in runs):
        raise PrfmegError("raws must be an mne.io.Raw, or a list of them.")
    if events is None:
        events = [np.empty((0, 3), dtype=int)] * len(runs)
    tables = [events] if isinstance(events, np.ndarray) and events.ndim == 2 else list(events)
    if len(tables) != len(runs) or any(np.shape(table)[1:] != (3,) for table in tables):
        raise PrfmegError(f"events must hold an array (event, 3) for each of {len(runs)} runs.")
    good = set.intersection(*(set(raw.ch_names) - set(raw.info["bads"]) for raw in runs))
    picks = mne.pick_types(runs[0].info, meg=True, eeg=True, ref_meg=False)
    if not (picks := [index for index in picks if runs[0].ch_names[index] in good]):
        raise PrfmegError("The recordings share no good MEG or EEG sensor.")
    info = mne.pick_info(runs[0].info, picks, verbose="error")
    learner = Learner(info, settings, len(runs), seed)
    for number, (raw, table) in enumerate(zip(runs, map(np.asarray, tables), strict=True), 1):
        sfreq, data = raw.info["sfreq"], raw.get_data(info.ch_names, verbose="error")
        if (removing := projector(raw.info["projs"], info.ch_names)) is not None:
            data = removing @ data
        shown = Schedule((table[:, 0] - raw.first_samp) / sfreq, 0, np.abs(table[:, 2]))
        learner.add(f"run {number}", data, sfreq, shown, monitors(raw, settings), spoilt_s(raw))
    return learner.finish()


def monitors(raw: mne.io.BaseRaw, settings: ArtefactSettings) -> dict[str, dict[str, NDArray]]:
    """Return the good EOG and ECG channels, by name, under "blinks" and "heartbeat"."""
    found: dict[str, dict[str, NDArray]] = {}
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    sources = ("blinks", "eog", settings.eog_channel), ("heartbeat", "ecg", settings.ecg_channel)
    for kind, wanted, chosen in sources:
        names = [name for name in types if types[name] == wanted and name not in raw.info["bads"]]
        if chosen:
            check_choice(f"{wanted}_channel", chosen, raw.ch_names)
            names = [chosen]
        if names and getattr(settings, kind):
            found[kind] = dict(zip(names, raw.get_data(names, verbose="error"), strict=True))
    return found


def spoilt_s(raw: mne.io.BaseRaw) -> NDArray[np.float64]:
    """Return the stretches (span, 2) that are marked as bad, but not as blinks."""
    return annotated_spans(raw.annotations, raw.first_time, OWN_MARKS)
