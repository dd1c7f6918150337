"""The frequency of the mains where a run was recorded."""

import mne

from prfmeg.config.encoding import parse_number
from prfmeg.study.files.text import read_json
from prfmeg.study.find.patterns import is_empty
from prfmeg.study.plan import MegRun


def line_frequency(run: MegRun, info: mne.Info, configured_hz: float | None = None) -> float | None:
    """Return the config's value, else the most specific sidecar's, else the header's."""
    if configured_hz:
        return configured_hz
    for path in reversed(run.companions):
        if path.name.endswith(("meg.json", "eeg.json")) and not is_empty(path):
            stated = str(read_json(path).get("PowerLineFrequency")).lower().removesuffix("hz")
            if (line_hz := parse_number(stated.strip()) or 0) > 0:
                return line_hz
    return info["line_freq"] or None
