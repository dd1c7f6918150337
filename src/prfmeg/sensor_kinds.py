"""The kinds of sensor that can be analysed. All that differs between them stands in this table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from prfmeg.errors import PrfmegError, check_choice

Modality = Literal["meg", "eeg"]
KindName = Literal["mag", "grad", "eeg"]
MODALITIES: tuple[Modality, ...] = get_args(Modality)


@dataclass(frozen=True)
class SensorKind:
    """Sensors that share a unit.

    Attributes
    ----------
    label
        What a reader calls them.
    si_unit
        The unit of the data, and of the gain per ampere metre.
    unit, per_si
        The unit of figures, and how many of it make one `si_unit`.
    """

    modality: Modality
    label: str
    si_unit: str
    unit: str
    per_si: float


KINDS: dict[str, SensorKind] = {
    "mag": SensorKind("meg", "magnetometers", "T", "fT", 1e15),
    "grad": SensorKind("meg", "gradiometers", "T/m", "fT/cm", 1e13),
    "eeg": SensorKind("eeg", "electrodes", "V", "µV", 1e6),
}
"""Keyed by MNE's channel types, in which axial gradiometers and OPMs count as "mag"."""


def sensor_names(info: Any, modalities: Iterable[str] = MODALITIES) -> list[str]:
    """Name the sensors of `modalities` in an `mne.Info`, good and bad, in its order."""
    import mne  # The config reads this table, and must load without MNE.

    modalities = set(modalities)
    wanted = {name for name, kind in KINDS.items() if kind.modality in modalities}
    names = enumerate(info["ch_names"])
    return [name for index, name in names if mne.channel_type(info, index) in wanted]


def modalities_in(info: Any) -> tuple[Modality, ...]:
    """Return the modalities of which an `mne.Info` has sensors."""
    return tuple(modality for modality in MODALITIES if sensor_names(info, [modality]))


def chosen_modalities(info: Any, asked: Sequence[str] | str | None = None) -> tuple[Modality, ...]:
    """Return the modalities that were `asked` for. Default: MEG, or EEG where there is no MEG."""
    present = modalities_in(info)
    if not asked:
        return present[:1] or MODALITIES[:1]
    asked = [asked] if isinstance(asked, str) else asked
    for modality in asked:
        check_choice("A modality", modality, MODALITIES)
        if modality not in present:
            raise PrfmegError(f"modalities asks for {modality}, but there are no such sensors.")
    return tuple(modality for modality in MODALITIES if modality in asked)


def modality_label(modalities: Iterable[str]) -> str:
    """Return "MEG", "EEG" or "MEG and EEG"."""
    return " and ".join(modality.upper() for modality in modalities)
