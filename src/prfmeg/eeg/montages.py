"""Where electrodes usually lie, by their names."""

import re
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.errors import check_choice

# MNE 1.13 renamed its standard montage.
TEN_FIVE = next(
    name
    for name in ("colin27_1005", "standard_1005")
    if name in mne.channels.get_builtin_montages()
)
# Names such as A1 and E1 mean other places in each cap, so a cap must be nearly whole to count.
_NUMBERED_CAPS = (
    *(f"biosemi{count}" for count in (128, 160, 256)),
    *(f"GSN-HydroCel-{count}" for count in ("32", "65_1.0", 129, 257)),
)
_NEARLY_WHOLE = 0.9
_NO_ELECTRODE = ("REF", "LE", "AR", "AVG", "AV", "CAR")


def split_name(channel: str) -> tuple[str, str]:
    """Return the electrode and the reference, if any, of a name such as "EEG Fp1-A1" or "Cz.."."""
    name = re.sub(r"^EEG[ _-]*(?=[A-Z])", "", channel.strip().upper())
    electrode, _, reference = (part.strip(" .") for part in name.partition("-"))
    return electrode, "" if reference in _NO_ELECTRODE else reference


def montage_positions(channels: Sequence[str], montage: str) -> NDArray[np.float64]:
    """Return (channel, 3) in head metres, with NaN for the names that `montage` lacks."""
    known = _places(montage)
    rows = [known.get(name.upper(), known.get(split_name(name)[0])) for name in channels]
    return np.array([np.full(3, np.nan) if row is None else row for row in rows]).reshape(-1, 3)


def montage_of(channels: Sequence[str]) -> str | None:
    """Return the one of MNE's montages that the names belong to, if that can be told."""

    def count(montage: str) -> int:
        return int(np.isfinite(montage_positions(channels, montage)[:, 0]).sum())

    whole = [cap for cap in _NUMBERED_CAPS if count(cap) >= _NEARLY_WHOLE * len(_places(cap))]
    best = max((TEN_FIVE, *whole), key=count)
    return best if count(best) > len(channels) / 2 else None


@cache
def _places(montage: str) -> dict[str, NDArray[np.float64]]:
    if montage in ("standard_1005", "standard_1020"):
        montage = TEN_FIVE
    check_choice("The montage", montage, mne.channels.get_builtin_montages())
    made = mne.channels.make_standard_montage(montage)
    to_head = mne.channels.compute_native_head_t(made, verbose="error")
    places = made.get_positions()["ch_pos"]
    return {name.upper(): apply_trans(to_head, place) for name, place in places.items()}
