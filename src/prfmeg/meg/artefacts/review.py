"""What cleaning changes, for a figure of before and after."""

import mne
import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from prfmeg.forward.mixing import projector
from prfmeg.meg.artefacts.learning import Artefacts
from prfmeg.meg.artefacts.line_noise import Notches, bridged
from prfmeg.meg.sensors import of_each_type

COLUMNS = ["artefact", "type", "at", "before", "after"]
_SPECTRUM_S, _TOP_HZ = 60, 200


def before_and_after(artefacts: Artefacts) -> pd.DataFrame:
    """Return the root mean square of each average artefact, by sensor type and time."""
    tables = [pd.DataFrame(columns=COLUMNS)] * (not artefacts.averages)
    for name, average in artefacts.averages.items():
        removing = projector(artefacts.projectors, average.ch_names)
        assert removing is not None
        powers = np.square([average.data, removing @ average.data])
        tables.append(_by_type(name, average.info, average.times, powers))
    return pd.concat(tables, ignore_index=True)


def notched_spectra(data: NDArray, info: mne.Info, notches: Notches) -> pd.DataFrame:
    """Return the amplitude spectrum of the first minute of `data` (sensor, sample), likewise."""
    sfreq = info["sfreq"]
    start = bridged(data[:, : round(_SPECTRUM_S * sfreq)]).copy()
    length = min(round(2 * sfreq), start.shape[1])
    rates, before = scipy.signal.welch(start, sfreq, nperseg=length)
    notches.apply(start, sfreq)
    powers = np.array([before, scipy.signal.welch(start, sfreq, nperseg=length)[1]])
    shown = (rates > 0) & (rates < min(_TOP_HZ, sfreq / 2))
    return _by_type("line noise", info, rates[shown], powers[..., shown])


def _by_type(name: str, info: mne.Info, at: NDArray, powers: NDArray) -> pd.DataFrame:
    types, tables = np.array(info.get_channel_types()), []
    for sensors in of_each_type(types):
        values = [name, types[sensors[0]], at, *np.sqrt(powers[:, sensors].mean(axis=1))]
        tables.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))))
    return pd.concat(tables)
