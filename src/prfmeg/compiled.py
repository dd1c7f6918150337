"""Compiled kernels, and the threads that run them."""

import getpass
import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Result = TypeVar("Result")

# Everything that helps loops to vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_BAR_AFTER_S = 5
_LINE_EVERY_S = 30

progress_logger = logging.getLogger("prfmeg.progress")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with numba: cached on disk, and free of the GIL so that threads can share the work.

    The cache notices changes to the kernel's own file only, so keep its pieces in that file.
    """
    # A piece that is not inlined exists in two optimised forms, whose last digits differ: the
    # process that compiles would run one, and later processes the other.
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "forceinline": True}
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
    on `threads`. `progress` names long work for `with_progress`.
    """
    blocks = [slice(i, min(i + block_size, n_items)) for i in range(0, n_items, block_size)]
    libraries = _thread_pools(len(sys.modules))
    with libraries.limit(limits=1), ThreadPoolExecutor(threads or default_threads()) as pool:
        results = pool.map(work, blocks)
        return list(with_progress(results, progress, len(blocks)) if progress else results)


def with_progress(results: Iterable[Result], name: str, total: int) -> Iterable[Result]:
    """Tell how far long work is: on a bar in a terminal or a notebook, and else in the log."""
    # A notebook's output is no terminal, but it redraws a line as one does.
    if "ipykernel" in sys.modules or sys.stderr.isatty():
        return tqdm(results, name, total, leave=False, delay=_BAR_AFTER_S)
    return _logging_progress(results, name, total)


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """Finding the BLAS libraries takes longer than a small job. Only an import adds one."""
    return ThreadpoolController()


def _logging_progress(results: Iterable[Result], name: str, total: int) -> Iterator[Result]:
    started = last = time.monotonic()
    for done, result in enumerate(results, 1):
        if (now := time.monotonic()) - last > _LINE_EVERY_S and done < total:
            left = tqdm.format_interval((now - started) * (total - done) / done)
            progress_logger.info(f"{name}: {done / total:.0%}, about {left} to go")
            last = now
        yield result
