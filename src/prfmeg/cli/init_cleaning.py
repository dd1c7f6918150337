"""The lines of a drafted config that clean the recordings."""

from collections.abc import Iterator, Sequence

from prfmeg.study.allowances import Allowances


def gaze_lines(run: Allowances) -> Iterator[str]:
    """Return the lines under a task's stimulus."""
    if run.gaze:
        yield "    gaze:  # there are eye-tracking files"
        yield "      move_apertures: true  # to where they fell on the retina"
        yield "      # max_deviation_deg: 2  # leave out trials and volumes with gaze further off"
        yield "      # recentre: true  # if the tracker's calibration slipped"


def cleaning_lines(runs: Sequence[Allowances]) -> Iterator[str]:
    """Return the lines under `meg`, given a run of each task."""
    yield "  artefacts:  # removed from the data and from the gain, where they are found"
    yield "    blinks: true"
    yield "    heartbeat: true"
    if all(run.line_hz for run in runs):
        yield f"    line_noise: true  # {runs[0].line_hz:g} Hz"
    else:
        yield "    # line_noise: true"
        yield "    # line_hz: 50  # no sidecar gives a PowerLineFrequency"
    if all(run.head_coils for run in runs):
        yield "  sensors:  # the head coils were on. Mark all bad sensors first."
        yield from ("    maxwell_filter: true", "    tsss_s: 10", "    movement_compensation: true")
    yield "  # delay_s: 0.0  # the projector's delay; or photodiode: {<task>: {channel: MISC001}}"
