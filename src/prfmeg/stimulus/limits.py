"""How large a stimulus may be. Sizes are checked from headers, before anything is allocated."""

import math
from collections.abc import Sequence

from prfmeg.errors import PrfmegError

MAX_FRAMES = 100_000
MAX_SIDE = 8192
MAX_STORED_BYTES = 4 * 2**30
MAX_APERTURE_BYTES = 4 * 2**30


def check_stored_size(shape: Sequence[int], item_bytes: int) -> None:
    """Refuse an array, whose axes may be in any order, that is too large to load."""
    n_bytes = math.prod(int(length) for length in shape) * item_bytes
    if n_bytes > MAX_STORED_BYTES:
        raise PrfmegError(
            f"holds {n_bytes / 2**30:,.1f} GiB when unpacked; the limit is "
            f"{MAX_STORED_BYTES // 2**30} GiB. Save it with fewer pixels, or as 8-bit values."
        )


def check_frames(n_frames: int, n_rows: int, n_columns: int) -> None:
    """Refuse too many frames, or frames that are too large."""
    if n_frames > MAX_FRAMES or max(n_rows, n_columns) > MAX_SIDE:
        raise PrfmegError(
            f"{n_frames:,} frames of {n_rows:,} x {n_columns:,} pixels pass the limit of "
            f"{MAX_FRAMES:,} frames and {MAX_SIDE:,} pixels a side."
        )


def check_aperture_size(n_frames: int, n_rows: int, n_columns: int) -> None:
    """Refuse apertures that would be too large in memory."""
    check_frames(n_frames, n_rows, n_columns)
    if 4 * n_frames * n_rows * n_columns > MAX_APERTURE_BYTES:
        raise PrfmegError(
            f"{n_frames:,} apertures of {n_rows:,} x {n_columns:,} pixels pass the limit of "
            f"{MAX_APERTURE_BYTES // 2**30} GiB. Lower max_rows."
        )
