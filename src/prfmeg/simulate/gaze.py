"""Eyes that wander, what the pRFs then see, and the eye tracker's BIDS files."""

import gzip
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.simulate.artefact_spec import GazeSpec
from prfmeg.simulate.bids import write_json, write_table
from prfmeg.simulate.designs import ApertureSet

_RATE_HZ, _START_S = 250.0, -1.5
_SIZE_M, _PIXELS, _DISTANCE_M = np.array([0.64, 0.4]), np.array([1920, 1200]), 0.7
_BLINK_S, _BLINK_EVERY_S = 0.15, 6.0


@dataclass(frozen=True, eq=False)
class Fixations:
    """The eyes rest at `place_deg` (fixation, 2) from each `onset_s` until the next."""

    onset_s: NDArray[np.float64]
    place_deg: NDArray[np.float64]

    @classmethod
    def wandering(cls, duration_s: float, spec: GazeSpec, rng: np.random.Generator) -> Self:
        """Draw saccades at random times."""
        saccades_s = np.sort(rng.uniform(0, duration_s, rng.poisson(duration_s / spec.fixation_s)))
        places = rng.normal(0, spec.wander_deg, (len(saccades_s) + 1, 2))
        return cls(
            np.r_[0, saccades_s], places * (rng.random((len(places), 1)) >= spec.steady_share)
        )


def wandering_response(
    fields: pd.DataFrame, design: ApertureSet, frame_s: float, fixations: Fixations
) -> NDArray[np.float64]:
    """Return `neural_response` (vertex, frame) of pRFs that the eyes carry over the screen."""
    columns = ["x", "y", "sigma", "mirror_weight", "responsiveness"]
    x, y, sigma, mirror, level = fields[columns].to_numpy().T[:, :, None]
    across_deg, down_deg = design.canvas.grid[0], design.canvas.grid[1].T
    pixel_deg = across_deg[0, 1] - across_deg[0, 0]

    def profile(distance: NDArray) -> NDArray:
        exponent = np.maximum(-0.5 * (distance / sigma) ** 2, -40)
        return np.exp(exponent) * pixel_deg / (np.sqrt(2 * np.pi) * sigma)

    starts_s = np.arange(len(design.apertures)) * frame_s
    response = np.zeros((len(fields), len(starts_s)))
    ends_s = np.append(fixations.onset_s[1:], np.inf)
    for onset_s, end_s, (right, up) in zip(
        fixations.onset_s, ends_s, fixations.place_deg, strict=True
    ):
        shares = (np.minimum(starts_s + frame_s, end_s) - np.maximum(starts_s, onset_s)) / frame_s
        across = profile(across_deg - right - x) + mirror * profile(across_deg - right + x)
        down = profile(down_deg - up - y)
        for frame in np.flatnonzero(shares > 0):
            response[:, frame] += shares[frame] * np.vecdot(down @ design.apertures[frame], across)
    return response * level / (1 + mirror)


def write_gaze(
    run: Path, fixations: Fixations, duration_s: float, spec: GazeSpec, rng: np.random.Generator
) -> None:
    """Write the tracker's record beside a run's file, in pixels from the screen's top left."""
    stem = run.name.rpartition("_")[0]
    times_s = np.arange(_START_S, duration_s + 1, 1 / _RATE_HZ)
    current = np.searchsorted(fixations.onset_s, times_s, side="right").clip(1) - 1
    degrees = fixations.place_deg[current] + rng.normal(
        0, spec.tracker_noise_deg, (len(times_s), 2)
    )
    pixels = _PIXELS / 2 + np.tan(np.radians(degrees)) * _DISTANCE_M / _SIZE_M * _PIXELS * [1, -1]
    for blink_s in rng.uniform(0, duration_s, rng.poisson(duration_s / _BLINK_EVERY_S)):
        pixels[np.abs(times_s - blink_s) < _BLINK_S / 2] = np.nan
    table = pd.DataFrame(pixels.round(1), index=np.rint(1e3 * (times_s + 700)).astype(int))
    text = table.to_csv(sep="\t", header=False, na_rep="n/a", lineterminator="\n")
    path = run.with_name(f"{stem}_recording-eye1_physio.tsv.gz")
    path.write_bytes(gzip.compress(text.encode(), mtime=0))
    sidecar = {
        "PhysioType": "eyetrack",
        "RecordedEye": "right",
        "SampleCoordinateSystem": "gaze-on-screen",
        "SamplingFrequency": _RATE_HZ,
        "StartTime": _START_S,
        "Columns": ["timestamp", "x_coordinate", "y_coordinate"],
        "timestamp": {"Description": "The tracker's clock.", "Units": "ms"},
        "x_coordinate": {"Description": "From the left.", "Units": "pixel"},
        "y_coordinate": {"Description": "From the top.", "Units": "pixel"},
    }
    write_json(run.with_name(f"{stem}_recording-eye1_physio.json"), sidecar)
    screen = {
        "ScreenDistance": _DISTANCE_M,
        "ScreenOrigin": ["top", "left"],
        "ScreenResolution": _PIXELS.tolist(),
        "ScreenSize": _SIZE_M.tolist(),
    }
    write_json(run.with_name(f"{stem}_events.json"), {"StimulusPresentation": screen})
    if not (events := run.with_name(f"{stem}_events.tsv")).exists():  # A sidecar needs its table.
        write_table(events, pd.DataFrame({"onset": [0], "duration": [duration_s]}))
