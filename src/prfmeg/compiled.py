"""Compiled kernels, and the threads that run them."""

import getpass
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from threadpoolctl import threadpool_limits
from tqdm import tqdm

Result = TypeVar("Result")

# Everything that helps loops to vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_PROGRESS_AFTER_S = 5


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile with numba: cached on disk, and free of the GIL so that threads can share the work.

    The cache notices changes to the kernel's own file only, so keep its pieces in that file.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        with _cache_in_temporary_folder() as usable:
            return numba.njit(cache=usable, **options)(function)


@contextmanager
def _cache_in_temporary_folder() -> Iterator[bool]:
    configured = numba.config.CACHE_DIR
    try:
        folder = Path(tempfile.gettempdir()) / f"prfmeg-kernels-{getpass.getuser()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        # Cached kernels are code: never take them from a folder that someone else made.
        usable = folder.stat().st_uid == os.getuid()
        numba.config.CACHE_DIR = str(folder)
    except (OSError, KeyError):
        usable = False
    try:
        yield usable
    finally:
        numba.config.CACHE_DIR = configured


def default_threads() -> int:
    """Return `PRFMEG_THREADS`, which each rule sets, or else numba's count of usable cores."""
    return int(os.environ.get("PRFMEG_THREADS") or numba.config.NUMBA_NUM_THREADS)


def map_blocks(
    work: Callable[[slice], Result],
    n_items: int,
    block_size: int,
    *,
    threads: int | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Call `work` on consecutive slices, on several threads, and return the results in order.

    Blocks have a fixed size and BLAS runs on one thread inside each, so the numbers do not depend
    on `threads`. `progress` labels a bar that appears when the work takes long.
    """
    blocks = [slice(i, min(i + block_size, n_items)) for i in range(0, n_items, block_size)]
    with threadpool_limits(1), ThreadPoolExecutor(threads or default_threads()) as pool:
        results = pool.map(work, blocks)
        if progress:
            interval_s = 0.2 if sys.stderr.isatty() else 30
            results = tqdm(
                results,
                desc=progress,
                total=len(blocks),
                unit="block",
                delay=_PROGRESS_AFTER_S,
                mininterval=interval_s,
                leave=False,
            )
        return list(results)
