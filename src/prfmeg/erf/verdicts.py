"""Whether each area's first peak, and each difference between two, can be reported."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.erf.peaks import AreaPeaks
from prfmeg.validity.verdict import CAUTION, REPORT, verdict, verdict_columns

WIDEST_INTERVAL_MS = 40
"""A first peak whose 95% interval is wider is too uncertain to report."""

SAME_TIME_MS = 6
"""Two first peaks this close may be one response."""

BROADEST = 1.75
"""A first peak that is this many times as broad as the best-timed one may be two."""

_ABSENT = {
    "empty": "The area has too few usable vertices, or no predicted response.",
    "collinear": "These stimuli cannot tell the area from others. Show more varied ones.",
    "possible_leak": "The response is above the noise, but a slightly wrong model could leak it "
    "from other areas. More trials will not help, but more varied stimuli or better maps may.",
}
_NO_RESPONSE = "No response stands out from the noise. The area may be silent or weak."


def area_verdicts(
    table: pd.DataFrame, found: Mapping[str, AreaPeaks], model_doubt: str
) -> dict[str, list[str | None]]:
    """Return `verdict` and `verdict_reason` for the rows of a latency table.

    `model_doubt` says what is wrong with the whole model, or is empty.
    """
    verdicts = []
    for row in table.itertuples():
        peaks = found.get(str(row.area))
        if peaks is None or peaks.first is None:
            flags = [_ABSENT[flag] for flag in str(row.flag).split(",") if flag in _ABSENT]
            verdicts.append(verdict(next(iter(flags), _NO_RESPONSE)))
        else:
            verdicts.append(
                verdict(
                    "",
                    [
                        model_doubt,
                        *_doubts(row, peaks),
                        echo_doubt(row, table),
                        breadth_doubt(row, table),
                    ],
                )
            )
    return verdict_columns(verdicts)


def echo_doubt(row: Any, table: pd.DataFrame) -> str:
    """Doubt a barely significant area that peaks together with a clear one, as its leak would."""
    if "near_margin" not in str(row.flag):
        return ""
    is_clear = ~table["flag"].fillna("").astype(str).str.contains("near_margin")
    together = (table["first_peak_ms"] - row.first_peak_ms).abs() <= SAME_TIME_MS
    if not (sources := table["area"][is_clear & together].tolist()):
        return ""
    return (
        f"The area only just passes the test, and peaks together with {sources[0]}, whose leak it "
        "may be. Do not quote its latency, or show more varied stimuli."
    )


def breadth_doubt(row: Any, table: pd.DataFrame) -> str:
    """Doubt a very broad first peak, whose centre may lie between a leak and the response."""
    widths_ms = table["first_peak_high_ms"] - table["first_peak_low_ms"]
    best = table.iloc[np.argmin(widths_ms.fillna(np.inf))]
    rise_ms, usual_ms = (one.first_peak_ms - one.onset_ms for one in (row, best))
    if not rise_ms > BROADEST * usual_ms > 0:
        return ""
    return (
        f"The first peak is {rise_ms / usual_ms:.1f} times as broad as {best.area}'s. It may be "
        "two responses that run together, of which one is a leak. Look at the area's weights."
    )


def pair_verdicts(differences: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """A difference can be reported if both of its areas can."""
    sound = table["area"][table["verdict"] == REPORT].tolist()
    both = differences[["first_area", "second_area"]].isin(sound).all(axis=1)
    return [REPORT if is_sound else CAUTION for is_sound in both]


def _doubts(row: Any, peaks: AreaPeaks) -> Iterator[str]:
    assert peaks.first is not None
    if not peaks.first.holds:
        yield (
            "The first peak passes only with a lowered misfit_margin, and may be a leak from "
            "another area. Use the default."
        )
    if peaks.first.at_edge:
        yield "The first peak reaches an end of the window. Widen window_ms."
    if np.isfinite(peaks.earlier_ms):
        yield (
            f"A peak at {peaks.earlier_ms:.0f} ms falls just short of the test, and may be the "
            "true first peak. Look at the area's weights, and do not order areas by it."
        )
    if (width_ms := row.first_peak_high_ms - row.first_peak_low_ms) > WIDEST_INTERVAL_MS:
        yield (
            f"The first peak's interval is {width_ms:.0f} ms wide. Quote the interval and not the "
            "time, or record more trials."
        )
