"""The ElectricalSeries of an NWB file, through PyNWB."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from prfmeg.ephys.stream import Voltage
from prfmeg.errors import InputError, check_choice, reading
from prfmeg.study.ephys.voltage import VoltageFile, optional_reader

_NAME_COLUMNS = ("label", "channel_name", "name")
_NO_LABEL = ("", "unknown", "n/a", "none")
_STAMPS_CHECKED = 1000


@contextmanager
def open_nwb(path: Path, series_name: str | None) -> Iterator[VoltageFile]:
    """Open the named series, or else the fastest. Time starts at its first sample."""
    pynwb = optional_reader("pynwb", path)
    with ExitStack() as stack:
        with reading(path, "NWB file"):
            file = stack.enter_context(pynwb.NWBHDF5IO(str(path), "r")).read()
            found = [
                item
                for item in file.objects.values()
                if isinstance(item, pynwb.ecephys.ElectricalSeries)
                and not isinstance(item, pynwb.ecephys.SpikeEventSeries)
            ]
            recording = _recording(_choose(found, series_name, path), path)
        yield recording


def _choose(found: list[Any], name: str | None, path: Path) -> Any:
    if not found:
        raise InputError(path, "holds no ElectricalSeries.")
    if name:
        check_choice("ephys.nwb_series", name, [series.name for series in found])
    found = [series for series in found if name in (None, series.name)]
    rates = np.array([_rate(series, path) for series in found])
    fastest = [found[k] for k in np.flatnonzero(rates > 0.999 * rates.max())]
    if len(fastest) > 1:
        names = " and ".join(sorted(series.name for series in fastest))
        raise InputError(path, f"holds {names} at the same rate. Set ephys.nwb_series to one.")
    return fastest[0]


def _rate(series: Any, path: Path) -> float:
    if series.rate:
        return float(series.rate)
    samples = np.unique(np.linspace(0, len(series.timestamps) - 1, _STAMPS_CHECKED).astype(int))
    stamps = np.array([series.timestamps[k] for k in samples])
    rate = samples[-1] / (stamps[-1] - stamps[0])
    if np.abs(stamps - stamps[0] - samples / rate).max() > max(1 / rate, 1e-3):
        raise InputError(path, f"the timestamps of {series.name} have gaps. Save each as a run.")
    return float(rate)


def _recording(series: Any, path: Path) -> VoltageFile:
    data, table = series.data, series.electrodes.table
    rows = np.asarray(series.electrodes.data[:])
    if data.shape[1:] not in ((len(rows),), () if len(rows) == 1 else None):
        cause = f"{series.name} must be (sample, {len(rows)} electrodes); got {data.shape}."
        raise InputError(path, cause)
    scale = np.full(len(rows), float(series.conversion))
    if series.channel_conversion is not None:
        scale *= series.channel_conversion[:]

    def column(name: str) -> list[str]:
        cells = np.asarray(table[name].data[:])[rows]
        return [cell.decode() if isinstance(cell, bytes) else str(cell) for cell in cells]

    named = next((name for name in _NAME_COLUMNS if name in table.colnames), None)
    labels = {
        label: ["" if cell.lower() in _NO_LABEL else cell for cell in column(name)]
        for label, name in (("array", "group_name"), ("area", "location"))
        if name in table.colnames
    }
    voltage = Voltage(
        lambda a, b: data[a:b].reshape(b - a, -1).T, scale, _rate(series, path), len(data)
    )
    return VoltageFile(voltage, column(named or "id"), labels=labels, is_named=named is not None)
