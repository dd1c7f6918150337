"""The slope of pRF size against eccentricity: each signal's, and how it differs from BOLD's."""

import logging
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from prfmeg.ephys.compare import Row, is_negative, score
from prfmeg.ephys.settings import ComparisonSettings
from prfmeg.ephys.size_lines import LEVEL, Line, interaction_test, robust_line, shared_noise_line
from prfmeg.stats.ranks import holm

logger = logging.getLogger(__name__)

DIFFERS, ALIKE = "differs", "no difference found"
_COLUMNS = (
    *("area", "model", "signal", "sign", "n", "eccentricity_min", "eccentricity_max"),
    *("intercept", "slope", "slope_low", "slope_high", "p_slope", "random_effect"),
    *("n_bold", "bold_intercept", "bold_slope", "bold_slope_low", "bold_slope_high"),
    *("bold_random_effect", "difference", "difference_low", "difference_high"),
    *("f_ols", "p_ols", "p_robust", "p_mixed", "p_shared", "p_corrected", "verdict", "note"),
)


def bold_by_area(
    bold: pd.DataFrame, areas: list[str], settings: ComparisonSettings
) -> dict[str, pd.DataFrame]:
    """Return the reliable, positive BOLD pRFs for each of the electrodes' areas."""
    if "size" not in bold:
        bold = bold.assign(size=bold.sigma)
    names = bold.area.fillna("").astype(str).str.lower()
    reliable = (score(bold) > settings.bold_min_r2) & ~is_negative(bold)
    found = {}
    for area in areas:
        name = settings.bold_areas.get(area, area).lower()
        name = "hv4" if name == "v4" and not (names == name).any() else name
        if (names == name).any():
            found[area] = bold[(names == name) & reliable]
        else:
            logger.warning(
                f"The BOLD pRFs have no area {area}, so its electrodes are not compared with them. "
                "Name the BOLD area under ephys.comparison.bold_areas."
            )
    return found


def reliable_sizes(
    prfs: pd.DataFrame, settings: ComparisonSettings
) -> Iterator[tuple[Row, pd.DataFrame]]:
    """Yield the electrodes of each area, model, signal and sign that has enough of them."""
    # Where a surround outweighs its centre, the centre's size is not the field's.
    good = prfs[(score(prfs) > settings.slope_min_r2) & (is_negative(prfs) == (prfs.gain < 0))]
    good = good.assign(sign=np.where(is_negative(good), "negative", "positive"))
    keys = ["area", "model", "signal", "sign"]
    for values, part in good.groupby(keys, sort=False):
        if _has_enough(part, settings):
            yield dict(zip(keys, values, strict=True)), part


def _has_enough(table: pd.DataFrame, settings: ComparisonSettings) -> bool:
    return len(table) >= settings.min_electrodes and np.ptp(table.eccentricity) > 0


def _obstacle(table: pd.DataFrame, settings: ComparisonSettings) -> str:
    """Say why these pRFs give no slope, if they give none."""
    if not _has_enough(table, settings):
        return f"are fewer than {settings.min_electrodes}, or lie at one eccentricity"
    low, high = np.percentile(table.eccentricity, [10, 90])
    if high - low < settings.min_span_deg:
        return (
            f"lie mostly from {low:.2f} to {high:.2f} degrees, a range of less than "
            f"{settings.min_span_deg:g} (ephys.comparison.min_span_deg)"
        )
    return ""


def compare_slopes(
    prfs: pd.DataFrame,
    settings: ComparisonSettings,
    bold: Mapping[str, Mapping[str, pd.DataFrame]] | None = None,
) -> pd.DataFrame:
    """Return a row for each area, model, signal and sign.

    `bold` holds `bold_by_area` for each model. Sizes depend on the model, so each is compared with
    the same model of BOLD; `gaussian` and `signed` stand in for one another.
    """
    rows, twins = [], {"signed": "gaussian", "gaussian": "signed"}
    for keys, own in reliable_sizes(prfs, settings):
        areas = (bold or {}).get(keys["model"]) or (bold or {}).get(twins.get(keys["model"], ""))
        voxels = (areas or {}).get(keys["area"])
        rows.append(keys | _row(own, voxels, settings))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    p = table.p_shared.astype(float)
    table["p_corrected"] = p.groupby([table.area, table.model]).transform(holm)
    verdict = pd.Series(np.where(table.p_corrected < LEVEL, DIFFERS, ALIKE), dtype=object)
    return table.assign(verdict=verdict.where(p.notna()))


def _row(own: pd.DataFrame, voxels: pd.DataFrame | None, settings: ComparisonSettings) -> Row:
    if obstacle := _obstacle(own, settings):
        reach = {f"eccentricity_{end}": own.eccentricity.agg(end) for end in ("min", "max")}
        return {"n": len(own), **reach, "note": f"No slope: the electrodes {obstacle}."}
    note = {}
    if voxels is not None:
        low = max(own.eccentricity.min(), voxels.eccentricity.min())
        high = min(own.eccentricity.max(), voxels.eccentricity.max())
        near, bold = (table[table.eccentricity.between(low, high)] for table in (own, voxels))
        for name, table in (("BOLD pRFs", bold), ("electrodes", near)):
            if obstacle := _obstacle(table, settings):
                note = {"note": f"Not compared: where both have pRFs, the {name} {obstacle}."}
        if not note:
            return _contrast(near, bold, settings)
    return _describe(own, shared_noise_line(own, settings.min_groups)) | note


def _describe(table: pd.DataFrame, line: Line) -> Row:
    return {
        "n": len(table),
        "eccentricity_min": table.eccentricity.min(),
        "eccentricity_max": table.eccentricity.max(),
        "intercept": line.intercept,
        "slope": line.slope,
        "slope_low": line.interval[0],
        "slope_high": line.interval[1],
        "p_slope": line.p,
        "random_effect": line.random_effect,
    }


def _contrast(own: pd.DataFrame, voxels: pd.DataFrame, settings: ComparisonSettings) -> Row:
    line, bold_line = (shared_noise_line(table, settings.min_groups) for table in (own, voxels))
    difference = line.minus(bold_line)
    is_mixed = {line.random_effect, bold_line.random_effect} != {"none"}
    f_ols, p_ols = interaction_test(own, voxels)
    return _describe(own, line) | {
        "n_bold": len(voxels),
        "bold_intercept": bold_line.intercept,
        "bold_slope": bold_line.slope,
        "bold_slope_low": bold_line.interval[0],
        "bold_slope_high": bold_line.interval[1],
        "bold_random_effect": bold_line.random_effect,
        "difference": difference.slope,
        "difference_low": difference.interval[0],
        "difference_high": difference.interval[1],
        "f_ols": f_ols,
        "p_ols": p_ols,
        "p_robust": robust_line(own).minus(robust_line(voxels)).p,
        "p_mixed": difference.p if is_mixed else np.nan,
        "p_shared": difference.p,
    }
