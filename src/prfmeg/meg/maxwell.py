"""MNE's Maxwell filter: as a matrix, or over time with tSSS and movement compensation."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

_POSITION_STEP_S = 0.25


@dataclass(frozen=True)
class Corrections:
    """The files that describe one machine's flaws. The data have these flaws; a gain has none."""

    calibration: Path | None = None
    cross_talk: Path | None = None

    @classmethod
    def among(cls, files: Sequence[Path]) -> Self:
        """Pick them by their BIDS names."""
        labels = ("acq-calibration", "acq-crosstalk")
        return cls(*(next((f for f in files if label in f.name), None) for label in labels))


def maxwell_matrix(
    info: mne.Info, channels: Sequence[str], corrections: Corrections | None = None
) -> NDArray[np.float64]:
    """Signal-space separation is linear in the sensors: filtering the identity gives its matrix.

    It is (channel, channel), and leaves channels that are not MEG sensors as they are.
    """
    info = mne.pick_info(info, mne.pick_types(info, meg=True, exclude=()), verbose="error")
    info["bads"] = _not_among(info, channels)
    places = [place for place, name in enumerate(channels) if name in info.ch_names]
    rows = [info.ch_names.index(channels[place]) for place in places]
    impulses = mne.io.RawArray(np.eye(info["nchan"])[:, rows], info, verbose="error")
    matrix = np.eye(len(channels))
    matrix[np.ix_(places, places)] = _filtered(impulses, corrections).get_data(rows)
    return matrix


def maxwell_over_time(
    raw: mne.io.BaseRaw,
    channels: Sequence[str],
    corrections: Corrections | None = None,
    tsss_s: float | None = None,
    positions: NDArray | None = None,
) -> NDArray[np.float64]:
    """Return `channels` (channel, sample) as if the head had stayed where `raw.info` has it.

    `tsss_s` is the window of temporal signal-space separation (Taulu and Simola, 2006), and
    `positions` come from `head_positions`.
    """
    loaded = raw.copy().load_data(verbose="error")
    loaded.info["bads"] = _not_among(loaded.info, channels)
    if _has_coil_signals(loaded.info):
        mne.chpi.filter_chpi(loaded, include_line=False, verbose="error")
    # MNE's windows overlap by half, which needs an even number of samples.
    sfreq = loaded.info["sfreq"]
    window_s = tsss_s and min(round(tsss_s * sfreq), loaded.n_times - 1) // 2 * 2 / sfreq
    filtered = _filtered(loaded, corrections, st_duration=window_s, head_pos=positions)
    del loaded
    return filtered.get_data(list(channels))


def has_head_coils(raw: mne.io.BaseRaw) -> bool:
    """Tell whether Neuromag head coils were on for most of a recording."""
    if not _has_coil_signals(raw.info):
        return False
    # A header lists the coils even if they were only on for a moment before the run.
    if mne.chpi.get_chpi_info(raw.info, verbose="error")[1] is None:
        return True
    return bool(np.median(mne.chpi.get_active_chpi(raw, on_missing="ignore", verbose="error")) >= 3)


def head_positions(raw: mne.io.BaseRaw) -> NDArray[np.float64]:
    """Return where the head was over time, as (time, 10) in the form of MNE's `read_head_pos`."""
    with mne.use_log_level("error"):
        if _has_ctf_positions(raw.info):
            places = mne.chpi.extract_chpi_locs_ctf(raw)
        elif has_head_coils(raw):
            amplitudes = mne.chpi.compute_chpi_amplitudes(raw, t_step_min=_POSITION_STEP_S)
            places = mne.chpi.compute_chpi_locs(raw.info, amplitudes)
        else:
            places = None
        positions = [] if places is None else mne.chpi.compute_head_pos(raw.info, places)
    if not len(positions):
        raise PrfmegError(
            "It has no signal of head coils that were on throughout, so its movement cannot be "
            "compensated. Turn meg.sensors.movement_compensation off."
        )
    return np.asarray(positions)


def displacement_m(positions: NDArray, info: mne.Info) -> NDArray[np.float64]:
    """Return how far the back of the brain lay from where `info` has it, at each position."""
    occiput = np.array([0, -0.06, 0.04])
    rotations = mne.transforms.quat_to_rot(positions[:, 1:4])
    in_device = np.einsum("tji,tj->ti", rotations, occiput - positions[:, 4:7])
    return np.linalg.norm(
        mne.transforms.apply_trans(info["dev_head_t"], in_device) - occiput, axis=1
    )


def _has_coil_signals(info: mne.Info) -> bool:
    return len(mne.chpi.get_chpi_info(info, on_missing="ignore", verbose="error")[0]) > 0


def _has_ctf_positions(info: mne.Info) -> bool:
    return any(name.startswith("HLC00") for name in info.ch_names)


def _not_among(info: mne.Info, channels: Sequence[str]) -> list[str]:
    picks = mne.pick_types(info, meg=True, ref_meg=False, exclude=())
    return [info.ch_names[index] for index in picks if info.ch_names[index] not in channels]


def _filtered(
    raw: mne.io.BaseRaw, corrections: Corrections | None, **options: Any
) -> mne.io.BaseRaw:
    try:
        origin = mne.bem.fit_sphere_to_headshape(raw.info, units="m", verbose="error")[1]
    except (ValueError, RuntimeError):  # Too few digitised points.
        origin = (0.0, 0.0, 0.04)
    files = vars(corrections or Corrections())
    return mne.preprocessing.maxwell_filter(raw, origin=origin, verbose="error", **files, **options)
