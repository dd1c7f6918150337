"""The posteriors that go to the sensors, and the intervals that come of them, as files."""

from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.bayes.sensor_intervals import SensorIntervals, VertexPosteriors
from prfmeg.derivatives import endings
from prfmeg.derivatives.bayes import posterior_from
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.writer import Outputs


def read_vertex_posteriors(path: Path) -> tuple[VertexPosteriors, str]:
    """Read the first model's `_posterior.h5`, and the name of the space that it is in."""
    stored = read_arrays(path)
    rows = pd.DataFrame({name: stored[name] for name in ("hemi", "vertex")})
    rows = rows.assign(row=rows.index)[stored["converged"]]
    return VertexPosteriors(posterior_from(stored), stored["residual"], rows), stored["space"]


def write_intervals(out: Outputs, ending: str, intervals: SensorIntervals) -> None:
    """Write the table under `ending`, and the prediction's interval."""
    out.table(ending, intervals.table, ShareSampled=intervals.share_sampled)
    arrays = intervals.prediction | {"channel": np.array(intervals.channels)}
    out.arrays(endings.BAYES_INTERVALS, arrays, share_sampled=intervals.share_sampled)
