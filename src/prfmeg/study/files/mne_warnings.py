"""What MNE has to say about a file's data, as our own warnings that name the file."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne

logger = logging.getLogger(__name__)

# These concern names, dates and positions that we do not use, or what we check ourselves.
_HARMLESS = re.compile(
    "naming conventions|Internal Active Shielding|Invalid patient information|measurement date"
    "|No coordinate information found|Not setting position"
)


@contextmanager
def mne_warnings(path: Path) -> Iterator[None]:
    """Keep MNE's progress messages quiet, and pass on its warnings about `path`."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always", RuntimeWarning)
        yield
    about_data = (item for item in caught if issubclass(item.category, RuntimeWarning))
    for message in dict.fromkeys(" ".join(str(item.message).split()) for item in about_data):
        if not _HARMLESS.search(message):
            logger.warning(f"{path}: MNE warns: {message}")
