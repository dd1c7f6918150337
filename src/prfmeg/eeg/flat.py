"""Dead electrodes. They must be found first: at the average reference they no longer look flat."""

import logging
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from prfmeg.eeg.montages import TEN_FIVE, montage_positions, split_name
from prfmeg.sensor_kinds import sensor_names

logger = logging.getLogger(__name__)

_PROBES, _PROBE_SAMPLES = 5, 200


def dead_electrodes(
    data: Any, channels: Sequence[str], reference: Sequence[str] = (), title: str = "The EEG"
) -> list[str]:
    """Name the good electrodes among `channels` that are flat in a recording, epochs or an average.

    The reference rightly reads 0. `reference` has the words that describe it, in capitals. A
    single flat electrode is taken for it, unless those name one that was not recorded.
    """
    good = set(sensor_names(data.info, ["eeg"])) - set(data.info["bads"])
    if not (electrodes := [name for name in channels if name in good]):
        return []
    flat = np.array(electrodes)[_is_flat(data, electrodes)].tolist()
    # Simulations without noise are flat everywhere between their responses.
    if len(flat) in (0, len(electrodes)):
        return []
    dead = [name for name in flat if split_name(name)[0] not in reference]
    named = np.array(reference)[np.isfinite(montage_positions(reference, TEN_FIVE)[:, 0])]
    is_unrecorded = len(named) and not set(named) & {split_name(n)[0] for n in data.ch_names}
    if len(flat) == len(dead) == 1 and not is_unrecorded:
        logger.warning(
            f"{title}: {flat[0]} is flat, and is taken to be the reference. If it is a dead "
            "electrode, mark it as bad."
        )
        return []
    if dead:
        logger.warning(f"{title}: these electrodes are flat, and are left out: {', '.join(dead)}.")
    return dead


def _is_flat(data: Any, electrodes: list[str]) -> np.ndarray:
    if isinstance(data, mne.io.BaseRaw):
        starts = np.linspace(0, max(data.n_times - _PROBE_SAMPLES, 0), _PROBES + 2, dtype=int)
        probes = [
            data.get_data(electrodes, at, at + _PROBE_SAMPLES) for at in starts[1:-1].tolist()
        ]
    elif isinstance(data, mne.BaseEpochs) and len(data.events):
        rows = np.unique(np.linspace(0, len(data.events) - 1, _PROBES, dtype=int))
        probes = list(data[rows].get_data(electrodes, verbose="error"))
    else:
        probes = [data.get_data(electrodes)] if isinstance(data, mne.Evoked) else []
    spreads = np.reshape([np.ptp(probe, axis=1) for probe in probes], (-1, len(electrodes)))
    return (spreads == 0).all(axis=0)
